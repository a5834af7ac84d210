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
from solvers.equilibria.find import solve_equilibria
from solvers.equilibria.system import steady_state_of
from solvers.longrun.runs import typical_state
from solvers.model.scenario import Scenario

# Full searches. These are empirical, and trade time against the chance of missing a small region:
# every cell of a small grid, or else so many across it, and so many on each border in each round.
_ALL_SEARCHED_UP_TO = 36
_SPREAD_SEARCHES, _BORDER_SEARCHES, _BORDER_ROUNDS = 8, 6, 12
# The steps of a sequence that covers a square evenly: the plastic number's first inverse powers.
_SPREAD = np.array([0.7548776662, 0.5698402910])
# A neighbour's root is a close start, so Newton's method must reach roundoff in a few steps.
_ITERATIONS, _CONVERGED = 16, 1e-13
# Roots whose keys, which are sums of logarithms, differ by less than this are one.
_SAME_KEY = 1e-7
# A root is ill-conditioned if it magnifies roundoff in F by more than this.
_WORST_CONDITION = 1e7
# Keys jump where they change by this multiple of the changes beside, and by this much more.
_JUMP_FACTOR, _LEAST_JUMP = 1.5, 1e-2
# A root may spread along a winding region, this many times the grid's height plus its width.
_LONGEST_SPREAD = 4
# A signed state's key is logarithmic above this share of its typical size.
_LINEAR_SHARE = 1e-3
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
        # Irrational, so that different roots do not share a key.
        self._weights = 1 + np.sqrt(np.arange(2, self._steady.size + 2) * np.pi) % 1
        self._searched = ~self._usable
        self.warnings: list[AnswerWarning] = []
        self.cells, self.states = np.empty(0, np.int64), np.empty((0, self._steady.size))
        # Sure to be unstable, since the determinant's sign shows a real root that grows.
        self.saddles = np.empty(0, bool)
        # One number that tells a cell's roots apart, and which neighbours have tried each root.
        self._keys, self._offered = np.empty(0), np.empty((0, len(_NEIGHBOURS)), bool)

        anchors = self._anchors()
        self._search(anchors)
        self._start_from_nearest(anchors)
        for _ in range(_BORDER_ROUNDS):
            borders = self._exchange(), self._unexplained()
            known = len(self.cells)
            for border in borders:
                cells = np.flatnonzero(border & ~self._searched)
                # In pairs, since a stride alone can pick every cell from one side of the border.
                stride = len(cells) // _BORDER_SEARCHES
                picked = np.arange(stride // 2, len(cells), stride + 1)
                self._search(cells[np.union1d(picked, picked[::2] - 1)])
            if len(self.cells) == known:
                break

    def _anchors(self) -> Ints:
        """Return the cells to search first."""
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
        """Add the roots of a full search at each cell."""
        self._searched[cells] = True
        owners, states = [], []
        for cell in cells.tolist():
            found = solve_equilibria(self._scenario.with_parameters(self._parameters[cell]))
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
            self._solve_from(cells[targets], self.states[roots])

    def _exchange(self) -> Bools:
        """Return the cells that still differ from a neighbour, after trying each other's roots."""
        for _ in range(_LONGEST_SPREAD * sum(self._shape)):
            current_context().check()
            unlike = self._unlike_neighbours()
            roots, sides = np.nonzero(unlike[self.cells] & ~self._offered)
            if not len(roots):
                break
            self._offered[roots, sides] = True
            strides = np.array(_NEIGHBOURS) @ [self._shape[1], 1]
            self._solve_from(self.cells[roots] + strides[sides], self.states[roots])
        return np.asarray(unlike.any(axis=1))

    def _unlike_neighbours(self) -> Bools:
        """Return where the roots differ in number, or jump, indexed [cell, side]."""
        count, usable = len(self._usable), self._usable.reshape(self._shape)
        numbers = np.bincount(self.cells, minlength=count).reshape(self._shape)
        totals = np.bincount(self.cells, self._keys, count).reshape(self._shape)
        unlike = np.zeros((*self._shape, len(_NEIGHBOURS)), bool)
        for side, orient in ((0, np.asarray), (2, np.transpose)):
            jumps = np.abs(np.diff(orient(totals)))
            # The smaller of the jumps on either side of each.
            beside = np.zeros_like(jumps)
            beside[:, 1:] = jumps[:, :-1]
            beside[:, :-1] = np.where(
                np.arange(jumps.shape[1] - 1),
                np.minimum(beside[:, :-1], jumps[:, 1:]),
                jumps[:, 1:],
            )
            differs = (np.diff(orient(numbers)) != 0) | (
                jumps > _JUMP_FACTOR * beside + _LEAST_JUMP
            )
            differs &= orient(usable)[:, 1:] & orient(usable)[:, :-1]
            orient(unlike[..., side])[:, :-1] = orient(unlike[..., side + 1])[:, 1:] = differs
        return unlike.reshape(count, -1)

    def _unexplained(self) -> Bools:
        """Return cells beside which a real eigenvalue changes sign, yet no root comes or goes."""
        numbers, saddles = (
            np.bincount(cells, minlength=len(self._usable)).reshape(self._shape)
            for cells in (self.cells, self.cells[self.saddles])
        )
        odd = np.zeros(self._shape, bool)
        for orient in (np.asarray, np.transpose):
            between = (np.mod(np.diff(orient(saddles)), 2) == 1) & (np.diff(orient(numbers)) == 0)
            orient(odd)[:, 1:] |= between
            orient(odd)[:, :-1] |= between
        return odd.ravel()

    def _solve_from(self, cells: Ints, starts: Floats) -> None:
        roots = self._steady.newton(starts, self._parameters[cells], iterations=_ITERATIONS)
        found = roots.residuals <= _CONVERGED
        self._add(cells[found], roots.states[found])

    def _add(self, cells: Ints, states: Floats) -> None:
        """Add the roots that are new to their cell. One sort by key serves all cells at once."""
        logarithms = np.log(states, out=np.full(states.shape, _ABSENT), where=states > 0)
        if (signed := self._steady.compiled.signed).any():
            units = _LINEAR_SHARE * self._typical[signed]
            logarithms[:, signed] = np.arcsinh(states[:, signed] / units)
        keys = logarithms @ self._weights
        near = np.flatnonzero(np.isin(self.cells, cells, kind="table"))
        owners, both = np.append(self.cells[near], cells), np.append(self._keys[near], keys)
        order = np.lexsort((both, owners))
        opens = np.ones(len(order), bool)
        opens[1:] = (np.diff(owners[order]) != 0) | (np.diff(both[order]) > _SAME_KEY)
        firsts = np.minimum.reduceat(order, np.flatnonzero(opens))
        new = np.sort(firsts[firsts >= len(near)]) - len(near)
        conditioned, saddles = self._inspect(cells[new], states[new])
        new = new[conditioned]
        self.cells = np.append(self.cells, cells[new])
        self.states = np.vstack([self.states, states[new]])
        self.saddles = np.append(self.saddles, saddles[conditioned])
        self._keys = np.append(self._keys, keys[new])
        self._offered = np.vstack([self._offered, np.zeros((len(new), len(_NEIGHBOURS)), bool)])

    def _inspect(self, cells: Ints, states: Floats) -> tuple[Bools, Bools]:
        """Return which roots are well conditioned, and which are saddles.

        On its way to a boundary or along a continuum, Newton's method passes any number of points
        with a tiny residual. Unlike a true root, each would be moved far by roundoff in F.
        """
        conditioned, saddles = self._searched[cells], np.empty(len(cells), bool)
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
                conditioned[rows] |= (np.abs(moves) <= _WORST_CONDITION * sizes).all(axis=1)
        return conditioned, saddles
