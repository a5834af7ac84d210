"""Pictures from Vega-Lite specs.

vl-convert holds the GIL for a whole picture, which would freeze a server for up to a second, so
it runs in a child process. That starts on first use, and ends when its parent does.
"""

import atexit
import contextlib
import hashlib
import pickle
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Literal

from schemas.base import Payload
from service.core.encoding import encode
from service.core.errors import RendererError
from service.output.charts import render_process
from solvers.core.context import current_context

Kind = Literal["svg", "png"]

_POLL_SECONDS = 0.05
_CLIP_ID = re.compile(rb'(?<=<clipPath id=")clip\d+|(?<= clip-path="url\(#)clip\d+')


class _Renderer:
    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()
        # Waits on the pipes, so that the caller is free to notice a deadline or a cancellation.
        self._courier = ThreadPoolExecutor(1, thread_name_prefix="renderer")

    def draw(self, kind: Kind, spec: bytes) -> bytes:
        """Return the picture, waiting for its turn and heeding the deadline."""
        context = current_context()
        context.leave_event_loop()
        while not self._turn.acquire(timeout=_POLL_SECONDS):
            context.check()
        try:
            exchange = self._courier.submit(_exchange, self._running(), kind, spec.decode())
            while wait([exchange], _POLL_SECONDS).not_done:
                context.check()
            reply = exchange.result()
        except BaseException:
            self.close()
            raise
        finally:
            self._turn.release()
        if isinstance(reply, str):
            raise RuntimeError(f"The chart could not be drawn: {reply}")
        return reply

    def close(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            with contextlib.suppress(OSError), child:
                child.kill()

    def _running(self) -> subprocess.Popen[bytes]:
        if self._child is None or self._child.poll() is not None:
            self.close()
            # By its path, since importing its package would load every solver.
            command = [sys.executable, "-P", render_process.__file__]
            self._child = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
        return self._child


def _exchange(child: subprocess.Popen[bytes], kind: Kind, spec: str) -> bytes | str:
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        pickle.dump((kind, spec), child.stdin)
        child.stdin.flush()
        reply: bytes | str = pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        raise RendererError(
            "The chart's renderer ended unexpectedly. Try again, or ask for vega-lite."
        ) from None
    return reply


_renderer = _Renderer()
atexit.register(_renderer.close)


def to_png(spec: Payload) -> bytes:
    """Return the spec drawn as a PNG."""
    return _renderer.draw("png", encode(spec))


def to_svg(spec: Payload) -> bytes:
    """Return the spec drawn as an SVG, with ids that depend on the spec alone, unlike Vega's."""
    encoded = encode(spec)
    stem = hashlib.sha256(encoded).hexdigest()[:8].encode()
    ids: dict[bytes, bytes] = {}
    return _CLIP_ID.sub(
        lambda found: ids.setdefault(found[0], b"clip-%s-%d" % (stem, len(ids))),
        _renderer.draw("svg", encoded),
    )
