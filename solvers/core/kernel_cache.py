"""Where compiled kernels are kept. It is never beside the source, which may be read-only."""

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_OWN_IMPORT = re.compile(rb"^from solvers\.([\w.]+) import", re.MULTILINE)


@cache
def cache_root() -> Path:
    """The first writable choice. Failing all, a private folder that child processes share."""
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
    """Of the kernels in one file. numba alone would miss a change to a callee in another file."""
    identity = f"{sys.version} {source} {_digest(source)}"
    return cache_root() / hashlib.sha256(os.fsencode(identity)).hexdigest()[:16]


def is_filled() -> bool:
    sources = [path for path in _PACKAGE.rglob("*.py") if b"\n@kernel\n" in path.read_bytes()]
    return all(any(folder_for(source).rglob("*.nbc")) for source in sources)


@cache
def _digest(source: Path) -> str:
    """Of the file, and of all that it imports from this package."""
    text = source.read_bytes() if source.is_file() else b""
    modules = (name.decode().replace(".", "/") for name in _OWN_IMPORT.findall(text))
    imported = "".join(_digest(_PACKAGE / f"{module}.py") for module in modules)
    return hashlib.sha256(text + imported.encode()).hexdigest()
