"""Finds the faults in a job's request that show at once, so that it can be refused at once."""

import threading
from collections.abc import Iterator
from typing import Any

from schemas.base import AnalysisRequest
from schemas.model_request import ModelRequest
from solvers.core.context import ExecutionContext
from solvers.core.errors import StoppedError, WorkLimitError

# Long enough for an analysis to check its input, and too short to hold up a submission.
_SECONDS = 0.05


class _PreflightContext(ExecutionContext):
    """Stops at the first batch of chunks, and allows no more work than a plain request."""

    past_job_limit = False

    def require(
        self, amount: float, what: str, *path: str | int, request: float, job: float
    ) -> None:
        self.past_job_limit = amount > job
        super().require(amount, what, *path, request=request, job=job)

    def map_chunks(self, *_: Any, **__: Any) -> Iterator[Any]:
        raise StoppedError


def preflight(request: AnalysisRequest) -> None:
    """Raise any fault that shows in an analysis's first moment, when it checks its input."""
    if isinstance(request, ModelRequest):
        request.scenario.check()
    context = _PreflightContext("request")
    timer = threading.Timer(_SECONDS, context.stop, ["The preflight is over."])
    timer.start()
    try:
        with context.active():
            request.answer()
    except StoppedError:
        pass
    except WorkLimitError:
        if context.past_job_limit:
            raise
    finally:
        timer.cancel()
