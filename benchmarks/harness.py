"""What the benchmarks share: timing, reporting and a server on loopback."""

import time
import timeit

from tests.server import running_server

__all__ = ["best_time", "report", "running_server"]


def best_time(function, seconds=1.0):
    """The shortest time of one call, over repeats that fill about `seconds` after a first call.

    With no seconds to fill, the time of that first call.
    """
    started = time.perf_counter()
    function()
    once = time.perf_counter() - started
    if not seconds:
        return once
    once = timeit.timeit(function, number=1)
    number = max(1, int(0.01 / once))
    repeat = max(1, int(seconds / (once * number)))
    return min(timeit.repeat(function, number=number, repeat=repeat)) / number


def report(what, value, unit="", *, at_least=None, at_most=None):
    """Print one figure, and whether it meets its target."""
    verdict = ""
    if at_least is not None:
        verdict = f"target ≥ {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target ≤ {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    shown = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    print(f"  {what:<66}{shown:>9} {unit:<6}{verdict}".rstrip(), flush=True)
