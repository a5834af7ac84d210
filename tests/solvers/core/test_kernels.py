"""The kernel cache and the decorators, tried on small kernels in copies of the package."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import solvers
from solvers.core import cache_upkeep, jit, kernel_cache
from solvers.core.pointers import call_on_rows

STEPPER = "simulate/kernel/batch.py"
PROBE = """
from solvers.core.jit import inlined, inner, kernel, with_fixed_types
from solvers.model import limits

@inlined
def room():
    return limits.ROOM_FOR_STATES

@inner
def scaled(x):
    return x * room()

@kernel
def probe(x):
    return scaled(x)

def report(x):
    print(with_fixed_types(probe)(x), "loaded" if probe.stats.cache_hits else "compiled")
"""
ANOTHER_NUMBA = "import numba; numba.__version__ = '0.99.0'\n"


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    monkeypatch.setenv("SHOAL_CACHE_DIR", str(tmp_path / "cache"))

    def copy(name):
        package = tmp_path / name / "solvers"
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(solvers.__file__).parent, package, ignore=ignore)
        (package / "probe.py").write_text(PROBE)
        return package

    return copy


def folder(package, source):
    return runpy.run_path(str(package / "core/kernel_cache.py"))["folder_for"](package / source)


def make_more_room(package):
    with (package / "model/limits.py").open("a") as limits:
        limits.write("ROOM_FOR_STATES = 500\n")


def start(package, argument, before="", after=""):
    script = f"{before}from solvers.probe import report; report({argument}); {after}"
    return subprocess.Popen(
        [sys.executable, "-B", "-c", script],
        cwd=package.parent,
        env=os.environ | {"PYTHONPATH": str(package.parent)},
        stdout=subprocess.PIPE,
        text=True,
    )


def said(process):
    return process.communicate(timeout=120)[0].split()


def test_the_key_follows_the_sources_and_not_their_place_or_line_endings(checkout):
    first, second = checkout("first"), checkout("second")
    for source in second.rglob("*.py"):
        source.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    (second / "model/parser.py").write_text("# No kernel uses this.")
    assert folder(first, STEPPER) == folder(second, STEPPER)
    make_more_room(second)
    assert folder(first, STEPPER) != folder(second, STEPPER)


def test_every_form_of_import_counts(checkout):
    package = checkout("only")
    forms = [
        "import solvers.model.limits",
        "import os, solvers.model.limits as sizes",
        "from solvers.model import (\n    limits as sizes,\n)",
        "from solvers.model.limits import *",
        "from ..model import limits",
        "from . import form0",
        "def f():\n    try:\n        pass\n    except OSError:\n        from .form1 import sizes",
    ]
    sources = {f"core/form{number}.py": form for number, form in enumerate(forms)}
    for source, form in sources.items():
        (package / source).write_text(form)
    before = {folder(package, source) for source in sources}
    make_more_room(package)
    assert before.isdisjoint(folder(package, source) for source in sources)


@pytest.mark.slow
@pytest.mark.skipif(not jit.IS_TESTED_NUMBA, reason="numba's own cache is not shared")
def test_checkouts_fill_the_cache_at_once_and_share_it(checkout):
    first, second = checkout("first"), checkout("second")
    together = [start(first, 1), start(second, 0.5)]
    assert list(map(said, together)) == [["248", "compiled"], ["124.0", "compiled"]]
    swapped = [start(second, 1), start(first, 0.5)]
    assert list(map(said, swapped)) == [["248", "loaded"], ["124.0", "loaded"]]

    for entry in folder(first, "probe.py").iterdir():
        entry.write_bytes(entry.read_bytes()[:100])
    make_more_room(second)
    damaged, changed = start(first, 1), start(second, 1)
    assert (said(damaged), said(changed)) == (["248", "compiled"], ["500", "compiled"])


@pytest.mark.slow
@pytest.mark.skipif(not jit.IS_TESTED_NUMBA, reason="numba's own cache has no lock")
def test_of_two_processes_that_need_a_kernel_only_one_compiles_it(checkout):
    package = checkout("only")
    together = [start(package, 1), start(package, 2)]
    assert sorted(said(process)[1] for process in together) == ["compiled", "loaded"]


def test_a_compiler_that_hangs_is_not_waited_for_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_LONGEST_WAIT_SECONDS", 0.1)
    entry = tmp_path / "entry.kernel"
    with kernel_cache.sole_compiler(entry), kernel_cache.sole_compiler(entry):
        kernel_cache.write_entry(entry, b"machine code")
    assert list(tmp_path.iterdir()) == [entry]


@pytest.mark.slow
def test_another_numba_gets_plain_njit_and_a_cache(checkout):
    package = checkout("only")
    ask = "import sys; print('solvers.core.numba_internals' in sys.modules)"
    assert said(start(package, 2, ANOTHER_NUMBA, ask)) == ["496", "compiled", "False"]
    assert said(start(package, 2, ANOTHER_NUMBA)) == ["496", "loaded"]


@pytest.mark.slow
@pytest.mark.skipif(not jit.IS_TESTED_NUMBA, reason="plain njit always looks at the types")
def test_a_change_of_fixed_types_is_caught_under_test():
    fixed = jit.with_fixed_types(jit._njit(call_on_rows.py_func))
    no_rows = np.empty((0, 1))
    fixed(0, 0, no_rows, no_rows)
    with pytest.raises(TypeError, match="types changed"):
        fixed(0, 0, no_rows.astype(np.float32), no_rows)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    for module in (kernel_cache, cache_upkeep):
        monkeypatch.setattr(module, "cache_root", lambda: tmp_path)
    return tmp_path


def test_any_damage_to_an_entry_is_noticed(tmp_path):
    kernel_cache.write_entry(file := tmp_path / "entry", b"machine code")
    assert kernel_cache.read_entry(file) == b"machine code"
    whole = file.read_bytes()
    for damaged in (b"", whole[:-1], whole.replace(b"code", b"coda"), bytes(len(whole))):
        file.write_bytes(damaged)
        assert kernel_cache.read_entry(file) is None


def test_tidying_takes_only_what_is_damaged_or_long_unused(cache):
    own = kernel_cache.kernel_folders()[0]
    recent, unused, foreign = cache / ("a" * 24), cache / ("b" * 24), cache / "photos"
    for place in (own, recent, unused, foreign):
        kernel_cache.write_entry(place / "whole.kernel", b"machine code")
    for name in ("cut.kernel", "cut.nbi", "left.tmp"):
        (own / name).write_bytes(b"mach")
    for old in (own / "left.tmp", own, unused, foreign):
        os.utime(old, (0, 0))
    cache_upkeep.tidy_cache()
    assert set(cache.iterdir()) == {own, recent, foreign}
    assert [file.name for file in own.iterdir()] == ["whole.kernel"]


@pytest.mark.slow
def test_a_cache_that_takes_no_more_only_costs_time(checkout):
    package = checkout("only")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    if jit.IS_TESTED_NUMBA:
        assert said(start(package, 1, full)) == ["248", "compiled"]
        assert not any(folder(package, "probe.py").iterdir())
    no_room = "from solvers.core import kernel_cache; kernel_cache._ROOM_BYTES = 2**80\n"
    assert said(start(package, 1, full + ANOTHER_NUMBA + no_room)) == ["248", "compiled"]
