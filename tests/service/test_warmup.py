import subprocess
import sys

import pytest

from service import warmup

SCRIPT = """
import gc
from numba.core.dispatcher import Dispatcher
from service import warmup
from service.core.analyses import ANALYSES
from solvers.core.kernel_cache import is_filled

def loaded():
    found = [d for d in gc.get_objects() if isinstance(d, Dispatcher) and d.stats.cache_path]
    return {(d.py_func.__module__.split(".")[1], d.__name__): len(d.signatures) for d in found}

def answer_examples(analyses):
    for analysis in analyses:
        for body in list(analysis.request.examples.values())[:2]:
            analysis.parse(body).answer()

warmup.warm_up()
ready = loaded()
assert {place for (place, _), n in ready.items() if n} == {"core", "simulate", "equilibria"}
answer_examples(analysis for analysis in ANALYSES.values() if analysis.quick)
assert loaded() == ready, loaded()

for folder, requests in warmup._REQUESTS.items():
    warmup._answer(requests)
    assert all(count for (place, _), count in loaded().items() if place == folder), loaded()
answer_examples(ANALYSES.values())
assert is_filled() and set(loaded().values()) == {1}, loaded()
"""
COMMAND = """
import sys
from service.cli.commands import app
app(["run", sys.argv[1], "--model", "reserve"], standalone_mode=False)
sys.exit(" ".join(name for name in sys.argv[2:] if name in sys.modules) or None)
"""


def run(script, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_no_analysis_compiles_a_kernel_that_the_warm_up_does_not():
    run(SCRIPT)


@pytest.mark.parametrize(
    ("analysis", "other"), [("trajectory", "solvers.stability"), ("stability", "solvers.inference")]
)
def test_a_command_imports_only_what_it_needs(analysis, other):
    run(COMMAND, analysis, other, "service.readers", "scipy.linalg", "scipy.special", "fastapi")


@pytest.fixture
def steps(monkeypatch):
    """With an empty cache, the analyses of each process that is started, and then waited for."""
    steps = []

    def record(step):
        return lambda process: steps.append((step, {name for name, _ in process._args[0]}))

    monkeypatch.setattr(warmup, "is_filled", lambda folder: False)
    for step in ("start", "join"):
        monkeypatch.setattr(f"multiprocessing.context.SpawnProcess.{step}", record(step))
    return steps


def test_a_server_waits_only_for_the_quick_analyses(steps):
    warmup.compile_for_serving()
    assert [names for step, names in steps if step == "join"] == [{"trajectory"}, {"equilibria"}]
    assert steps[-1] == ("start", {"ensemble", "bifurcation", "assessment"})


def test_filling_the_cache_waits_for_every_kernel(steps):
    warmup.compile_all()
    awaited = set().union(*(names for step, names in steps if step == "join"))
    assert awaited == {name for requests in warmup._REQUESTS.values() for name, _ in requests}


def test_a_command_compiles_ahead_only_what_it_will_need(steps):
    for analysis in ("trajectory", "equilibria", "assessment", "stability"):
        warmup.compile_ahead(analysis)
    assert steps == [("start", {"trajectory"})]
