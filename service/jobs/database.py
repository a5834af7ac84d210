"""The SQLite file behind the job store: its format, its connections and its failures."""

import errno
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from service.core.errors import StoreError, StoreFullError

FILE_NAME = "jobs.sqlite3"
# Entry n takes a store from format n to n + 1. Stored jobs must open in every later release, so
# add an entry and never change one. Bodies stand apart, or each step of progress would copy them.
_UPGRADES = (
    """
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        owner TEXT NOT NULL,
        analysis TEXT NOT NULL,
        delivery TEXT NOT NULL,
        request_id TEXT NOT NULL,
        status TEXT NOT NULL DEFAULT 'accepted',
        progress INTEGER NOT NULL DEFAULT 0,
        crashes INTEGER NOT NULL DEFAULT 0,
        problem TEXT,
        created REAL NOT NULL,
        updated REAL NOT NULL,
        started REAL,
        finished REAL
    );
    CREATE INDEX jobs_by_status ON jobs (status, number);
    CREATE INDEX jobs_by_owner ON jobs (owner, number);
    CREATE INDEX jobs_by_end ON jobs (finished);
    CREATE TABLE requests (job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, json BLOB);
    CREATE TABLE results (job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, gzip BLOB)
    """,
)
FORMAT_VERSION = len(_UPGRADES)

_RESERVE_BYTES = 2**20
_BUSY_SECONDS = 30
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# SQLite reports a quota or a limit on file size as a failed write.
_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
# On macOS a plain fsync leaves the data in the drive's cache. Elsewhere `fullfsync` does nothing.
_SETTINGS = ("fullfsync = ON", "journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON")


class Database:
    """Opened at first use, and tried again at each use until it opens."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._reserve = folder / "reserve"
        self._idle: list[sqlite3.Connection] = []
        self._opening = threading.Lock()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Yield a connection for reading."""
        with self._explained():
            with self._opening:
                connection = self._idle.pop() if self._idle else self._connect()
            try:
                yield connection
            finally:
                self._idle.append(connection)

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """Yield a connection in one transaction, which is on the disk when this returns."""
        with self.reading() as connection, connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    def keep_reserve(self) -> None:
        """Set some disk aside, so that a job can be recorded as failed when the disk fills."""
        with self._explained():
            if not self._reserve.exists():
                try:
                    self._reserve.write_bytes(b"\xff" * _RESERVE_BYTES)
                except OSError:
                    self._reserve.unlink(missing_ok=True)
                    raise

    def spend_reserve(self) -> None:
        """Free the disk that `keep_reserve` set aside."""
        with suppress(OSError):
            self._reserve.unlink()
        # The log of past writes can also be used again, once it has been merged.
        with suppress(StoreError), self.reading() as connection:
            connection.execute("PRAGMA wal_checkpoint(RESTART)")

    def try_lock(self, name: str) -> sqlite3.Connection | None:
        """Return a lock across processes, or None. It lasts until closed, or its process ends."""
        with self.reading():
            lock = sqlite3.connect(self._folder / name, timeout=0, isolation_level=None)
            try:
                lock.execute("PRAGMA journal_mode = MEMORY")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                lock.close()
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                return None
            return lock

    def close(self) -> None:
        with self._opening:
            while self._idle:
                self._idle.pop().close()

    def _connect(self) -> sqlite3.Connection:
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        connection = sqlite3.connect(
            self._folder / FILE_NAME, _BUSY_SECONDS, isolation_level=None, check_same_thread=False
        )
        try:
            if self._format(connection) < FORMAT_VERSION:
                self._upgrade(connection)
            for setting in _SETTINGS:
                connection.execute(f"PRAGMA {setting}")
            connection.execute(f"PRAGMA journal_size_limit = {4 * _RESERVE_BYTES}")
        except BaseException:
            connection.close()
            raise
        connection.row_factory = sqlite3.Row
        return connection

    def _format(self, connection: sqlite3.Connection) -> int:
        found: int = connection.execute("PRAGMA user_version").fetchone()[0]
        if found > FORMAT_VERSION:
            raise StoreError(
                f"The job store has format {found}, and this release of Shoal reads up to "
                f"{FORMAT_VERSION}. Upgrade Shoal, or set SHOAL_DATA_DIR to another folder."
            )
        return found

    def _upgrade(self, connection: sqlite3.Connection) -> None:
        # Gives the space of deleted jobs back to the disk.
        connection.execute("PRAGMA auto_vacuum = FULL")
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            # Read again, since another process may have got here first.
            for upgrade in _UPGRADES[self._format(connection) :]:
                for statement in upgrade.split(";"):
                    connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            if (
                getattr(error, "errno", None) in _DISK_FULL
                or getattr(error, "sqlite_errorcode", None) in _NO_ROOM
            ):
                raise StoreFullError(
                    "The disk that holds the job store is full, or refuses to be written. "
                    "Free some space in SHOAL_DATA_DIR, or delete finished jobs, and try again."
                ) from error
            # The low byte of an extended code is its primary code.
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED:
                raise StoreError(
                    f"The job store is damaged: {error}. Stop Shoal, and move {FILE_NAME} with its "
                    "-wal and -shm files out of SHOAL_DATA_DIR. Then restore a backup, or start "
                    "with an empty store. Requests that are not jobs still work."
                ) from error
            raise StoreError(
                f"The job store cannot be used: {getattr(error, 'strerror', None) or error}. "
                "SHOAL_DATA_DIR must be a writable folder. Requests that are not jobs still work."
            ) from error
