"""Reading inputs, and writing an output whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from service.core.errors import FileError
from solvers.core.errors import InputError

# In place of a path: stdin or stdout.
STREAM = "-"


def read(name: str) -> bytes:
    """Return the bytes of a file, or of stdin."""
    if name == STREAM:
        with _trying("read stdin"), open(0, "rb", closefd=False) as stream:
            return stream.read()
    with _trying(f"read {name!r}"):
        return Path(name).read_bytes()


def check_writable(name: str, inputs: Iterable[str]) -> None:
    """Find out before the work, not after it, that its answer has nowhere to go."""
    if name == STREAM:
        return
    path = Path(name)
    with _trying(f"write {name!r}"):
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if not path.exists():
            draft = _draft_beside(path.resolve())
            draft.touch(exist_ok=False)
            draft.unlink()
        elif not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        elif path.is_file() and any(Path(i).exists() and path.samefile(i) for i in inputs):
            detail = f"{name!r} is also an input, which would be lost. Choose another output."
            raise InputError(detail, "output")


def write(name: str, content: bytes) -> None:
    """Write to a file, whole or not at all, or to stdout."""
    if name == STREAM:
        # Its own stream leaves nothing in sys.stdout to fail again as Python exits.
        with _trying("write to stdout"), open(1, "wb", closefd=False) as stream:
            stream.write(content)
        return
    path = Path(name)
    with _trying(f"write {name!r}"):
        # A device or a pipe cannot be replaced, and nor can a file in a read-only folder.
        if path.exists() and not (path.is_file() and os.access(path.resolve().parent, os.W_OK)):
            path.write_bytes(content)
        else:
            _replace(path.resolve(), content)


def _replace(path: Path, content: bytes) -> None:
    draft = _draft_beside(path)
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(path, draft)
            file.write(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".shoal-{uuid.uuid4().hex}")


@contextmanager
def _trying(action: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FileError(f"Cannot {action}: {error.strerror or error}.") from None
