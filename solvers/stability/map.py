"""The outcome of `stability` over a grid of two parameters."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import get_args

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import figure
from solvers.cycles.forced import forced_orbits
from solvers.cycles.past import past_warnings
from solvers.equilibria.local.verdict import classify_many
from solvers.equilibria.system import SteadyState, steady_state_of
from solvers.model.scenario import Scenario
from solvers.model.sweep import Sweep
from solvers.simulate.period import is_forced
from solvers.simulate.trajectory import negative_states
from solvers.stability.grid import decide_grid, first_runs
from solvers.stability.grid_roots import GridRoots
from solvers.stability.orbits import forced_table
from solvers.stability.result import Axis, Outcome, StabilityMap
from solvers.stability.summary import outcome_in_words
from solvers.stability.table import EquilibriumTable

_TILE_SIDE = 50
_MOST_CELLS = {"request": 250_000, "job": 4_000_000}
# Cells hold an outcome as its place here, which keeps millions of them small.
_OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
_UNDETERMINED = _OUTCOMES.index("undetermined")


@dataclass(frozen=True)
class _Tile:
    scenario: Scenario
    x: Sweep
    y: Sweep


@dataclass(frozen=True, kw_only=True)
class _Cells:
    """The cells of one tile, indexed [y, x]."""

    codes: Ints
    margins: Floats
    invalid: Bools
    # The least value of each state in any run.
    lowest: Floats
    warnings: list[AnswerWarning]


def map_stability(scenario: Scenario, x: Sweep, y: Sweep) -> StabilityMap:
    """Return the outcome and the least margin at each pair of values."""
    if x.index == y.index:
        raise InputError("The two axes need different parameters.", "y", "parameter")
    context, shape = current_context(), (len(y.values), len(x.values))
    context.require(shape[0] * shape[1], "cells", "x", "points", **_MOST_CELLS)
    # A thin map has long tiles, so that each still shares its searches among many cells.
    cuts = [
        _cuts(own, _TILE_SIDE**2 // min(other, _TILE_SIDE)) for own, other in (shape, shape[::-1])
    ]
    blocks = list(product(*cuts))
    tiles = [
        _Tile(scenario, replace(x, values=x.values[columns]), replace(y, values=y.values[rows]))
        for rows, columns in blocks
    ]
    codes, margins, invalid = np.empty(shape, np.int64), np.empty(shape), np.empty(shape, bool)
    warnings, lowest = [], np.zeros(scenario.compiled.state_count)
    for block, cells in zip(blocks, context.map_chunks(_map_tile, tiles), strict=True):
        codes[block], margins[block], invalid[block] = cells.codes, cells.margins, cells.invalid
        warnings += cells.warnings
        lowest = np.minimum(lowest, cells.lowest)
    warnings += negative_states(scenario.model, lowest) + past_warnings(scenario)
    undetermined = codes == _UNDETERMINED
    margins[undetermined] = np.nan
    warnings += _undetermined_warnings(_Tile(scenario, x, y), invalid, undetermined & ~invalid)
    counts = np.bincount(codes.ravel())
    shares = {
        _OUTCOMES[code]: float(counts[code] / codes.size)
        for code in np.argsort(-counts, kind="stable")
        if counts[code]
    }
    clauses = "; ".join(
        f"in {figure(100 * share, 3)}% {outcome_in_words(scenario.model, outcome)}"
        for outcome, share in shares.items()
    )
    return StabilityMap(
        summary=f"Of these {codes.size:,} pairs of {x.parameter} and {y.parameter}, {clauses}.",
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
    parts = math.ceil(length / longest)
    return [slice(length * part // parts, length * (part + 1) // parts) for part in range(parts)]


def _undetermined_warnings(whole: _Tile, invalid: Bools, undecided: Bools) -> list[AnswerWarning]:
    """Return why cells are undetermined, with the first such cell as an example."""

    def example(cells: Bools) -> tuple[str, dict[str, float]]:
        row, column = np.argwhere(cells)[0]
        values = {whole.x.parameter: whole.x.values[column], whole.y.parameter: whole.y.values[row]}
        where = " and ".join(f"{name} = {figure(value, 6)}" for name, value in values.items())
        return f"{cells.sum():,} of the cells, such as {where}", values

    warnings = []
    if invalid.any():
        cells, values = example(invalid)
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
    scenario = tile.scenario
    grid = scenario.rows(
        {tile.x.parameter: tile.x.values, tile.y.parameter: tile.y.values[:, None]}
    )
    shape, parameters = grid.shape[:2], grid.reshape(-1, grid.shape[-1])
    invalid = scenario.invalid_rows(parameters)
    usable, valid, warnings = ~invalid.reshape(shape), np.flatnonzero(~invalid), []
    if is_forced(scenario):
        table = forced_table(forced_orbits(scenario, parameters[valid], rough=True))
    else:
        roots = GridRoots(scenario, grid, usable)
        table = _classified(steady_state_of(scenario.compiled), parameters, roots).for_cases(valid)
        warnings = roots.warnings
    first = first_runs(scenario, parameters[valid], table)
    outcomes = decide_grid(scenario, parameters[valid], table, usable, first)
    codes, margins = np.full(len(parameters), _UNDETERMINED), np.full(len(parameters), np.nan)
    for code, outcome in enumerate(_OUTCOMES):
        codes[valid[outcomes == outcome]] = code
    margins[valid] = table.least_margins(len(valid))
    return _Cells(
        codes=codes.reshape(shape),
        margins=margins.reshape(shape),
        invalid=invalid.reshape(shape),
        lowest=first.behaviour.lowest.min(axis=0, initial=0),
        warnings=warnings,
    )


def _classified(steady: SteadyState, parameters: Floats, roots: GridRoots) -> EquilibriumTable:
    """Return the grid's equilibria with their verdicts.

    A saddle's eigenvalues matter only if it may have its cell's least margin, so most are skipped.
    """
    count = len(roots.cells)
    table = EquilibriumTable(
        cases=roots.cells,
        states=roots.states,
        verdicts=np.full(count, "unstable"),
        margins=np.full(count, np.nan),
        smooth=np.ones(count, bool),
        leading=np.zeros(count, complex),
    )
    # At a kink, a determinant shows nothing.
    saddles = roots.saddles & (not steady.compiled.has_state_switches)
    for candidates in (~saddles, saddles):
        least = table.least_margins(len(parameters))[roots.cells]
        rows = np.flatnonzero(candidates & ~(least < 0))
        rows = rows[
            ~_grows_faster(steady, roots.states[rows], parameters[roots.cells[rows]], least[rows])
        ]
        found = classify_many(steady, roots.states[rows], parameters[roots.cells[rows]])
        table.verdicts[rows], table.margins[rows] = found.verdicts, found.margins
        table.smooth[rows], table.leading[rows] = found.smooth, found.leading
    return table


def _grows_faster(steady: SteadyState, states: Floats, parameters: Floats, rates: Floats) -> Bools:
    """Return where a determinant, ten times cheaper than eigenvalues, shows a greater margin."""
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
