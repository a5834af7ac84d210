"""Means over the periodic orbit on which a fishery with seasons or pulses would be run.

The orbit is chosen as an equilibrium is, in segments.py. A few values of the control are searched
in full, and every other starts from the orbits at the nearest values that are known.
"""

from dataclasses import replace

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.cycles.confirm import confirmed
from solvers.cycles.flow import Shots
from solvers.cycles.forced import forced_orbits
from solvers.cycles.orbits import Orbits
from solvers.cycles.profile import orbit_means
from solvers.cycles.shooting import ROUGH, shoot
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.sustained import Levels
from solvers.harvest.yields.tally import YIELD
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix

# Each further try starts from the orbits that the last one found, and so comes nearer to a fold.
_MOST_TRIES = 4
_JUMP = 1.5  # neighbours whose mean stocks differ by this factor may lie on different branches
_ROOT_XTOL = 1e-9  # of a bracket: about as fine as a multiplier is known


class PeriodicMeans:
    """Keeps the preferred orbit at each value of the control that has been asked for."""

    unknown_reason = "no lasting cycle with the period of the seasons or events was found"
    exhaustive = True
    noise = 1e-9

    def __init__(self, control: YieldControl, searched: Floats) -> None:
        model = control.scenario.model
        self._scenario, rates = _with_pulses_as_rates(control)
        self._parameter, self._texts = control.parameter, [*model.states, *model.outputs, *rates]
        self._ends = len(model.states), len(model.states) + len(model.outputs)
        # Every orbit that was found, with its value of the control and its means.
        self._orbits, self._values = Orbits.none(len(model.states)), np.empty(0)
        self._means = np.empty((0, len(self._texts)))
        # The place of the preferred one at each value, or −1 where there is none.
        self._preferred: dict[float, int] = {}
        self._search(searched)

    def levels(self, values: Floats) -> Levels:
        """Return the means over the preferred orbit at each value: NaN if emptied or unknown."""
        self._solve(
            np.array([value for value in np.unique(values) if value not in self._preferred])
        )
        places = self._places(values)
        places[np.append(self._orbits.depleted, False)[places] | self.unknown(values)] = -1
        means = np.vstack([self._means, np.full(len(self._texts), np.nan)])[places]
        states, outputs, measured = np.hsplit(means, self._ends)
        verdicts = [*self._orbits.verdicts.tolist(), None]
        return Levels(
            states=states,
            outputs=outputs,
            measured=measured,
            verdicts=[verdicts[place] for place in places],
        )

    def unknown(self, values: Floats) -> Bools:
        """Return where no orbit was found, but for any without a catch that the fishery leaves."""
        transient: Bools = np.append(_repels(self._orbits) & ~self._catching, True)
        return transient[self._places(values)]

    def extinction(self, kept: float, gone: float) -> float | None:
        """Return where, between these values, what is absent at `gone` can no longer invade."""
        from scipy.optimize import brentq

        if np.isnan(self.levels(np.array([gone])).states).any():
            return None
        places = self._places(np.array([gone]))

        def growth(value: float) -> float:
            orbits = self._followed(np.array([value]), places)
            return float(orbits.invasion_margins[0]) if len(orbits) else np.nan

        if not growth(kept) > 0 >= growth(gone) > -np.inf:
            return None
        return float(brentq(growth, kept, gone, xtol=_ROOT_XTOL * abs(gone - kept), disp=False))

    @property
    def _catching(self) -> Bools:
        return (self._means[:, self._ends[1] + YIELD] > 0) & ~self._orbits.depleted

    def _places(self, values: Floats) -> Ints:
        return np.array([self._preferred.get(value, -1) for value in values.tolist()], np.int64)

    def _solve(self, values: Floats) -> None:
        """Follow the nearest known orbits to these values, and search where that leaves a doubt."""
        pending, tried = values, set[tuple[float, int]]()
        for _ in range(_MOST_TRIES):
            pairs = [pair for pair in self._neighbours(pending) if pair not in tried]
            if not pairs:
                break
            tried.update(pairs)
            targets, sources = map(np.array, zip(*pairs, strict=True))
            self._add(targets, self._followed(targets, sources))
            lasting = np.append(self._catching & ~_repels(self._orbits), False)
            pending = pending[~lasting[self._places(pending)]]
        if len(doubtful := pending[self.unknown(pending)]):
            self._search(doubtful)
        self._preferred |= dict(zip(values.tolist(), self._places(values).tolist(), strict=True))

    def _neighbours(self, values: Floats) -> list[tuple[float, int]]:
        """Return each value with the orbit nearest to it on either side, of each unlike kind."""
        known = np.array(sorted(v for v, place in self._preferred.items() if place >= 0))
        known = known[~np.isin(known, values)]
        if not len(known):
            return []
        after = np.searchsorted(known, values)
        sides = np.array([after - 1, after]).clip(0, len(known) - 1)
        order = np.abs(known[sides] - values).argsort(axis=0)
        near, far = self._places(known)[np.take_along_axis(sides, order, axis=0)]
        unlike = (self._orbits.present[near] != self._orbits.present[far]).any(axis=1)
        sizes = np.abs(self._means[[near, far], : self._ends[0]])
        unlike |= (sizes.max(axis=0) > _JUMP * sizes.min(axis=0)).any(axis=1)
        targets, sources = np.r_[values, values[unlike]], np.r_[near, far[unlike]]
        return list(zip(targets.tolist(), sources.tolist(), strict=True))

    def _followed(self, values: Floats, sources: Ints) -> Orbits:
        """Return the orbits to which those at `sources` lead, with `values` as their cases."""
        parameters = self._rows(values)
        guesses = replace(self._orbits[sources], cases=np.arange(len(values)))
        parts = [guesses[:0]]
        for rows, flow, shots in guesses.as_shots(self._scenario, parameters):
            moved = Shots(shots.parameters, shots.nodes, flow.base_periods(shots.parameters))
            if flow.system.fixed.any():  # events may set a switch to the control's new value
                ends = np.roll(flow.ends(moved, ROUGH.rtol), 1, axis=1)
                moved = replace(moved, nodes=np.where(flow.system.fixed, ends, moved.nodes))
            moved, converged = shoot(flow, moved, ROUGH)
            parts.append(confirmed(flow, moved[converged], rows[converged]))
        return Orbits.joined(parts)

    def _search(self, values: Floats) -> None:
        self._add(values, forced_orbits(self._scenario, self._rows(values)))
        self._preferred |= dict(zip(values.tolist(), self._places(values).tolist(), strict=True))

    def _add(self, values: Floats, found: Orbits) -> None:
        """Keep these orbits, and choose again at their values."""
        means = orbit_means(self._scenario, self._rows(values), found, self._texts)
        self._means = np.vstack([self._means, means])
        self._values = np.append(self._values, values[found.cases])
        self._orbits = orbits = Orbits.joined([self._orbits, replace(found, cases=0 * found.cases)])
        populations = orbits.present[:, ~self._scenario.compiled.signed].sum(axis=1)
        stable, size = orbits.verdicts == "stable", orbits.high.sum(axis=1)
        order = np.lexsort((size, stable, populations, self._catching, ~_repels(orbits)))
        self._preferred |= dict(zip(self._values[order].tolist(), order.tolist(), strict=True))

    def _rows(self, values: Floats) -> Floats:
        return self._scenario.rows({self._parameter: values})


