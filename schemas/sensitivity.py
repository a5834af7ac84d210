"""POST /v1/sensitivity."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from schemas.base import Payload
from schemas.definition import TEXT, Number, by_json_type
from schemas.model_request import ModelRequest
from schemas.run import RunRequest
from solvers.catalog import entries
from solvers.core.errors import InputError
from solvers.model.scenario import Scenario
from solvers.stability.sensitivity.analysis import (
    RUN_RTOL,
    sensitivity_of_equilibrium,
    sensitivity_of_run,
)
from solvers.stability.sensitivity.result import Sensitivity

# Whole times are exact in floating point up to here.
_LATEST = 1e15


class SensitivityRequest(RunRequest):
    """Which parameters matter most.

    Gives the elasticity to every parameter of an equilibrium, its margin and its outputs, or of
    the states and outputs at a time.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "A taxed fishery at equilibrium": {"model": "stage-delay"},
        "Five years on": {"model": "reserve", "at": 5, "initial": {"birds": 10}},
        "The state without birds": {"model": "reserve", "equilibrium": 1},
    }

    at: Annotated[
        Annotated[Literal["equilibrium"], TEXT] | Number, by_json_type('"equilibrium", or a time')
    ] = "equilibrium"
    """With a time, the fields of a run apply."""
    equilibrium: int | None = Field(None, ge=0)
    """A position, from 0, in the list that `equilibria` gives, which ends with the most species and
    the largest stocks. By default the last stable one, or else the last marginal one, or else the
    last.
    """
    rtol: float = Field(RUN_RTOL, ge=1e-14, le=0.1)
    """The error allowed in each step, relative to each state. It is tighter than a trajectory's,
    since runs are compared.
    """

    @classmethod
    def conditional_defaults(cls) -> dict[str, str]:
        return super().conditional_defaults() | {"rtol": 'the method is "rk4", which takes none'}

    def solve(self, scenario: Scenario) -> Sensitivity:
        if self.at == "equilibrium":
            self._refuse_run_fields()
            return sensitivity_of_equilibrium(scenario, self.equilibrium)
        if self.equilibrium is not None:
            raise InputError(
                "Give either a time in 'at' or 'equilibrium', not both.", "equilibrium"
            )
        if not self.t_start <= self.at <= _LATEST:
            detail = f"The time must lie from the start, at {self.t_start:g}, up to {_LATEST:g}."
            raise InputError(detail, "at")
        times = np.array([self.at], float)
        if self.was_sent("rtol"):
            return sensitivity_of_run(scenario, self.spec_at(times))
        usual = self.model_copy(update={"rtol": RunRequest.model_fields["rtol"].default})
        return sensitivity_of_run(scenario, replace(usual.spec_at(times), rtol=self.rtol))

    def _refuse_run_fields(self) -> None:
        """Raise if a field of a run is given. A preset's pass, since it serves every analysis."""
        preset = entries()[str(self.model)].presets[self.preset].request if self.preset else {}
        for name in RunRequest.model_fields:
            default = type(self).model_fields[name].get_default(call_default_factory=True)
            given = getattr(self, name) != default and name not in preset
            if given and name not in ModelRequest.model_fields:
                raise InputError(
                    f"An equilibrium does not depend on {name!r}. Leave it out, or give a time "
                    "in 'at'.",
                    name,
                )
