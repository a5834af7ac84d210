"""What the analyses that estimate from data have in common."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from schemas.base import Schema

DEFAULT_REFITS = 1000
MOST_REFITS = 100_000


def or_switch(usual: int) -> BeforeValidator:
    """Lets a count be given as true, for the usual number, or as false, for none."""

    def as_count(given: Any) -> Any:
        return usual * given if isinstance(given, bool) else given

    return BeforeValidator(as_count, json_schema_input_type=int | bool)


Refits = Annotated[int, Field(ge=0, le=MOST_REFITS), or_switch(DEFAULT_REFITS)]
Confidence = Annotated[
    float, Field(ge=0.5, le=0.999, description="The rate at which intervals should cover.")
]


class Estimate(Schema):
    """A value and its interval. A null bound is one that is not known."""

    value: float
    lower: float | None
    upper: float | None
