"""Clears the cache of what is damaged or has long gone unused."""

import os
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path

from solvers.core.kernel_cache import cache_root, kernel_folders, read_entry

# Other installations may share the cache, and each marks its own entries whenever it starts.
_UNUSED_SECONDS = 30 * 86400
# A draft is renamed within moments, unless its process was killed.
_DRAFT_SECONDS = 3600
# The operator may have named a folder that holds other things too.
_OWN_NAME = re.compile(r"[0-9a-f]{24}|vega-[\w.]+")


def tidy_cache() -> None:
    """Delete this installation's damaged kernels, and any entries that nothing has used lately."""
    for folder in kernel_folders():
        with suppress(OSError):
            os.utime(folder)
            for file in folder.rglob("*.*"):
                if _is_useless(file):
                    file.unlink()
    with suppress(OSError):
        for entry in cache_root().iterdir():
            with suppress(OSError):
                if _OWN_NAME.fullmatch(entry.name) and _age(entry) > _UNUSED_SECONDS:
                    shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


def _is_useless(file: Path) -> bool:
    if file.suffix == ".tmp":
        return _age(file) > _DRAFT_SECONDS
    if file.suffix == ".kernel":
        return read_entry(file) is None
    # numba's own cache has no checksum, but a whole pickle ends with a full stop.
    return file.suffix in (".nbi", ".nbc") and not file.read_bytes().endswith(b".")


def _age(path: Path) -> float:
    return time.time() - path.stat().st_mtime
