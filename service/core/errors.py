"""The ways in which the service itself refuses. service/core/problems.py gives each its status."""

from solvers.core.errors import ShoalError


class UnauthorizedError(ShoalError):
    """The API key is missing or unknown."""


class CrossOriginError(ShoalError):
    """A web page at an origin that is not listed."""


class NotFoundError(ShoalError):
    """There is no such route or model."""


class MethodNotAllowedError(ShoalError):
    def __init__(self, method: str, allowed: list[str]) -> None:
        super().__init__(f"This route does not take {method}. Use {' or '.join(allowed)}.")
        self.allowed = allowed


class MalformedJsonError(ShoalError):
    """The body is not JSON at all."""


class MalformedHttpError(ShoalError):
    """The bytes received are not a whole HTTP request."""


class HeadTooLargeError(ShoalError):
    """The URL and headers are past the limit."""


class BodyTooLargeError(ShoalError):
    """The body is past the limit."""


class SlowBodyError(ShoalError):
    """The head or the body did not arrive before the deadline."""


class ClientGoneError(ShoalError):
    """Nobody is left to answer."""


class BusyError(ShoalError):
    """A queue is full, or the service is stopping."""


class ClusterError(ShoalError):
    """The Dask cluster cannot do the work."""


class NoSuchProcessError(ShoalError):
    """No analysis has this name."""


class NoSuchJobError(ShoalError):
    """The job never was, has expired, or belongs to another key."""


class ResultNotReadyError(ShoalError):
    """The job is waiting or running."""


class JobDismissedError(ShoalError):
    """The job was cancelled, or its result deleted."""


class JobCrashedError(ShoalError):
    """The job keeps taking its process down."""


class StoreError(ShoalError):
    """The job store cannot be used."""


class StoreFullError(StoreError):
    """The job store's disk takes no more."""


class RendererError(ShoalError):
    """The process that draws pictures has died."""


class SettingsError(ShoalError):
    """The service cannot start as it is set up."""


class FileError(ShoalError):
    """A command cannot read an input, or write its output."""
