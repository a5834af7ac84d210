"""A real `shoal serve` on loopback, for tests and benchmarks."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

# A first start compiles every kernel.
_START_SECONDS = 300
_ROOT = Path(__file__).parents[1]


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    log: Path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=180):
    """The first true value of `condition()`. The patience is for a machine that is busy."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, f"still waiting after {seconds} s"
        time.sleep(0.02)
    return value


@contextmanager
def running(command, **options):
    """A process in a group of its own, all of which is gone afterwards."""
    process = subprocess.Popen(command, start_new_session=True, **options)
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(10)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def running_server(workers=1, port=None, folder=None, **environment):
    """`environment` holds variables by their whole names, such as SHOAL_API_KEYS="a,b"."""
    port = port or free_port()
    command = [sys.executable, "-P", "-c", "from service.cli import main; main()", "serve"]
    command += ["--port", str(port), "--workers", str(workers)]
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("SHOAL_") or name == "SHOAL_CACHE_DIR"
    }
    with tempfile.TemporaryDirectory(prefix="shoal-server-") as scratch:
        log = Path(scratch, "log")
        own = {"SHOAL_DATA_DIR": f"{scratch}/data", "TMPDIR": scratch, "PYTHONPATH": _ROOT}
        own |= environment
        variables = inherited | {name: str(value) for name, value in own.items()}
        with (
            log.open("wb") as output,
            running(command, cwd=folder, env=variables, stdout=output, stderr=output) as process,
        ):
            server = Server(f"http://127.0.0.1:{port}", process, log)
            with httpx.Client(trust_env=False) as client:
                wait_for(lambda: _is_ready(server, client), _START_SECONDS)
            yield server


def _is_ready(server, client):
    assert server.process.poll() is None, f"the server ended:\n{server.log.read_text()}"
    try:
        return client.get(f"{server.url}/health").is_success
    except httpx.TransportError:
        return False
