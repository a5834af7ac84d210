"""Jobs, and every change of their status.

accepted -> running -> successful | failed
running -> accepted, after a crash or a shutdown
any -> dismissed
"""

import math
import os
import sqlite3
import time
import uuid
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal, get_args

from schemas.base import Payload
from service.core.encoding import decode_stored, encode
from service.core.errors import (
    BusyError,
    JobCrashedError,
    NoSuchJobError,
    StoreError,
    StoreFullError,
)
from service.core.problems import problem_of
from service.core.settings import Settings
from service.jobs.database import Database
from solvers.core.errors import quoted

Status = Literal["accepted", "running", "successful", "failed", "dismissed"]
# A job runs alone after its first crash, so only that one can have been another job's doing.
MOST_CRASHES = 4
# A result may be hundreds of megabytes, so it is read this much at a time.
PIECE_BYTES = 2**19
_GZIP_FORMAT = 16 + zlib.MAX_WBITS


@dataclass(frozen=True, kw_only=True)
class Job:
    """One row of the table of jobs."""

    number: int
    id: str
    owner: str
    analysis: str
    # The fields of a `ResponseOptions`, under the name that the store's format gives them.
    delivery: Payload
    request_id: str
    status: Status
    # In percent.
    progress: int
    crashes: int
    problem: Payload | None
    created: float
    updated: float
    started: float | None
    finished: float | None

    @classmethod
    def of(cls, row: sqlite3.Row) -> "Job":
        documents = {
            name: decode_stored(row[name].encode()) for name in ("delivery", "problem") if row[name]
        }
        return cls(**dict(row) | documents)


@dataclass(frozen=True, kw_only=True)
class Filter:
    """Which jobs to list. An empty sequence lets all through."""

    analyses: Sequence[str] = ()
    statuses: Sequence[str] = ()
    created: tuple[float, float] = (-math.inf, math.inf)
    duration: tuple[float, float] | None = None
    before_number: float = math.inf


