"""What a report says of a model, and of any observations that it was fitted to."""

from collections.abc import Iterator

from schemas.fit import FitRequest
from schemas.mathml import mathml
from service.output.charts.result import Result
from service.output.charts.table import Table
from service.output.report.markup import Html, bullets, tag
from service.output.report.tables import input_table
from solvers.catalog import entries
from solvers.core.text import figure, listed
from solvers.model import latex
from solvers.model.declaration import Model, Output, State

# Typeset equations do not wrap, so a model with a longer one, or with more, is shown as text.
_LONGEST_TYPESET, _MOST_TYPESET = 150, 30
_MOST_STATES_NAMED = 6


def summary(result: Result) -> str:
    """Return a conclusion for the analyses whose answers have none."""
    if result.analysis == "equilibria":
        verdicts = [each["stability"]["verdict"] for each in result["equilibria"]]
        others = "There are no others." if result["exhaustive"] else "Others may exist."
        return f"Equilibria found: {len(verdicts)}. Stable: {verdicts.count('stable')}. {others}"
    if result.analysis != "trajectory" or not len(result["time"]):
        return ""
    ends = [
        f"{result.described(name)} {figure(values[-1])} {result.unit(name)}".strip()
        for name, values in result["states"].items()
        if values[-1] is not None
    ]
    levels = f": {'; '.join(ends)}" if 0 < len(ends) <= _MOST_STATES_NAMED else ""
    return f"The run ends at time {result['time'][-1]:.10g}{levels}."


def data(result: Result) -> Iterator[Html]:
    """Yield the observations of a fit."""
    if isinstance(result.request, FitRequest):
        observed = result.request.observations
        series = [(result.title(name), values) for name, values in observed.values.items()]
        yield input_table("Observations", Table({result.time_title: observed.time}, series))


def model(result: Result) -> Iterator[Html]:
    """Yield the model's source, equations, states and parameters."""
    declared = result.model
    if not declared.states:
        return
    if entry := entries().get(result["model"]):
        yield tag("p", f"{entry.title}. {entry.description}")
        yield tag("p", f"Source: {entry.source}", class_="note")
    yield _equations(declared, is_curve="spawners" in result.answer)
    quantities: dict[str, State | Output] = {**declared.states, **declared.outputs}
    yield input_table(
        "States and outputs",
        Table(
            {
                "Name": list(quantities),
                "Meaning": [each.meaning for each in quantities.values()],
                "Unit": [each.unit for each in quantities.values()],
            }
        ),
    )
    yield input_table("Parameters", _parameters(result))
    forcing = ("schedules", "events", "uncertain", "noise")
    if given := [name for name in forcing if getattr(result.request, name, None)]:
        yield tag("p", f"The request below also gives: {listed(given)}.")
    if entry and entry.corrections:
        yield tag("h3", "Corrections to the source")
        yield bullets(entry.corrections)


def _parameters(result: Result) -> Table:
    values = result["parameters"]
    known = [result.model.parameters.get(name) for name in values]
    return Table(
        {
            "Name": list(values),
            "Value": [
                ", ".join(f"{each:.6g}" for each in (v if isinstance(v, list) else [v]))
                for v in values.values()
            ],
            "Unit": [each and each.unit for each in known],
            "Meaning": [each and each.meaning for each in known],
        }
    )


def _equations(declared: Model, *, is_curve: bool) -> Html:
    """Return the equations. A stock-recruit curve has only its output's."""
    change = "{}(t + 1)" if declared.discrete else "d{}/dt"
    states = {} if is_curve else declared.states
    texts = {name: f"{change.format(name)} = {state.equation}" for name, state in states.items()}
    texts |= {name: f"{name} = {term}" for name, term in declared.terms.items()}
    texts |= {name: f"{name} = {each.expression}" for name, each in declared.outputs.items()}
    if len(texts) > _MOST_TYPESET or max(map(len, texts.values())) > _LONGEST_TYPESET:
        return tag("pre", "\n".join(texts.values()))
    # The parser admits only names, numbers and known functions, so no user's markup gets here.
    typeset = latex.equations(declared)
    markup = "".join(mathml(typeset[name]) for name in texts)
    # Without a maths font, which the page cannot load, brackets stretch far too tall.
    return tag(
        "div", Html(markup.replace('stretchy="true"', 'stretchy="false"')), class_="equations"
    )