def _repels(orbits: Orbits) -> Bools:
    """Return which orbits are saddles or could be invaded: they have a real multiplier above 1."""
    multipliers = orbits.multipliers
    growing = ((multipliers.imag == 0) & (multipliers.real > 1)).any(axis=1)
    repels: Bools = growing & (orbits.verdicts == "unstable")
    return repels


def _with_pulses_as_rates(control: YieldControl) -> tuple[Scenario, list[str]]:
    """Return a scenario in which each of the tally's quantities is a rate, and their expressions.

    Each event holds its amount in a parameter until it next fires, which spreads it over that time.
    """
    scenario, prefix = control.scenario, unused_prefix(control.scenario.model)
    events, held, rates = list(scenario.forcing.events), dict[tuple[int, str], str](), []
    for quantity in control.tally.quantities:
        parts = [f"({quantity.rate})"]
        for place, amount in quantity.pulses.items():
            name = held.setdefault((place, amount), f"{prefix}pulse{len(held)}")
            events[place] = replace(events[place], set={**events[place].set, name: amount})
            parts.append(f"{name}/{events[place].every!r}")
        rates.append(" + ".join(parts))
    if held:
        scenario = extended(scenario, parameters=dict.fromkeys(held.values(), 0.0))
    return replace(scenario, forcing=replace(scenario.forcing, events=events)), rates