class Store:
    """The jobs on the disk, which every server process shares."""

    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings.data_dir)
        self._settings = settings

    def add(
        self, owner: str, analysis: str, request: bytes, delivery: Payload, request_id: str
    ) -> Job:
        """Return a new waiting job, or raise `BusyError` if the queue is full."""
        now = time.time()
        with self.database.writing() as db:
            waiting = db.execute("SELECT count(*) FROM jobs WHERE status = 'accepted'").fetchone()
            if waiting[0] >= self._settings.job_queue_size:
                raise BusyError(
                    f"The queue of jobs is full, with {waiting[0]:,} waiting. "
                    "Try again later, or dismiss some."
                )
            self.database.keep_reserve()
            number = db.execute(
                "INSERT INTO jobs (id, owner, analysis, delivery, request_id, created, updated) "
                "VALUES (?, ?, ?, ?, ?, ?, ?)",
                (str(uuid.uuid4()), owner, analysis, _text(delivery), request_id, now, now),
            ).lastrowid
            db.execute("INSERT INTO requests VALUES (?, ?)", (number, request))
            return Job.of(db.execute("SELECT * FROM jobs WHERE number = ?", (number,)).fetchone())

    def get(self, owner: str, job_id: str) -> Job:
        """Return one of the owner's jobs, or raise `NoSuchJobError`."""
        if found := self._select(owner, "id = ?", [job_id], 1):
            return found[0]
        raise _no_such_job(job_id)

    def page(self, owner: str, wanted: Filter, limit: int) -> list[Job]:
        """Return the owner's jobs that pass the filter, the newest first."""
        conditions = ["number < ?", "created BETWEEN ? AND ?"]
        values: list[object] = [wanted.before_number, *wanted.created]
        for column, choices in (("analysis", wanted.analyses), ("status", wanted.statuses)):
            if choices:
                conditions.append(f"{column} IN (SELECT value FROM json_each(?))")
                values.append(_text(choices))
        if wanted.duration:
            conditions.append("coalesce(finished, ?) - started BETWEEN ? AND ?")
            values += [time.time(), *wanted.duration]
        return self._select(owner, " AND ".join(conditions), values, limit)

    def counts(self) -> dict[str, int]:
        """Return the number of jobs in each status."""
        with self.database.reading() as db:
            found = dict(db.execute("SELECT status, count(*) FROM jobs GROUP BY status"))
        return {status: found.get(status, 0) for status in get_args(Status)}

    def request(self, job: Job) -> bytes:
        """Return the JSON that the job was submitted with."""
        with self.database.reading() as db:
            row = db.execute("SELECT json FROM requests WHERE job = ?", (job.number,)).fetchone()
        if row is None:
            raise _no_such_job(job.id)
        return bytes(row[0])

    def result_sizes(self, job: Job) -> tuple[int, int]:
        """Return the bytes in the job's answer: gzipped, and as plain JSON."""
        with self._result(job) as blob:
            # gzip ends with the plain length.
            blob.seek(-4, os.SEEK_END)
            return len(blob), int.from_bytes(blob.read(), "little")

    def compressed_result(self, job: Job) -> Iterator[bytes]:
        """Yield the job's answer as gzipped JSON, in pieces. No lock is held between them."""
        for start in range(0, self.result_sizes(job)[0], PIECE_BYTES):
            with self._result(job) as blob:
                blob.seek(start)
                piece = blob.read(PIECE_BYTES)
            yield piece

    def result(self, job: Job) -> Iterator[bytes]:
        """Yield the job's answer as JSON, in pieces."""
        unzipper = zlib.decompressobj(_GZIP_FORMAT)
        with suppress(zlib.error):
            for compressed in self.compressed_result(job):
                while piece := unzipper.decompress(compressed, PIECE_BYTES):
                    yield piece
                    compressed = unzipper.unconsumed_tail
        # SQLite has no checksums, so only gzip's shows damage within a result.
        if not unzipper.eof:
            raise StoreError(
                "This job's result is damaged in the job store. Submit the job again, and check "
                "the disk that holds SHOAL_DATA_DIR."
            )

    def dismiss(self, owner: str, job_id: str) -> Job:
        """Cancel a job, or delete its result. This is also the way out of a full disk."""
        job = self.get(owner, job_id)
        try:
            self._dismiss(job)
        except StoreFullError:
            self.database.spend_reserve()
            self._dismiss(job)
        return self.get(owner, job_id)

    def claim(self) -> Job | None:
        """Return the oldest waiting job, now running, or None if none may start yet."""
        with self.database.reading() as db:
            if _next(db) is None:
                return None
        with self.database.writing() as db:
            if job := _next(db):
                _change(db, job, status="running", started=time.time())
            return job

    def is_running(self, job: Job) -> bool:
        """Return whether the store still has the job as running."""
        with self.database.reading() as db:
            query = "SELECT 1 FROM jobs WHERE number = ? AND status = 'running'"
            return db.execute(query, (job.number,)).fetchone() is not None

    def report(self, job: Job, progress: int) -> None:
        """Record a running job's progress, in percent."""
        with self.database.writing() as db:
            _change_running(db, job, progress=progress)

    def succeed(self, job: Job, compressed_result: bytes) -> None:
        """Record a running job's result."""
        with self.database.writing() as db:
            if _change_running(db, job, status="successful", progress=100, finished=time.time()):
                size = len(compressed_result)
                db.execute("INSERT INTO results VALUES (?, zeroblob(?))", (job.number, size))
                with db.blobopen("results", "gzip", job.number) as blob:
                    blob.write(compressed_result)

    def fail(self, job: Job, problem: Payload) -> None:
        """Record the problem that ended a running job."""
        with self.database.writing() as db:
            _change_running(db, job, status="failed", problem=_text(problem), finished=time.time())

    def requeue(self, job: Job, *, crashed: bool) -> None:
        """Let a job start again, or fail it if it has crashed too often."""
        crashes = job.crashes + crashed
        if crashes >= MOST_CRASHES:
            error = JobCrashedError(
                f"The process that ran this job crashed or was killed {crashes} times, so it is "
                "not tried again. The usual cause is a lack of memory: ask for less."
            )
            self.fail(job, problem_of(error))
            return
        with self.database.writing() as db:
            _change_running(db, job, status="accepted", progress=0, started=None, crashes=crashes)

    def recover(self) -> None:
        """Take back the jobs that the last dispatcher was running when it died."""
        with self.database.reading() as db:
            orphans = db.execute("SELECT * FROM jobs WHERE status = 'running'").fetchall()
        for row in orphans:
            self.requeue(Job.of(row), crashed=True)

    def delete_expired(self) -> None:
        """Delete the jobs that finished longer ago than the settings keep them."""
        # One at a time, so that large results hold up no other writer and need little room.
        with self.database.reading() as db:
            query = "SELECT number FROM jobs WHERE finished < ?"
            for row in db.execute(query, (self._oldest_kept(),)).fetchall():
                db.execute("DELETE FROM jobs WHERE number = ?", (row["number"],))

    def _oldest_kept(self) -> float:
        return time.time() - self._settings.job_retention_seconds

    def _select(self, owner: str, condition: str, values: list[object], limit: int) -> list[Job]:
        with self.database.reading() as db:
            rows = db.execute(
                "SELECT * FROM jobs WHERE owner = ? AND (finished IS NULL OR finished >= ?) "
                f"AND {condition} ORDER BY number DESC LIMIT ?",
                (owner, self._oldest_kept(), *values, limit),
            )
            return [Job.of(row) for row in rows]

    @contextmanager
    def _result(self, job: Job) -> Iterator[sqlite3.Blob]:
        with self.database.reading() as db, db:
            db.execute("BEGIN")
            if not db.execute("SELECT 1 FROM results WHERE job = ?", (job.number,)).fetchone():
                raise _no_such_job(job.id)
            with db.blobopen("results", "gzip", job.number, readonly=True) as blob:
                yield blob

    def _dismiss(self, job: Job) -> None:
        with self.database.writing() as db:
            _change(db, job, status="dismissed", problem=None, finished=job.finished or time.time())
            for table in ("requests", "results"):
                db.execute(f"DELETE FROM {table} WHERE job = ?", (job.number,))


