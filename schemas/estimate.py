"""What the analyses that estimate from data have in common."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

DEFAULT_REPLICATES = 1000
MOST_REPLICATES = 100_000


def or_switch(usual: int) -> BeforeValidator:
    """Return a validator that lets a count be true, for the usual number, or false, for none."""

    def as_count(given: Any) -> Any:
        return usual * given if isinstance(given, bool) else given

    return BeforeValidator(as_count, json_schema_input_type=int | bool)


ReplicateCount = Annotated[int, Field(ge=0, le=MOST_REPLICATES), or_switch(DEFAULT_REPLICATES)]
Confidence = Annotated[
    float, Field(ge=0.5, le=0.999, description="The rate at which intervals should cover.")
]
