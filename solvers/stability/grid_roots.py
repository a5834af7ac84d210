"""The equilibria at every cell of a grid of parameter values.

A full search at each cell would cost a hundred times too much. So a few cells are searched, the
others start Newton's method from the nearest of those, and wherever two neighbours disagree they
try each other's roots, until nothing new turns up. Cells on the borders left are searched too.
"""

import numpy as np

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning
from solvers.core.linalg import solve_each
from solvers.equilibria.find import solve_equilibria, typical_state
from solvers.equilibria.system import steady_state_of
from solvers.model.scenario import Scenario

_ALL_SEARCHED_UP_TO = 36
_SPREAD_SEARCHES, _BORDER_SEARCHES, _BORDER_ROUNDS = 8, 6, 12
# The steps of a sequence that covers a square evenly.
_SPREAD = np.array([0.7548776662, 0.5698402910])
_ITERATIONS = 16
_CONVERGED, _SAME_ROOT, _LOOSE = 1e-13, 1e-7, 1e7
_NEIGHBOURS = ((0, 1), (0, -1), (1, 0), (-1, 0))
# No fair logarithm is near this, so it stands for an absent state.
_ABSENT = 1000.0


class GridRoots:
    """Cells are numbered row by row. Each root has a row in `cells`, `states` and `saddles`."""

    def __init__(self, scenario: Scenario, parameters: Floats, usable: Bools) -> None:
        """`parameters` is indexed [row, column, parameter], and `usable` [row, column]."""
        self._scenario, self._steady = scenario, steady_state_of(scenario.compiled)
        self._shape, self._usable = usable.shape, usable.ravel()
        self._parameters = parameters.reshape(usable.size, -1)
        self._typical = typical_state(scenario)
        self._weights = 1 + np.sqrt(np.arange(2, self._steady.size + 2) * np.pi) % 1
        self._searched = ~self._usable
        self.warnings: list[AnswerWarning] = []
        self.cells, self.states = np.empty(0, np.int64), np.empty((0, self._steady.size))
        # Sure to be unstable, since the determinant's sign shows a real root that grows.
        self.saddles = np.empty(0, bool)
        # One number that tells a cell's roots apart, and which neighbours have tried each root.
        self._marks, self._offered = np.empty(0), np.empty((0, len(_NEIGHBOURS)), bool)

        anchors = self._anchors()
        self._search(anchors)
        self._start_from_nearest(anchors)
        for _ in range(_BORDER_ROUNDS):
            borders = self._exchange(), self._unexplained()
            known = len(self.cells)
            for border in borders:
                cells = np.flatnonzero(border & ~self._searched)
                self._search(cells[len(cells) // 12 :: len(cells) // _BORDER_SEARCHES + 1])
            if len(self.cells) == known:
                break

    def _anchors(self) -> Ints:
        usable = np.flatnonzero(self._usable)
        if len(usable) <= _ALL_SEARCHED_UP_TO:
            return usable
        # The corners are pulled in by a cell, since a range's end is often a degenerate value.
        last = np.array(self._shape) - 1
        corners = np.abs(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * last - (last > 3))
        spread = (0.5 + np.arange(_SPREAD_SEARCHES)[:, None] * _SPREAD) % 1 * last
        distances = self._distances(usable, np.vstack([corners, spread]))
        return np.unique(usable[distances.argmin(axis=0)])

    def _distances(self, cells: Ints, places: Floats | Ints) -> Floats:
        rows, columns = np.divmod(cells[:, None], self._shape[1])
        distances: Floats = np.hypot(rows - places[:, 0], columns - places[:, 1])
        return distances

    def _search(self, cells: Ints) -> None:
        self._searched[cells] = True
        owners, states = [], []
        for cell in cells.tolist():
            found = solve_equilibria(Scenario(self._scenario.model, self._parameters[cell]))
            self.warnings += found.warnings
            owners += [cell] * len(found.states)
            states.append(found.states)
        if owners:
            self._add(np.array(owners), np.vstack(states))

    def _start_from_nearest(self, anchors: Ints) -> None:
        cells = np.flatnonzero(~self._searched)
        if len(cells):
            places = np.column_stack(np.divmod(anchors, self._shape[1]))
            nearest = anchors[self._distances(cells, places).argmin(axis=1)]
            targets, roots = np.nonzero(nearest[:, None] == self.cells)
            self._try(cells[targets], self.states[roots])

    def _exchange(self) -> Bools:
        """Gives the cells that still disagree with a neighbour."""
        for _ in range(4 * sum(self._shape)):
            current_context().check()
            unlike = self._unlike_neighbours()
            roots, sides = np.nonzero(unlike[self.cells] & ~self._offered)
            if not len(roots):
                break
            self._offered[roots, sides] = True
            strides = np.array(_NEIGHBOURS) @ [self._shape[1], 1]
            self._try(self.cells[roots] + strides[sides], self.states[roots])
        return np.asarray(unlike.any(axis=1))

    def _unlike_neighbours(self) -> Bools:
        """Indexed [cell, side]: whether the roots differ in number, or jump, towards that side."""
        count, usable = len(self._usable), self._usable.reshape(self._shape)
        numbers = np.bincount(self.cells, minlength=count).reshape(self._shape)
        totals = np.bincount(self.cells, self._marks, count).reshape(self._shape)
        unlike = np.zeros((*self._shape, len(_NEIGHBOURS)), bool)
        for side, turn in ((0, np.asarray), (2, np.transpose)):
            jumps = np.abs(np.diff(turn(totals)))
            beside = np.zeros_like(jumps)
            beside[:, 1:] = jumps[:, :-1]
            beside[:, :-1] = np.where(
                np.arange(jumps.shape[1] - 1),
                np.minimum(beside[:, :-1], jumps[:, 1:]),
                jumps[:, 1:],
            )
            differs = (np.diff(turn(numbers)) != 0) | (jumps > 1.5 * beside + 1e-2)
            differs &= turn(usable)[:, 1:] & turn(usable)[:, :-1]
            turn(unlike[..., side])[:, :-1] = turn(unlike[..., side + 1])[:, 1:] = differs
        return unlike.reshape(count, -1)

    def _unexplained(self) -> Bools:
        """Cells beside which a real eigenvalue changes sign, yet no root appears or vanishes."""
        numbers, saddles = (
            np.bincount(cells, minlength=len(self._usable)).reshape(self._shape)
            for cells in (self.cells, self.cells[self.saddles])
        )
        odd = np.zeros(self._shape, bool)
        for turn in (np.asarray, np.transpose):
            between = (np.mod(np.diff(turn(saddles)), 2) == 1) & (np.diff(turn(numbers)) == 0)
            turn(odd)[:, 1:] |= between
            turn(odd)[:, :-1] |= between
        return odd.ravel()

    def _try(self, cells: Ints, starts: Floats) -> None:
        roots = self._steady.newton(starts, self._parameters[cells], iterations=_ITERATIONS)
        found = roots.residuals <= _CONVERGED
        self._add(cells[found], roots.states[found])

    def _add(self, cells: Ints, states: Floats) -> None:
        """Keep those that are new to their cell."""
        logarithms = np.log(states, out=np.full(states.shape, _ABSENT), where=states > 0)
        if (signed := self._steady.compiled.signed).any():
            logarithms[:, signed] = np.arcsinh(1e3 * states[:, signed] / self._typical[signed])
        marks, known = logarithms @ self._weights, len(self.cells)
        near = np.flatnonzero(np.isin(self.cells, cells, kind="table"))
        owners, both = np.append(self.cells[near], cells), np.append(self._marks[near], marks)
        order = np.lexsort((both, owners))
        opens = np.ones(len(order), bool)
        opens[1:] = (np.diff(owners[order]) != 0) | (np.diff(both[order]) > _SAME_ROOT)
        firsts = np.minimum.reduceat(order, np.flatnonzero(opens))
        new = np.sort(firsts[firsts >= len(near)]) - len(near)
        firm, saddles = self._inspect(cells[new], states[new])
        new = new[firm]
        self.cells, self.states = (
            np.append(self.cells, cells[new]),
            np.vstack([self.states, states[new]]),
        )
        self.saddles, self._marks = (
            np.append(self.saddles, saddles[firm]),
            np.append(self._marks, marks[new]),
        )
        self._offered = np.vstack(
            [self._offered, np.zeros((len(self.cells) - known, len(_NEIGHBOURS)), bool)]
        )

    def _inspect(self, cells: Ints, states: Floats) -> tuple[Bools, Bools]:
        """Which roots are firm, and which are saddles.

        On its way to a boundary or along a continuum, Newton's method passes any number of points
        with a tiny residual. Unlike a true root, each would be moved far by roundoff in F.
        """
        firm, saddles = self._searched[cells], np.empty(len(cells), bool)
        signed, size = self._steady.compiled.signed, self._steady.size
        for rows in self._steady.batches(len(cells)):
            local = self._steady.linearise(states[rows], self._parameters[cells[rows]])
            present = (states[rows] != 0) | signed
            blocks = np.where(present[:, None] & present[:, :, None], local.jacobian, np.eye(size))
            with np.errstate(all="ignore"):
                saddles[rows] = np.linalg.det(-local.jacobian) < 0
                errors = np.where(present, local.term_magnitude * self._weights, 0)
                moves = solve_each(blocks, errors[..., None])[..., 0]
                sizes = np.abs(states[rows]) + signed * self._typical
                firm[rows] |= (np.abs(moves) <= _LOOSE * sizes).all(axis=1)
        return firm, saddles
