"""Vega, Vega-Lite and Vega-Embed as one script: the same versions that draw SVG and PNG."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.metadata import version

from solvers.core.kernel_cache import cache_root, read_entry, write_entry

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
    kept = cache_root() / f"vega-{version('vl-convert-python')}.bundle"
    if bundle := read_entry(kept):
        with suppress(OSError):
            kept.touch()  # Or it would be deleted as unused.
        return bundle
    command = [sys.executable, "-P", "-c", _BUNDLE]
    made = subprocess.run(command, capture_output=True, check=True, timeout=_LONGEST_SECONDS)
    write_entry(kept, made.stdout)
    return made.stdout
