"""The outcome of `stability` over a grid of two parameters."""

from dataclasses import dataclass
from itertools import product
from typing import get_args

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import figure
from solvers.equilibria.find import find_equilibria
from solvers.equilibria.local.verdict import classify_many
from solvers.equilibria.system import SteadyState, steady_state_of
from solvers.longrun.runs import LongRuns, periods_of, richest
from solvers.model.declaration import Theory
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep
from solvers.simulate.trajectory import negative_states
from solvers.stability.grid_roots import GridRoots
from solvers.stability.outcome import conclude
from solvers.stability.result import Axis, Outcome, StabilityMap

_OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
_CODE = {outcome: code for code, outcome in enumerate(_OUTCOMES)}
_TILE_SIDE = 50
_MOST_CELLS = {"request": 250_000, "job": 4_000_000}
IN_WORDS: dict[Outcome, str] = {
    "coexistence": "everything persists at a steady level",
    "partial_extinction": "part of the fishery is lost",
    "extinction": "everything dies out",
    "multistable": "the start decides between several stable states",
    "oscillation": "the numbers keep swinging",
    "unbounded": "the numbers grow without limit",
    "undetermined": "the outcome is undetermined",
}


@dataclass(frozen=True)
class _Tile:
    scenario: Scenario
    x: Sweep
    y: Sweep


@dataclass(frozen=True)
class _Cells:
    """Row by row."""

    codes: Ints
    margins: Floats
    refused: Bools
    # The least value of each state in any run.
    lowest: Floats
    warnings: list[AnswerWarning]


