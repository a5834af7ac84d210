"""Large functions compile in a child process, where LLVM holds up nobody."""

import threading

import numpy as np
import psutil
import pytest
import symengine as se

from solvers.core.context import ExecutionContext
from solvers.core.errors import InputError, ShoalError, StoppedError
from solvers.model import native
from solvers.model.functions import choose, real

X, Y = SYMBOLS = se.symbols("x y")
RATES = np.linspace(0.1, 1, 4000)
LARGE = tuple(choose(se.Gt(X, Y), se.exp(real(rate) * X), Y**2) for rate in RATES)


def compilers():
    children = psutil.Process().children()
    running = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in running if "native_process" in str(child.cmdline())]


@pytest.fixture(autouse=True)
def no_compiler_left():
    native._compilers.close()
    yield
    native._compilers.close()


def test_a_small_function_needs_no_process():
    assert native.CompiledFunction(SYMBOLS, (X * Y,), 0)(np.array([2.0, 3.0])) == [6]
    assert not compilers()


@pytest.mark.slow
def test_a_large_function_outlives_its_compiler_which_is_then_replaced():
    for _ in range(2):
        function = native.CompiledFunction(SYMBOLS, (*LARGE[:500], real(7), X), 1)
        [compiler] = compilers()
        compiler.kill()
        compiler.wait()
        assert function(np.array([2.0, 1.0])) == pytest.approx([*np.exp(2 * RATES[:500]), 7, 2])
        assert function(np.array([2.0, 3.0]))[0] == 9


@pytest.mark.slow
def test_a_large_function_with_no_real_value_is_refused():
    with pytest.raises(InputError, match="no real value"):
        native.CompiledFunction(SYMBOLS, (*LARGE[:500], X * se.I), 0)


@pytest.mark.slow
def test_the_deadline_ends_the_compiler():
    with ExecutionContext(seconds=0.1).active(), pytest.raises(StoppedError):
        native.CompiledFunction(SYMBOLS, LARGE, 2)
    assert not compilers()


@pytest.mark.slow
def test_a_compiler_that_is_killed_is_reported():
    def kill():
        while not (found := compilers()):
            pass
        found[0].kill()

    threading.Thread(target=kill, daemon=True).start()
    with pytest.raises(ShoalError, match="ended unexpectedly"):
        native.CompiledFunction(SYMBOLS, LARGE, 2)
