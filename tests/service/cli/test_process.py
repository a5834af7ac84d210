"""What needs a real process: terminals, pipes and signals."""

import json
import os
import pty
import select
import signal
import subprocess
import sys
from contextlib import contextmanager

from tests.server import running, running_server, wait_for
from tests.service.support import connect, ended, submit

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
        assert "Interior" in printed()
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


def test_child_processes_ignore_the_modules_in_the_current_folder(tmp_path):
    """Workers, jobs, the renderer and the compiler all start from a folder with its own code."""
    (tmp_path / "schemas").mkdir()
    for name in ("service", "solvers", "schemas/__init__", "signal", "symengine", "vl_convert"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    terms = " + ".join(f"exp(-{n}*x)" for n in range(1, 300))
    states = {"x": {"equation": terms}, "y": {"equation": terms.replace("*x", "*y")}}
    with running_server(workers=2, folder=tmp_path) as server, connect(server) as client:
        job = submit(client, "trajectory", {"model": {"states": states}, "t_end": 1})
        assert ended(client, job)["status"] == "successful"
        assert client.get(f"{job}/results?format=svg").text.startswith("<svg")
        assert "the wrong module" not in server.log.read_text()
