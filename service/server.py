"""Running the application under uvicorn."""

import ipaddress
import logging
import os
import signal
import socket
import sys
import tempfile
from contextlib import ExitStack

import uvicorn
from starlette.types import ASGIApp

from service.core import memory
from service.core.errors import SettingsError
from service.core.lifetime import exit_with_parent
from service.core.logs import configure_logging
from service.core.settings import misspelt_settings, read_settings
from service.warmup import compile_for_serving

# How long the event loop may wait for a computing thread to give up the interpreter.
_SWITCH_SECONDS = 0.0005
# Compiling on a first start can keep a worker from answering its supervisor for a while.
_WORKER_SILENCE_SECONDS = 120

_log = logging.getLogger("shoal")


def serve(host: str | None = None, port: int | None = None, workers: int | None = None) -> None:
    """Serve until a signal says stop. Raises `SettingsError` if the service cannot start."""
    settings = read_settings()
    host, workers = host or settings.host, workers or settings.workers
    port = settings.port if port is None else port
    configure_logging(settings.log_level)
    for name, meant in misspelt_settings().items():
        _log.warning("%s is not a setting, and has no effect. Did you mean %s?", name, meant)
    if not ipaddress.ip_address(_bound_address(host, port)).is_loopback and not settings.api_keys:
        _log.warning(
            "Listening on %s with no API keys: anyone who can reach this port can use the "
            "service and read every job. Set SHOAL_API_KEYS.",
            host,
        )
    _log.info("Preparing the solvers. A first start compiles them, which takes longer.")
    # uvicorn raises the signal again once it has stopped in good order.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    compile_for_serving()
    with ExitStack() as stack:
        if workers > 1:
            shared = stack.enter_context(tempfile.TemporaryDirectory(prefix="shoal-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = shared
        uvicorn.run(
            # Built here if it can be, since uvicorn would hold back Ctrl-C until it is compiled.
            f"{__name__}:worker_app" if workers > 1 else worker_app(),
            factory=workers > 1,
            host=host,
            port=port,
            workers=workers,
            lifespan="on",
            http="service.http.protocol:HttpProtocol",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=settings.shutdown_seconds,  # type: ignore[arg-type]
            timeout_worker_healthcheck=_WORKER_SILENCE_SECONDS,
        )


def worker_app() -> ASGIApp:
    """Return the app, with this process set up to serve. A supervisor never loads the solvers."""
    settings = read_settings()
    configure_logging(settings.log_level)
    memory.keep_trimming()
    sys.setswitchinterval(_SWITCH_SECONDS)
    # A worker that outlived its supervisor would keep the port from the next start.
    exit_with_parent()
    with memory.loading():
        from service.app import create_app

        return create_app(settings)


def _bound_address(host: str, port: int) -> str:
    """Return the address that the host binds to, or raise before any time goes on compiling."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.socket(family) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
            return str(probe.getsockname()[0])
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SettingsError(
            f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port."
        ) from None
