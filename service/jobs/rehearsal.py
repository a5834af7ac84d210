"""Finds the faults in a job's request that show at once, so that it can be refused at once."""

import threading
from collections.abc import Iterator
from typing import Any

from schemas.base import AnalysisRequest
from schemas.model_request import ModelRequest
from solvers.errors import StoppedError, WorkLimitError
from solvers.work import Work

_SECONDS = 0.05


class _Rehearsal(Work):
    """Gives up where the real work begins, and takes on no more than a plain request could."""

    past_job_limit = False

    def require(
        self, amount: float, what: str, *path: str | int, request: float, job: float
    ) -> None:
        self.past_job_limit = amount > job
        super().require(amount, what, *path, request=request, job=job)

    def map_chunks(self, *_: Any, **__: Any) -> Iterator[Any]:
        raise StoppedError


def rehearse(request: AnalysisRequest) -> None:
    """Analyses check their input before they compute, so run the first moment of this one."""
    if isinstance(request, ModelRequest):
        request.scenario.check()
    work = _Rehearsal("request")
    timer = threading.Timer(_SECONDS, work.stop, ["The rehearsal is over."])
    timer.start()
    try:
        with work.active():
            request.answer()
    except StoppedError:
        pass
    except WorkLimitError:
        if work.past_job_limit:
            raise
    finally:
        timer.cancel()
