"""Logs as one JSON object a line, on standard error."""

import logging
import random
import re
import sys
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

_PLAIN_ID = re.compile(rb"[\w.:=/+-]{1,128}")

# The request that is being served, or that submitted the job that is being run.
request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


def write_line(level: str, message: str, **fields: Any) -> None:
    """Write one entry, directly: `logging` would cost a fifth of a small request."""
    entry = {"time": datetime.now(UTC), "level": level, "message": message, **fields}
    # A full disk or a closed pipe must not stop the service.
    with suppress(OSError, ValueError):
        sys.stderr.write(orjson.dumps(entry, option=orjson.OPT_APPEND_NEWLINE).decode())


class _JsonHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        fields = {"logger": record.name, "pid": record.process, **getattr(record, "fields", {})}
        if current := request_id.get():
            fields["request_id"] = current
        if record.exc_info:
            fields["exception"] = _printable(logging.Formatter().formatException(record.exc_info))
        write_line(record.levelname.lower(), _printable(record.getMessage()), **fields)


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


def configure_logging(level: str) -> None:
    """Send all logs through `write_line`, and those of libraries only from warnings up."""
    threshold = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(
        handlers=[_JsonHandler()], level=max(threshold, logging.WARNING), force=True
    )
    logging.captureWarnings(True)
    for name in ("shoal", "uvicorn"):
        logging.getLogger(name).setLevel(threshold)


def id_for(given: bytes | None) -> bytes:
    """Return the client's own id if it is safe in a header and a log, or else a random one."""
    return given if given and _PLAIN_ID.fullmatch(given) else b"%024x" % random.getrandbits(96)
