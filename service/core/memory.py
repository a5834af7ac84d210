"""Keeps a long-lived process quick to start and small."""

import ctypes
import gc
import platform
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# A trim walks the heap, so it is done only this often.
_TRIM_SECONDS = 2
# Allocations between collections while loading, when nearly nothing is garbage.
_LOADING_THRESHOLD = 100_000
# From malloc.h.
_M_ARENA_MAX = -8


@contextmanager
def loading() -> Iterator[None]:
    """Set aside what is built inside from garbage collection, for good.

    Otherwise each full collection walks every imported module, and holds up all requests.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_LOADING_THRESHOLD)
    try:
        yield
        gc.freeze()
    finally:
        gc.set_threshold(*usual)


def keep_trimming() -> None:
    """Start giving freed memory back, or glibc would keep a process at its largest size.

    Call this before other threads start, or each gets a heap of its own that is not trimmed.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_ARENA_MAX, 1)

    def repeat() -> None:
        while True:
            libc.malloc_trim(0)
            time.sleep(_TRIM_SECONDS)

    threading.Thread(target=repeat, daemon=True).start()
