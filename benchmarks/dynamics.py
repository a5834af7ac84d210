"""Bifurcation diagrams, stability maps and delay roots, beside a plain SciPy loop.

At each value the loop runs `fsolve` from the last value's roots and from one start for each set of
species, and gives each distinct feasible root to `eigvals`. Shoal starts its branches from the
model's closed forms, so a second loop, which is given a start near each branch, is timed too.
"""

import itertools

import numpy as np
from scipy.optimize import approx_fprime, brentq, fsolve

from benchmarks.harness import best_time, report
from service.core.analyses import ANALYSES
from service.core.encoding import encode
from solvers.catalog import built_in

RESERVE = built_in("reserve").defaults
STARTS = [np.array(face) * 100.0 for face in itertools.product([0, 1], repeat=3)]
INFORMED = [np.zeros(3), np.array([65.0, 117, 0]), np.array([15.0, 41, 58])]
SIDE = 100
# The loop does every 20th row of the map, and its time is scaled up.
ROW_STRIDE = 20


def span(parameter, low, high, points=SIDE, scale="linear"):
    return {"parameter": parameter, "from": low, "to": high, "points": points, "scale": scale}


def shoal(analysis, **request):
    row = ANALYSES[analysis]
    return lambda: encode(row.parse(request).answer())


def rates(state, p):
    x, y, z = state
    open_water = p["r"] * x * (1 - x / p["K"]) - p["sigma1"] * x + p["sigma2"] * y
    reserve = p["s"] * y * (1 - y / p["L"]) + p["sigma1"] * x - p["sigma2"] * y
    birds = p["k1"] * p["m1"] * x + p["k2"] * p["m2"] * y - p["d"] - p["q2"] * p["alpha2"]
    return np.array(
        [
            (open_water - p["m1"] * x * z - p["q1"] * p["alpha1"] * x) / (1 - p["q1"] * p["beta1"]),
            reserve - p["m2"] * y * z,
            birds * z / (1 - p["q2"] * p["beta2"]),
        ]
    )


def margin(state, p):
    return np.linalg.eigvals(approx_fprime(state, rates, 1e-7, p)).real.max()


def scipy_row(values, starts):
    """For each set of values, the feasible roots with their margins."""
    row, roots = [], []
    for p in values:
        guesses, roots = roots + starts, []
        for guess in guesses:
            root, _, status, _ = fsolve(rates, guess, (p,), full_output=True, xtol=1e-10)
            is_new = all(np.abs(root - known).max() > 1e-5 for known in roots)
            if status == 1 and root.min() > -1e-8 and is_new:
                roots.append(root)
        row.append([(root, margin(root, p)) for root in roots])
    return row


def scipy_diagram(starts):
    grid = np.linspace(0, 80, 101)
    row = scipy_row([RESERVE | {"alpha2": value} for value in grid], starts)
    bird_free = [next(r for r in cell if r[0][0] > 1 > 1e6 * r[0][2]) for cell in row]
    last = max(place for place, (_, growth) in enumerate(bird_free) if growth > 0)

    def growth(alpha2):
        p = RESERVE | {"alpha2": alpha2}
        return margin(fsolve(rates, bird_free[last][0], (p,)), p)

    return brentq(growth, grid[last], grid[last + 1], xtol=1e-8)


def scipy_map_rows(starts):
    for alpha1 in np.linspace(0, 100, SIDE)[::ROW_STRIDE]:
        values = np.linspace(0, 80, SIDE)
        scipy_row([RESERVE | {"alpha1": alpha1, "alpha2": value} for value in values], starts)


def bifurcations():
    print("Bifurcation diagrams, 101 values")
    ours = best_time(shoal("bifurcation", model="reserve", vary=span("alpha2", 0, 80, 101)))
    report("reserve over alpha2", ours * 1e3, "ms", at_most=50)
    assert abs(scipy_diagram(STARTS) - 52.84819539) < 1e-4
    loop = best_time(lambda: scipy_diagram(STARTS))
    report("  times faster than the SciPy loop", loop / ours, "×", at_least=20)
    loop = best_time(lambda: scipy_diagram(INFORMED), 0.5)
    report("  than a loop that is given a start near each branch", loop / ours, "×")
    cycling = shoal(
        "bifurcation", model="reserve", preset="cycling", vary=span("beta1", 0, 30, 101)
    )
    report("reserve over beta1, with its cycles", best_time(cycling) * 1e3, "ms")
    delay = shoal("bifurcation", model="stage-delay", vary=span("tau", 0, 12, 101))
    report("stage-delay over tau", best_time(delay, 0.5) * 1e3, "ms")


def maps():
    print(f"Stability maps, {SIDE} by {SIDE}")
    axes = {"x": span("alpha1", 0, 100), "y": span("alpha2", 0, 80)}
    ours = best_time(shoal("stability-map", model="reserve", **axes))
    report("reserve", ours, "s", at_most=1)
    loop = ROW_STRIDE * best_time(lambda: scipy_map_rows(STARTS), 0.1)
    report("  times faster than the SciPy loop", loop / ours, "×", at_least=20)
    loop = ROW_STRIDE * best_time(lambda: scipy_map_rows(INFORMED), 0.1)
    report("  than a loop that is given a start near each branch", loop / ours, "×")
    for timing in ("lagged", "cohort"):
        figure = shoal(
            "stability-map",
            model="age-structured",
            options={"productivity": "ln_alpha", "harvest_timing": timing},
            x=span("p", 0.1, 0.95, scale="log"),
            y=span("ln_alpha", 0, 8),
        )
        report(f"age-structured, ten classes, {timing}", best_time(figure), "s", at_most=1)
    delay = shoal("stability-map", model="stage-delay", x=span("tau", 0, 12), y=span("s", 0, 24))
    report("stage-delay", best_time(delay), "s")
    posted = {
        "states": {"N": {"equation": "r*N*(1 - N/K) - N^2/(1 + N^2)"}},
        "parameters": {"r": 0.5, "K": 10},
    }
    cusp = shoal("stability-map", model=posted, x=span("r", 0.05, 0.8), y=span("K", 1, 30))
    report("a posted model with two stable states", best_time(cusp), "s")


def main() -> None:
    bifurcations()
    maps()
    print("Single points")
    for analysis, limit in (("equilibria", None), ("stability", 10), ("sensitivity", None)):
        took = best_time(shoal(analysis, model="stage-delay"), 0.3)
        report(f"{analysis} of stage-delay", took * 1e3, "ms", at_most=limit)


if __name__ == "__main__":
    main()
