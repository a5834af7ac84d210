"""A process that computes one job at a time, and the messages to and from it."""

import gzip
import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from queue import SimpleQueue

from schemas.base import Payload
from service.core import logs, memory
from service.core.analyses import ANALYSES
from service.core.encoding import decode_stored, encode
from service.core.execution import new_context
from service.core.problems import problem_of
from service.core.settings import Settings
from solvers.core.context import ExecutionContext
from solvers.core.errors import located

# Requests go before jobs when both want the processor.
_NICENESS = 5


@dataclass(frozen=True, kw_only=True)
class JobRequest:
    """Compute this job."""

    analysis: str
    request: bytes
    request_id: str
    # Where in the client's body the request stood.
    within: Sequence[str]


@dataclass(frozen=True)
class Stop:
    """Abandon the present job."""


@dataclass(frozen=True)
class Progress:
    percent: int


@dataclass(frozen=True)
class Success:
    compressed_result: bytes


@dataclass(frozen=True)
class Failure:
    problem: Payload


class JobProcess:
    """The dispatcher's end. `send` and `receive` raise OSError or EOFError if it has died."""

    def __init__(self, settings: Settings) -> None:
        spawn = multiprocessing.get_context("spawn")
        self._pipe, far_end = spawn.Pipe()
        self._process = spawn.Process(target=_serve, args=(far_end, settings), daemon=True)
        self._process.start()
        far_end.close()
        self.pid = self._process.pid

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def send(self, message: JobRequest | Stop) -> None:
        self._pipe.send(message)

    def receive(self, seconds: float) -> Progress | Success | Failure | None:
        """Return the next message, or None if none comes in time."""
        return self._pipe.recv() if self._pipe.poll(seconds) else None

    def end(self) -> int | None:
        """Return the process's exit code, negative for a signal, killing it if it still runs."""
        self._process.kill()
        self._process.join()
        self._pipe.close()
        return self._process.exitcode


def _serve(pipe: Connection, settings: Settings) -> None:
    """Compute each job that arrives. This is the child process's main function."""
    # Ctrl-C reaches the whole process group, and it is for the dispatcher to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    logs.configure_logging(settings.log_level)
    memory.keep_trimming()
    jobs: SimpleQueue[tuple[JobRequest, ExecutionContext]] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, settings, jobs), daemon=True).start()
    while True:
        pipe.send(_outcome(*jobs.get()))


def _listen(
    pipe: Connection, settings: Settings, jobs: SimpleQueue[tuple[JobRequest, ExecutionContext]]
) -> None:
    """Queue each job that arrives, and stop the present one when told to."""
    context = ExecutionContext()
    try:
        while True:
            message = pipe.recv()
            if isinstance(message, Stop):
                context.stop("The job was stopped.")
            else:
                context = new_context(settings, on_progress=_Reporter(pipe))
                jobs.put((message, context))
    finally:
        # The dispatcher is gone, and its successor will start the job again.
        os._exit(0)


class _Reporter:
    """Sends progress to the dispatcher, once for each whole percent."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._percent = 0
        self._sending = threading.Lock()

    def __call__(self, share_done: float) -> None:
        with self._sending:
            if 100 * share_done >= self._percent + 1 and self._percent < 99:
                self._percent = int(min(100 * share_done, 99))
                self._pipe.send(Progress(self._percent))


def _outcome(job: JobRequest, context: ExecutionContext) -> Success | Failure:
    logs.request_id.set(job.request_id)
    try:
        with context.active(), located(*job.within):
            answer = ANALYSES[job.analysis].parse(decode_stored(job.request)).answer()
        return Success(gzip.compress(encode(answer), 1))
    except Exception as error:
        return Failure(problem_of(error))
