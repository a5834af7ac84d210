"""Runs that cross and slide along thresholds, beside a smooth run of the same stock."""

from benchmarks.harness import best_time, report
from service.core.analyses import ANALYSES


def trajectory(catch):
    states = {"x": {"equation": "x*(1 - x/100) - catch", "initial": 10}}
    request = {"model": {"states": states, "outputs": {"catch": catch}}, "t_end": 50}
    return lambda: ANALYSES["trajectory"].parse(request).answer()


def main():
    smooth = best_time(trajectory("0.4*x"))
    for name, catch in (("a kink", "max(0, x - 40)"), ("sliding", "if(x > 60, 0.7*x, 0)")):
        report(f"{name}, over a smooth run", best_time(trajectory(catch)) / smooth, "×", at_most=2)
