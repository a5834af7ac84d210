"""GET /v1/models, GET /v1/models/{id} and POST /v1/models/describe."""

from dataclasses import asdict
from typing import Any, Literal

from schemas.base import Payload, Schema
from schemas.definition import Definition, FleetDefinition, ParameterDefinition, definition_of
from schemas.mathml import mathml
from schemas.model_request import CUSTOM, ModelRequest
from solvers.catalog import built_in, entries
from solvers.catalog.entry import Entry
from solvers.core.context import current_context
from solvers.model import latex
from solvers.model.compiled import compile_model
from solvers.model.declaration import Model
from solvers.model.scenario import Scenario
from solvers.simulate.start import Start


class ModelSummary(Schema):
    id: str
    title: str
    description: str
    source: str
    kind: Literal["ode", "delay", "map"]


class ModelList(Schema):
    models: list[ModelSummary]


class Quantity(Schema):
    unit: str
    meaning: str


class StateDescription(Quantity):
    initial: float | None
    """Its default start, at the default parameters."""
    signed: bool


class OptionDescription(Schema):
    default: bool | int | str
    meaning: str
    choices: list[str]
    min: int | None
    max: int | None


class PresetDescription(Schema):
    description: str
    request: dict[str, Any]
    """The fields that it adds to a request."""


class ModelDescription(ModelSummary):
    time_unit: str
    states: dict[str, StateDescription]
    parameters: dict[str, ParameterDefinition]
    outputs: dict[str, Quantity]
    fleets: dict[str, FleetDefinition]
    equations: dict[str, str]
    """LaTeX for each state, term and output."""
    mathml: dict[str, str]
    """The same equations as MathML, which a browser typesets by itself."""
    options: dict[str, OptionDescription]
    presets: dict[str, PresetDescription]
    corrections: list[str]
    """Where the source's conclusions do not follow from its equations."""
    definition: Definition
    """Post this as `model` for the same answers, or edit it into a model of your own."""


class DescriptionRequest(ModelRequest):
    """A model as any analysis takes it. Lists among its parameters can set its size."""

    def solve(self, scenario: Scenario) -> Payload:
        if isinstance(self.model, str):
            return describe(entries()[self.model], scenario.model)
        posted = Entry(CUSTOM, "Your own model", "", "", build=lambda _: scenario.model)
        return describe(posted, scenario.model)

    def answer(self) -> Payload:
        return self.solve(self.scenario)


def list_models() -> Payload:
    """Return a `ModelList` of the built-in models."""
    return {"models": [_summary(entry, built_in(entry.id)) for entry in entries().values()]}


def describe(entry: Entry, model: Model) -> Payload:
    """Return the `ModelDescription` of a model."""
    scenario = Scenario.of(model)
    starts, _ = Start(scenario, initial={}, history={}, t_start=0.0).states(scenario.rows({}))
    equations = latex.equations(model)
    return {
        **_summary(entry, model),
        "time_unit": model.time_unit,
        "states": {
            name: {"initial": start, "signed": s.signed, "unit": s.unit, "meaning": s.meaning}
            for (name, s), start in zip(model.states.items(), starts[0].tolist(), strict=True)
        },
        "parameters": model.parameters,
        "outputs": {
            name: {"unit": o.unit, "meaning": o.meaning} for name, o in model.outputs.items()
        },
        "fleets": model.fleets,
        "equations": equations,
        "mathml": _typeset(equations),
        "options": entry.options,
        "presets": {name: asdict(preset) for name, preset in entry.presets.items()},
        "corrections": entry.corrections,
        "definition": definition_of(model),
    }


def _typeset(equations: dict[str, str]) -> dict[str, str]:
    typeset = {}
    for name, equation in equations.items():
        current_context().check()
        typeset[name] = mathml(equation)
    return typeset


def _summary(entry: Entry, model: Model) -> Payload:
    kind = "map" if model.discrete else "delay" if compile_model(model).delays else "ode"
    fields = {name: getattr(entry, name) for name in ("id", "title", "description", "source")}
    return {**fields, "kind": kind}
