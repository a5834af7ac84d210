"""A client's own model, in the form in which it is posted and published."""

from dataclasses import asdict
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from schemas.base import Payload, Schema
from solvers.model import declaration, limits

Text = Annotated[str, Field(max_length=1000)]
Label = Annotated[str, Field(max_length=limits.MAX_NAME_LENGTH)]


def _json_type(value: Any) -> str:
    kinds: dict[type, str] = {dict: "<object>", list: "<list>", str: "<text>"}
    return kinds.get(type(value), "<number>" if isinstance(value, int | float) else "<other>")


def by_json_type(expected: str) -> Discriminator:
    """Return a rule that picks a union's member by JSON type, so only its faults are reported."""
    return Discriminator(
        _json_type,
        custom_error_type="wrong_type",
        custom_error_message=expected,
    )


OBJECT, LIST, TEXT, NUMBER = (Tag(f"<{kind}>") for kind in ("object", "list", "text", "number"))
Number = Annotated[float, NUMBER]
Numbers = Annotated[list[float], Field(min_length=1, max_length=limits.MAX_PARAMETERS), LIST]
ParameterValue = Annotated[Number | Numbers, by_json_type("a number, or a list of numbers")]
Expression = Annotated[
    Annotated[str, TEXT] | Number,
    by_json_type("an expression, such as 'q*E*N', or a number"),
    AfterValidator(str),
]


class HistoryIntegral(Schema):
    """A start of ∫ integrand dt over the `lag` before it, with t counted from the start."""

    integrand: Expression
    lag: Expression


class StateDefinition(Schema):
    equation: Expression
    """Its rate of change, or in discrete time its next value."""
    initial: Annotated[
        Number | Annotated[str, TEXT] | Annotated[HistoryIntegral, OBJECT],
        by_json_type("a number, an expression or an integral"),
    ] = 1.0
    """A number, an expression of parameters and other starts, or an integral of the history."""
    signed: bool = False
    """Whether it may be negative. Otherwise it is held at zero. Only non-negative equilibria of
    other states count.
    """
    unit: Label = ""
    """For summaries and charts."""
    meaning: Text = ""
    label: Label = ""
    """A plural noun for summaries. States that share one count as one species."""
    if_negative: Text = ""
    """If given, it is not held at zero, and going below gives a warning with this advice."""

    @model_validator(mode="after")
    def _starts_in_range(self) -> Self:
        if isinstance(self.initial, float) and self.initial < 0 and not self.signed:
            raise ValueError("A state can start below zero only with 'signed': true")
        return self

    def declared(self) -> declaration.State:
        fields = dict(self)
        if isinstance(self.initial, HistoryIntegral):
            fields["initial"] = declaration.HistoryIntegral(**dict(self.initial))
        return declaration.State(**fields)


class ParameterDefinition(Schema):
    default: ParameterValue
    """A list declares the parameters name_1, name_2, and so on."""
    min: float | None = None
    max: float | None = None
    exclusive_min: bool = False
    """Whether `min` itself is refused."""
    unit: Label = ""
    meaning: Text = ""
    constant: Text = ""
    """If given, the reason why it may not change during a run."""

    @model_validator(mode="after")
    def _default_in_bounds(self) -> Self:
        low, high = self.declared().limits
        for value in self.default if isinstance(self.default, list) else [self.default]:
            if not low <= value <= high:
                raise ValueError(f"The default {value:g} is outside the parameter's own bounds")
        return self

    def declared(self) -> declaration.Parameter:
        default = tuple(self.default) if isinstance(self.default, list) else self.default
        return declaration.Parameter(**{**dict(self), "default": default})


class OutputDefinition(Schema):
    expression: Expression
    unit: Label = ""
    meaning: Text = ""


class FleetDefinition(Schema):
    """Its profit per unit time is price · catch − cost · effort."""

    effort: str
    """The parameter that sets its effort, or the state that is its effort."""
    catch: Expression
    price: Expression | None = None
    cost: Expression | None = None
    """Per unit of effort."""
    tax: str | None = None
    """The parameter that taxes each unit of its catch."""
    applied_effort: Expression | None = None
    """The effort that it pays for, where that differs from `effort` away from equilibrium."""


class RecruitmentDefinition(Schema):
    """Gives `yield` its per-recruit points: F0.1, Fmax and SPR30."""

    recruits: Label
    """The state, term or output that is the recruitment."""
    spawners: Expression
    """The spawning stock."""