def map_stability(scenario: Scenario, x: Sweep, y: Sweep) -> StabilityMap:
    if x.index == y.index:
        raise InputError("The two axes need different parameters.", "y", "parameter")
    context, shape = current_context(), (len(y.values), len(x.values))
    context.require(shape[0] * shape[1], "cells", "x", "points", **_MOST_CELLS)
    # A thin map has long tiles, so that each still shares its searches among many cells.
    cuts = [
        _cuts(own, _TILE_SIDE**2 // min(other, _TILE_SIDE)) for own, other in (shape, shape[::-1])
    ]
    blocks = list(product(*cuts))
    tiles = [_Tile(scenario, _part(x, columns), _part(y, rows)) for rows, columns in blocks]
    codes, margins, refused = np.empty(shape, np.int64), np.empty(shape), np.empty(shape, bool)
    warnings, lowest = [], np.zeros(scenario.compiled.state_count)
    for block, cells in zip(blocks, context.map_chunks(_map_tile, tiles), strict=True):
        for whole, part in (
            (codes, cells.codes),
            (margins, cells.margins),
            (refused, cells.refused),
        ):
            whole[block] = part.reshape(whole[block].shape)
        warnings += cells.warnings
        lowest = np.minimum(lowest, cells.lowest)
    warnings += negative_states(scenario.model, lowest)
    undetermined = codes == _CODE["undetermined"]
    margins[undetermined] = np.nan
    warnings += _gaps(_Tile(scenario, x, y), refused, undetermined & ~refused)
    counts = np.bincount(codes.ravel())
    shares = {
        _OUTCOMES[c]: float(counts[c] / codes.size)
        for c in np.argsort(-counts, kind="stable")
        if counts[c]
    }
    phrases = [
        f"in {figure(100 * share, 3)}% {IN_WORDS[outcome]}" for outcome, share in shares.items()
    ]
    return StabilityMap(
        summary=f"Of these {codes.size:,} pairs of {x.parameter} and {y.parameter}, "
        f"{'; '.join(phrases)}.",
        x=x.values,
        y=y.values,
        axes={
            "x": Axis(parameter=x.parameter, scale=x.scale),
            "y": Axis(parameter=y.parameter, scale=y.scale),
        },
        outcome=np.array(_OUTCOMES, object)[codes].tolist(),
        margin=margins,
        shares=shares,
        warnings=list(dict.fromkeys(warnings)),
    )


def _cuts(length: int, longest: int) -> list[slice]:
    parts = -(-length // longest)
    return [slice(length * part // parts, length * (part + 1) // parts) for part in range(parts)]


def _part(sweep: Sweep, values: slice) -> Sweep:
    return Sweep(sweep.parameter, sweep.index, sweep.values[values], sweep.logarithmic)


def _gaps(whole: _Tile, refused: Bools, undecided: Bools) -> list[AnswerWarning]:
    """Say why cells are undetermined, with the first such cell as an example."""

    def example(cells: Bools) -> tuple[str, dict[str, float]]:
        row, column = np.argwhere(cells)[0]
        values = {whole.x.parameter: whole.x.values[column], whole.y.parameter: whole.y.values[row]}
        where = " and ".join(f"{name} = {figure(value, 6)}" for name, value in values.items())
        return f"{cells.sum():,} of the cells, such as {where}", values

    warnings = []
    if refused.any():
        cells, values = example(refused)
        try:
            whole.scenario.changed(values).check()
        except InputError as error:
            warnings.append(
                AnswerWarning("refused_cells", f"The model has no meaning at {cells}. {error}")
            )
    if undecided.any():
        message = (
            f"The outcome could not be decided at {example(undecided)[0]}. Most such cells lie "
            "exactly on a boundary; 'stability' gives the reason for any one."
        )
        warnings.append(AnswerWarning("undetermined_cells", message))
    return warnings


def _map_tile(tile: _Tile) -> _Cells:
    scenario, model = tile.scenario, tile.scenario.model
    grid = tile.y.applied(
        tile.x.applied(scenario.parameters, tile.x.values), tile.y.values[:, None]
    )
    parameters = grid.reshape(-1, grid.shape[-1])
    count, refused = len(parameters), scenario.invalid_rows(parameters)
    roots = GridRoots(scenario, grid, ~refused.reshape(grid.shape[:2]))
    cells = _Cells(
        np.full(count, _CODE["undetermined"]),
        np.full(count, np.nan),
        refused,
        np.zeros(scenario.compiled.state_count),
        roots.warnings,
    )
    stable, marginal, periods = _grade_cells(scenario, parameters, roots, cells)
    unbounded = np.zeros(count, bool)
    if type(model.theory).unbounded is not Theory.unbounded:
        for cell in np.flatnonzero(~refused).tolist():
            values = dict(zip(model.scalars, parameters[cell].tolist(), strict=True))
            unbounded[cell] = model.theory.unbounded(values) is not None
    cells.codes[unbounded] = _CODE["unbounded"]

    restless = np.flatnonzero(~(stable | marginal | unbounded | refused))
    if len(restless):
        homes = richest(count, roots.cells, roots.states)[restless]
        runs = LongRuns(scenario, parameters[restless])
        outcomes = runs.screen(periods[restless], homes)
        cells.lowest[:] = runs.lowest
        for cell, outcome in zip(restless.tolist(), outcomes, strict=True):
            cells.codes[cell] = _CODE[
                outcome or _examined(Scenario(model, parameters[cell]), cells, cell)
            ]
    return cells


def _examined(scenario: Scenario, cells: _Cells, cell: int) -> Outcome:
    """As `stability` would, with a full search and a long run. Also fills in the margin."""
    current_context().check()
    equilibria = find_equilibria(scenario).equilibria
    margins = [e.stability.margin for e in equilibria if e.stability.margin is not None]
    cells.margins[cell] = min(margins, default=np.nan)
    return conclude(scenario, equilibria).outcome


def _grows_faster(steady: SteadyState, states: Floats, parameters: Floats, rates: Floats) -> Bools:
    """Where a determinant, at a tenth of the cost of eigenvalues, shows a margin above the rate."""
    faster = np.zeros(len(states), bool)
    known = np.flatnonzero(rates > 0)
    if not steady.compiled.delays:
        for part in steady.batches(len(known)):
            rows = known[part]
            jacobians = steady.linearise(states[rows], parameters[rows]).jacobian
            with np.errstate(all="ignore"):
                shifted = rates[rows, None, None] * np.eye(steady.size) - jacobians
                faster[rows] = np.linalg.det(shifted) < 0
    return faster


def _grade_cells(
    scenario: Scenario, parameters: Floats, roots: GridRoots, cells: _Cells
) -> tuple[Bools, Bools, Floats]:
    """Fill in the margins, and the outcome of each cell that has a stable equilibrium.

    Gives which cells have a stable one, which a marginal one, and each cell's longest period.
    """
    steady, count = steady_state_of(scenario.compiled), len(parameters)
    stable, marginal, periods = np.zeros(count, np.int64), np.zeros(count, bool), np.zeros(count)
    # A saddle matters only where nothing is stable, so most never need their eigenvalues.
    for candidates in (~roots.saddles, roots.saddles):
        chosen = candidates & (stable[roots.cells] == 0)
        owners, states = roots.cells[chosen], roots.states[chosen]
        needed = ~_grows_faster(steady, states, parameters[owners], cells.margins[owners])
        owners, states = owners[needed], states[needed]
        grades = classify_many(steady, states, parameters[owners])
        holds = grades.verdicts == "stable"
        stable += np.bincount(owners[holds], minlength=count)
        marginal[owners[(grades.verdicts == "marginal") & grades.smooth]] = True
        np.fmin.at(cells.margins, owners, grades.margins)
        np.maximum.at(periods, owners, periods_of(grades.leading, scenario.model.discrete))
        absent = states[holds][:, ~scenario.compiled.signed] == 0
        cells.codes[owners[holds]] = np.select(
            [~absent.any(axis=1), absent.all(axis=1)],
            [_CODE["coexistence"], _CODE["extinction"]],
            _CODE["partial_extinction"],
        )
    cells.codes[stable > 1] = _CODE["multistable"]
    return stable > 0, marginal, periods
