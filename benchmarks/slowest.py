"""Every analysis of every built-in model at its defaults, and the ten slowest."""

from benchmarks.harness import best_time, report
from schemas.model_request import ModelRequest
from service.core.analyses import ANALYSES
from solvers.catalog import built_in, entries
from solvers.core.errors import InputError


def required_fields(model):
    """What some analyses cannot do without: each of the first two parameters, halved to doubled."""
    positive = [(name, value) for name, value in built_in(model).defaults.items() if value > 0]
    x, y = ({"parameter": name, "from": value / 2, "to": 2 * value} for name, value in positive[:2])
    return {"vary": x, "x": x, "y": y, "discount_rate": 0.05}


def main() -> None:
    times = {}
    for model in entries():
        offered = required_fields(model)
        for name, analysis in ANALYSES.items():
            if not issubclass(analysis.request, ModelRequest):
                continue
            fields = analysis.request.model_fields
            needed = [
                f
                for f in offered
                if f in fields and (fields[f].is_required() or f == "discount_rate")
            ]
            body = {"model": model} | {field: offered[field] for field in needed}
            try:
                times[f"{name} of {model}"] = best_time(
                    lambda a=analysis, b=body: a.parse(b).answer(), 1e-3
                )
            except InputError:
                continue  # it needs data, or prices that the model lacks
    print(f"  {len(times)} requests were answered")
    for what in sorted(times, key=times.get, reverse=True)[:10]:
        report(what, times[what], "s", at_most=1)