class RotationDefinition(Schema):
    """A cycle of stocking, growth and a harvest of everything."""

    state: Label | None = None
    """The state that is stocked. A model with one state need not name it."""
    harvest: Expression | None = None
    """The amount sold at the end of a cycle. By default, that state."""
    price: float | None = Field(None, gt=0, le=1e100)
    """Of each unit sold."""
    restock_cost: float | None = Field(None, ge=0, le=1e100)
    """Of each unit stocked. By default, the price."""
    cycle_cost: float | None = Field(None, ge=0, le=1e100)
    """Of each cycle, whatever its size. It is paid at stocking. By default 0."""
    clock: Label | None = None
    """The parameter that holds the time of the last stocking, if the equations use one."""


class AssumptionDefinition(Schema):
    holds: Expression
    """A condition on parameters, states and outputs."""
    message: Text
    code: Label = "assumption"
    """The code of the warning."""
    refuse: bool = False
    """Whether a request that breaks it is refused, and not only warned."""


class Definition(Schema):
    """A model's equations. Outputs and terms can be used by name in any expression."""

    time: Literal["continuous", "discrete"] = "continuous"
    """In "discrete" time an equation gives the next step's value."""
    states: dict[str, StateDefinition] = Field(min_length=1, max_length=limits.MAX_STATES)
    parameters: dict[
        str,
        Annotated[
            Number | Numbers | Annotated[ParameterDefinition, OBJECT],
            by_json_type("a number, a list of numbers, or an object with a 'default'"),
        ],
    ] = Field(default_factory=dict, max_length=limits.MAX_PARAMETERS)
    """By name: a number, a list or an object. Bounds hold for requests, schedules, events, draws
    and fits.
    """
    terms: dict[str, Expression] = Field(default_factory=dict, max_length=limits.MAX_TERMS)
    """Named parts of expressions, which are not reported."""
    outputs: dict[
        str,
        Annotated[
            Annotated[str, TEXT] | Number | Annotated[OutputDefinition, OBJECT],
            by_json_type("an expression, or an object with an 'expression'"),
        ],
    ] = Field(default_factory=dict, max_length=limits.MAX_OUTPUTS)
    fleets: dict[Label, FleetDefinition] = Field(default_factory=dict, max_length=limits.MAX_FLEETS)
    """Needed by `bionomic` and `optimal-harvest`, and for profit in `yield`."""
    recruitment: RecruitmentDefinition | None = None
    rotation: RotationDefinition | None = None
    """Defaults for the `rotation` of `optimal-harvest`."""
    assumptions: list[AssumptionDefinition] = Field(
        default_factory=list, max_length=limits.MAX_ASSUMPTIONS
    )
    time_unit: Label = ""
    """For sentences and axes."""
    t_end: float = Field(100.0, gt=0, le=1e12)
    """How long a trajectory runs when the request does not say."""

    def declared(self) -> declaration.Model:
        """Return the model as the solvers take it."""
        return declaration.Model(
            time=self.time,
            states={name: state.declared() for name, state in self.states.items()},
            parameters={
                name: given.declared()
                if isinstance(given, ParameterDefinition)
                else declaration.Parameter(tuple(given) if isinstance(given, list) else given)
                for name, given in self.parameters.items()
            },
            terms={name: str(text) for name, text in self.terms.items()},
            outputs={
                name: declaration.Output(**dict(given))
                if isinstance(given, OutputDefinition)
                else declaration.Output(str(given))
                for name, given in self.outputs.items()
            },
            fleets={name: declaration.Fleet(**dict(f)) for name, f in self.fleets.items()},
            recruitment=declaration.Recruitment(**dict(self.recruitment))
            if self.recruitment
            else None,
            rotation=declaration.Rotation(**dict(self.rotation)) if self.rotation else None,
            assumptions=tuple(declaration.Assumption(**dict(a)) for a in self.assumptions),
            time_unit=self.time_unit,
            t_end=self.t_end,
        )


def definition_of(model: declaration.Model) -> Payload:
    """Return the model as a client would post it."""

    def without_blanks(fields: list[tuple[str, Any]]) -> Payload:
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in fields
            if name != "theory" and value is not False and value not in (None, "", {}, ())
        }

    definition = asdict(model, dict_factory=without_blanks)
    for name, output in definition.get("outputs", {}).items():
        if output.keys() == {"expression"}:
            definition["outputs"][name] = output["expression"]
    return definition
