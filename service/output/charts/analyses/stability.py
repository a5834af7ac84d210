"""The charts and tables of the equilibria, with the criteria and thresholds behind the verdict."""

from dataclasses import replace

from service.output.charts.analyses.equilibria import PRESENTATION as EQUILIBRIA
from service.output.charts.presentation import Presentation, View
from service.output.charts.result import Result
from service.output.charts.table import Table, fields, named_values


def _criteria_table(result: Result) -> Table:
    conditions = [
        {"equilibrium": place, "test": test, **condition}
        for place, e in enumerate(result["equilibria"])
        for test in ("routh_hurwitz", "jury")
        for condition in e["criteria"][test] or ()
    ]
    return Table(fields(conditions, ["equilibrium", "test", "condition", "value", "holds"]))


PRESENTATION = Presentation(
    charts={
        **EQUILIBRIA.charts,
        "overview": replace(EQUILIBRIA.charts["overview"], title="Stability"),
    },
    tables={
        **EQUILIBRIA.tables,
        "criteria": View("Routh-Hurwitz or Jury conditions", _criteria_table),
        "derived": View(
            "Thresholds",
            lambda result: named_values(result["derived"]),
            lambda result: result["derived"],
            "a model with known thresholds",
        ),
    },
    digest=("equilibria", "derived"),
)
