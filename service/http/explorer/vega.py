"""Vega, Vega-Lite and Vega-Embed as one script: the same versions that draw SVG and PNG."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from uuid import uuid4

from solvers.core.kernel_cache import cache_root

_BUNDLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"
_LONGEST_SECONDS = 120

# One thread, so that callers who come together wait for one bundle.
_bundler = ThreadPoolExecutor(1, thread_name_prefix="vega")


async def vega_bundle() -> bytes:
    """Return the script that draws charts in the browser."""
    return await asyncio.wrap_future(_bundler.submit(_bundle))


@cache
def _bundle() -> bytes:
    """Bundling holds the GIL for seconds, so a child process does it and the disk keeps it."""
    kept = cache_root() / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError):
        return kept.read_bytes()
    command = [sys.executable, "-P", "-c", _BUNDLE]
    made = subprocess.run(command, capture_output=True, check=True, timeout=_LONGEST_SECONDS)
    with suppress(OSError):
        # Renamed into place, so that another worker never reads half of it.
        draft = kept.with_suffix(f".{uuid4().hex}")
        draft.write_bytes(made.stdout)
        draft.replace(kept)
    return made.stdout
