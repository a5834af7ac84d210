"""Where compiled kernels are kept. It is never beside the source, which may be read-only.

numba alone would miss a change to a callee or a constant in another file. So a kernel's folder is
named by the content of all that it can use, and by no path or date: equal sources share it.
"""

import ast
import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from importlib.util import resolve_name
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# The variables that change the code that numba makes.
_NUMBA_SETTINGS = ("NUMBA_BOUNDSCHECK", "NUMBA_OPT", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Several times what all the kernels take.
_ROOM_BYTES = 32 * 2**20
# A process that takes longer over one kernel may have been suspended, and is waited for no more.
_LONGEST_WAIT_SECONDS, _POLL_SECONDS = 120, 0.05
_KERNEL = re.compile(rb"^@kernel\ndef (\w+)", re.MULTILINE)


@cache
def cache_root() -> Path:
    """Return the first writable choice, or else a private folder that child processes share."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for choice in (os.environ.get("SHOAL_CACHE_DIR"), f"{user_cache}/shoal"):
        if choice and not choice.startswith("~"):
            try:
                Path(choice).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=choice).close()
            except OSError:
                continue
            return Path(choice)
    folder = os.environ["SHOAL_CACHE_DIR"] = tempfile.mkdtemp(prefix="shoal-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def folder_for(source: Path) -> Path:
    """Return the folder of one file's kernels. Within it, each processor has its own entries."""
    contents = sorted((_module_name(path), _text(path)) for path in sources_of(source))
    return cache_root() / digest(_toolchain(), _module_name(source), contents)


def kernel_folders() -> list[Path]:
    """Return the folder of each file of kernels."""
    return list(dict.fromkeys(folder for folder, _ in _kernels("")))


def is_filled(package: str = "") -> bool:
    """Return whether every kernel in this folder of `solvers`, or in all, has been compiled."""
    return all(
        any(folder.glob(f"{name}-*.kernel")) or any(folder.rglob(f"*.{name}-*.nbc"))
        for folder, name in _kernels(package)
    )


def _kernels(package: str) -> list[tuple[Path, str]]:
    """Return the cache's folder and the name of each kernel in a folder of `solvers`."""
    sources = (_PACKAGE / package).rglob("*.py")
    return [(folder_for(s), name.decode()) for s in sources for name in _KERNEL.findall(_text(s))]


def has_room() -> bool:
    """Return whether the cache's disk can take all the kernels."""
    return shutil.disk_usage(cache_root()).free >= _ROOM_BYTES


def read_entry(file: Path) -> bytes | None:
    """Return what `write_entry` stored, or None if it is missing or damaged."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def write_entry(file: Path, content: bytes) -> None:
    """Store it if there is room. A full disk costs the next start its time, and no more."""
    # Renamed into place, so that another process never reads half of it.
    draft = file.with_name(f"{file.name}.{uuid.uuid4().hex}.tmp")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(file)
    except OSError:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def sole_compiler(entry: Path) -> Iterator[None]:
    """Wait while another process compiles this entry, and make others wait during the block.

    Where there are no locks, each process compiles it, which costs time and no more.
    """
    with ExitStack() as held:
        with suppress(OSError, ImportError):
            if not entry.exists():
                held.enter_context(_locked(entry.with_suffix(".lock")))
        yield


@contextmanager
def _locked(file: Path) -> Iterator[None]:
    import fcntl  # not on Windows

    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("w") as lock:
        for _ in range(round(_LONGEST_WAIT_SECONDS / _POLL_SECONDS)):
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            with suppress(OSError):
                file.unlink()


def digest(*parts: object) -> str:
    """Return a file name that stands for the parts."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def sources_of(source: Path) -> set[Path]:
    """Return the file, and all files of this package that it imports, directly or not."""
    found, pending = {source}, [source]
    while pending:
        new = _imported_files(pending.pop()) - found
        found |= new
        pending += new
    return found


@cache
def _toolchain() -> list[str | None]:
    # Read from the metadata, so that a supervisor of several workers need not load numba.
    versions = map(version, ("numba", "llvmlite", "numpy"))
    return [sys.version, *versions, *map(os.environ.get, _NUMBA_SETTINGS)]


def _text(source: Path) -> bytes:
    return b"\n".join(source.read_bytes().splitlines())


def _module_name(source: Path) -> str:
    return ".".join(source.relative_to(_PACKAGE.parent).with_suffix("").parts)


@cache
def _imported_files(source: Path) -> set[Path]:
    """Return the files that its import statements name, with those of the packages above them."""
    package = _module_name(source).rpartition(".")[0]
    names = {package, *_imported_names(ast.parse(_text(source)), package)}
    own = [parts for name in names if (parts := name.split("."))[0] == _PACKAGE.name]
    stems = {"/".join(parts[: depth + 1]) for parts in own for depth in range(len(parts))}
    files = (_PACKAGE.parent / (stem + end) for stem in stems for end in (".py", "/__init__.py"))
    return set(filter(Path.is_file, files))


def _imported_names(node: ast.AST, package: str) -> Iterator[str]:
    """Yield the full name of all that is imported under a node, be it a module or a part of one."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{module}.{alias.name}" for alias in node.names)
    else:
        for child in ast.iter_child_nodes(node):
            # Expressions are most of a tree, and hold no statement.
            if not isinstance(child, ast.expr):
                yield from _imported_names(child, package)
