"""Each model's quick analyses, from a decoded request to encoded JSON."""

from benchmarks.harness import best_time, report
from service.core.analyses import ANALYSES
from service.core.encoding import encode
from solvers.catalog import built_in, entries
from solvers.model.compiled import compile_model


def main() -> None:
    for model in entries():
        for name, analysis in ANALYSES.items():
            if analysis.quick:
                seconds = best_time(
                    lambda a=analysis, m=model: encode(a.parse({"model": m}).answer()), 0.3
                )
                plain, delayed = (5, 10) if name == "stability" else (2, 5)
                target = delayed if compile_model(built_in(model)).delays else plain
                report(
                    f"{name} of {model}",
                    seconds * 1e3,
                    "ms",
                    at_most=None if name == "trajectory" else target,
                )
