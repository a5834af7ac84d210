"""What needs a real process: terminals, pipes and signals."""

import json
import os
import pty
import select
import signal
import subprocess
import sys
from contextlib import contextmanager

from tests.server import running, wait_for

SHOAL = [sys.executable, "-c", "from service.cli import main; main()"]


@contextmanager
def at_a_terminal(tmp_path, analysis, body):
    """The process, and a function that gives all that it has printed so far."""
    request = tmp_path / "request.json"
    request.write_text(json.dumps(body))
    screen, device = pty.openpty()
    seen = bytearray()

    def printed():
        while select.select([screen], [], [], 0)[0]:
            seen.extend(os.read(screen, 4096))
        return seen.decode(errors="replace")

    options = {"stdout": device, "stderr": device, "env": os.environ | {"TERM": "xterm"}}
    try:
        with running([*SHOAL, "run", analysis, request], **options) as process:
            yield process, printed
    finally:
        os.close(screen)
        os.close(device)


def test_a_terminal_gets_words_and_a_table(tmp_path):
    with at_a_terminal(tmp_path, "stability", {"model": "reserve"}) as (process, printed):
        wait_for(lambda: printed() and process.poll() is not None, 300)
        assert process.returncode == 0
        assert "The fishery settles" in printed()
        assert "interior" in printed()
        assert '{"' not in printed()


def test_long_work_shows_progress_and_stops_at_ctrl_c(tmp_path):
    uncertain = {"r": {"distribution": "uniform", "low": 1.5, "high": 2.5}}
    body = {"model": "reserve", "preset": "cycling", "t_end": 2000, "points": 3, "runs": 1_000_000}
    with at_a_terminal(tmp_path, "ensemble", body | {"uncertain": uncertain}) as (process, printed):
        wait_for(lambda: "%" in printed(), 300)
        process.send_signal(signal.SIGINT)
        wait_for(lambda: printed() and process.poll() is not None, 20)
        assert process.returncode == 130
        assert "Traceback" not in printed()


def test_stdin_in_and_a_closed_pipe_out():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with running([*SHOAL, "run", "trajectory", "-"], **pipes) as process, process:
        process.stdin.write(b'{"model": "reserve", "points": 50000}')
        process.stdin.close()
        assert process.stdout.read(9) == b'{"model":'
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (141, b"")


def test_help_loads_no_solver():
    code = "import sys, service.cli; sys.exit(bool({'numpy', 'pydantic'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
