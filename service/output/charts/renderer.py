"""Pictures from Vega-Lite specs.

vl-convert holds the GIL for a whole picture, which would freeze a server for up to a second, so
it runs in a child process. That starts on first use, and ends when its parent does.
"""

import hashlib
import re
import threading
from pathlib import Path
from typing import Literal

from schemas.base import Payload
from service.core.encoding import encode
from service.core.errors import RendererError
from service.output.charts import render_process
from solvers.core.child_process import ChildProcesses
from solvers.core.context import current_context

_CLIP_ID = re.compile(rb'(?<=<clipPath id=")clip\d+|(?<= clip-path="url\(#)clip\d+')

_renderer = ChildProcesses(Path(render_process.__file__))
# Each child takes hundreds of megabytes, so pictures wait for the one.
_turn = threading.Lock()


def _draw(kind: Literal["svg", "png"], spec: bytes) -> bytes:
    try:
        with current_context().holding(_turn):
            reply: bytes | str = _renderer.ask((kind, spec.decode()))
    except ChildProcessError:
        raise RendererError(
            "The chart's renderer ended unexpectedly. Try again, or ask for vega-lite."
        ) from None
    if isinstance(reply, str):
        raise RuntimeError(f"The chart could not be drawn: {reply}")
    return reply


def to_png(spec: Payload) -> bytes:
    """Return the spec drawn as a PNG."""
    return _draw("png", encode(spec))


def to_svg(spec: Payload) -> bytes:
    """Return the spec drawn as an SVG, with ids that depend on the spec alone, unlike Vega's."""
    encoded = encode(spec)
    stem = hashlib.sha256(encoded).hexdigest()[:8].encode()
    ids: dict[bytes, bytes] = {}
    return _CLIP_ID.sub(
        lambda found: ids.setdefault(found[0], b"clip-%s-%d" % (stem, len(ids))),
        _draw("svg", encoded),
    )
