"""Takes jobs from the store, has them computed, and records what became of them."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import TypeVar

from service.core import logs
from service.core.errors import NoSuchJobError, StoreError, StoreFullError
from service.core.problems import problem_of
from service.core.settings import Settings
from service.jobs.process import Failure, JobProcess, JobRequest, Progress, Stop, Success
from service.jobs.store import Job, Store
from solvers.core.errors import StoppedError

Value = TypeVar("Value")

# How soon a dismissal is noticed, and how often progress is written to the store.
_POLL_SECONDS = 0.1
# Between tries at a store that refuses, or at a lock that another process holds.
_RETRY_SECONDS = 1
# Expired jobs are hidden at once, so deleting them can wait this long.
_CLEANUP_SECONDS = 30
# After this long, a job that has been told to stop is killed.
_GRACE_SECONDS = 1
# After this long without a job, a process gives its memory back.
_IDLE_SECONDS = 600

_log = logging.getLogger("shoal")


@contextmanager
def dispatching(store: Store, settings: Settings) -> Iterator[None]:
    """Run the store's jobs, or stand by to do so if another process has the lock."""
    stopping = threading.Event()
    thread = threading.Thread(target=_await_lock, args=(store, settings, stopping), daemon=True)
    if settings.job_workers:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        if settings.job_workers:
            thread.join(settings.shutdown_seconds)
        store.database.close()


def _await_lock(store: Store, settings: Settings, stopping: threading.Event) -> None:
    """Dispatch jobs whenever this process can take the dispatcher's lock."""
    last_error = ""
    while not stopping.is_set():
        try:
            if lock := store.database.try_lock("dispatcher.lock"):
                with closing(lock):
                    _retry(store, stopping, store.recover)
                    _dispatch(store, settings, stopping)
        except StoreError as error:
            if last_error != str(error):
                last_error = str(error)
                _log.warning(last_error, extra={"fields": {"data_dir": str(settings.data_dir)}})
        stopping.wait(_RETRY_SECONDS)


def _dispatch(store: Store, settings: Settings, stopping: threading.Event) -> None:
    """Run the workers, and delete expired jobs, until the service stops."""
    workers = [_Worker(store, settings, stopping) for _ in range(settings.job_workers)]
    threads = [
        threading.Thread(target=worker.run, args=(workers,), daemon=True) for worker in workers
    ]
    for thread in threads:
        thread.start()
    while not stopping.is_set():
        with suppress(StoreError):
            _using_reserve(store, store.delete_expired)
        stopping.wait(max(_POLL_SECONDS, min(_CLEANUP_SECONDS, settings.job_retention_seconds)))
    for thread in threads:
        thread.join()


def _using_reserve(store: Store, change: Callable[[], Value]) -> Value:
    """Return the value of a change, tried again with the disk's reserve if that is full."""
    try:
        return change()
    except StoreFullError:
        store.database.spend_reserve()
        return change()


def _retry(store: Store, stopping: threading.Event, change: Callable[[], None]) -> None:
    """Make a change that must not be lost, waiting for as long as the store refuses it."""
    while True:
        try:
            _using_reserve(store, change)
        except StoreError as error:
            _log.error(str(error))
            if not stopping.wait(_RETRY_SECONDS):
                continue
        return


class _Worker:
    """Runs one job after another. Its process starts with the first, and is kept for the next."""

    def __init__(self, store: Store, settings: Settings, stopping: threading.Event) -> None:
        self._store = store
        self._settings = settings
        self._stopping = stopping
        self._process: JobProcess | None = None
        self._is_busy = False

    def run(self, workers: "list[_Worker]") -> None:
        last_used = time.monotonic()
        while not self._stopping.is_set():
            if job := self._claim(workers):
                self._is_busy = True
                logs.request_id.set(job.request_id)
                self._run_job(job)
                self._is_busy = False
                last_used = time.monotonic()
                continue
            if time.monotonic() - last_used > _IDLE_SECONDS:
                self._end_process()
            self._stopping.wait(_POLL_SECONDS / 2)
        self._end_process()

    def _claim(self, workers: "list[_Worker]") -> Job | None:
        # A process takes seconds to start, so leave the job to one that is there and free.
        if self._process is None and any(s._process and not s._is_busy for s in workers):
            return None
        try:
            return _using_reserve(self._store, self._store.claim)
        except StoreError:
            return None

    def _run_job(self, job: Job) -> None:
        """Compute a job, and record its outcome or put it back in the queue."""
        try:
            outcome = self._compute(job)
        except (OSError, EOFError):
            exit_code = self._end_process()
            _log_job(job, "job lost its process", logging.WARNING, exit_code=exit_code)
            # A service manager that stops the service signals all its processes at once.
            self._requeue(job, crashed=exit_code != -signal.SIGTERM)
            return
        except NoSuchJobError:
            outcome = None
        except Exception as error:
            self._end_process()
            outcome = Failure(problem_of(error))
        if outcome is None:
            _log_job(job, "job stopped")
            self._requeue(job, crashed=False)
        else:
            self._record(job, outcome)

    def _compute(self, job: Job) -> Success | Failure | None:
        """Return the job's outcome, or None if it was dismissed or the service is stopping."""
        request = self._store.request(job)
        if self._process is None or not self._process.is_alive:
            self._end_process()
            self._process = JobProcess(self._settings)
        process = self._process
        _log_job(job, "job started", job_pid=process.pid)
        process.send(
            JobRequest(
                analysis=job.analysis,
                request=request,
                request_id=job.request_id,
                within=job.delivery["within"],
            )
        )
        deadline = time.monotonic() + self._settings.job_seconds
        reported = 0.0
        progress = None
        while not self._stopping.is_set():
            message = process.receive(_POLL_SECONDS)
            if isinstance(message, Success | Failure):
                return message
            progress = message or progress
            if progress and time.monotonic() - reported > _POLL_SECONDS:
                with suppress(StoreError):
                    self._store.report(job, progress.percent)
                reported, progress = time.monotonic(), None
            if not self._store.is_running(job):
                self._halt(process)
                return None
            if time.monotonic() > deadline:
                self._halt(process)
                limit = f"{self._settings.job_seconds:g} s"
                late = StoppedError(
                    f"The job was stopped at the deadline of {limit}. Ask for less."
                )
                return Failure(problem_of(late))
        self._end_process()
        return None

    def _halt(self, process: JobProcess) -> None:
        """Ask the process to stop its job, and kill it if it does not."""
        process.send(Stop())
        give_up = time.monotonic() + _GRACE_SECONDS
        while isinstance(message := process.receive(max(0, give_up - time.monotonic())), Progress):
            pass
        if message is None:
            self._end_process()

    def _record(self, job: Job, outcome: Success | Failure) -> None:
        if isinstance(outcome, Failure):
            _retry(self._store, self._stopping, lambda: self._store.fail(job, outcome.problem))
            _log_job(job, "job failed", detail=outcome.problem["detail"])
            return
        try:
            self._store.succeed(job, outcome.compressed_result)
        except StoreError as error:
            self._record(job, Failure(problem_of(error)))
        else:
            _log_job(job, "job succeeded")

    def _requeue(self, job: Job, *, crashed: bool) -> None:
        _retry(self._store, self._stopping, lambda: self._store.requeue(job, crashed=crashed))

    def _end_process(self) -> int | None:
        process, self._process = self._process, None
        return process.end() if process else None


def _log_job(job: Job, message: str, level: int = logging.INFO, **fields: object) -> None:
    fields = {"job_id": job.id, "analysis": job.analysis, **fields}
    _log.log(level, message, extra={"fields": fields})