def _next(db: sqlite3.Connection) -> Job | None:
    """Return the oldest waiting job, unless it must run alone or another is doing so."""
    query = "SELECT * FROM jobs WHERE status = 'accepted' ORDER BY number LIMIT 1"
    if (oldest := db.execute(query).fetchone()) is None:
        return None
    running = db.execute("SELECT crashes FROM jobs WHERE status = 'running'").fetchall()
    if any(oldest["crashes"] or other["crashes"] for other in running):
        return None
    return Job.of(oldest)


def _change(db: sqlite3.Connection, job: Job, only_if: str = "TRUE", **columns: object) -> bool:
    assignments = ", ".join(f"{name} = :{name}" for name in (*columns, "updated"))
    values = columns | {"updated": time.time(), "number": job.number}
    query = f"UPDATE jobs SET {assignments} WHERE number = :number AND {only_if}"
    return db.execute(query, values).rowcount == 1


def _change_running(db: sqlite3.Connection, job: Job, **columns: object) -> bool:
    """Return whether the job was changed, which one dismissed meanwhile is not."""
    return _change(db, job, "status = 'running'", **columns)


def _text(document: object) -> str:
    return encode(document).decode()


def _no_such_job(job_id: str) -> NoSuchJobError:
    return NoSuchJobError(
        f"There is no job {quoted(job_id)}. It may have expired; GET /jobs lists yours."
    )
