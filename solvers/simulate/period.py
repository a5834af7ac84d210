"""The period with which a scenario is forced, read from its equations, schedules and events.

Each part of an equation is known as slope · t + a periodic function, or else to fade or to drift.
No state is probed, so a season that acts only on a large stock is found like any other.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np
import symengine as se
from symengine.lib.symengine_wrapper import Relational

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, located
from solvers.model.calculus import distinct_parts
from solvers.model.compiled import CompiledModel
from solvers.model.functions import Expr, as_number, is_condition
from solvers.model.scenario import Scenario
from solvers.model.scope import TIME

# A common period holds at most this many of either period: enough for the days of two years.
_MOST_REPEATS = 1000
# Periods are commensurate, and slopes cancel, to within this share: a few digits above roundoff.
_EXACT_WITHIN = 1e-10
_WAVES = {se.sin: 2 * math.pi, se.cos: 2 * math.pi, se.tan: math.pi}


def forcing_periods(scenario: Scenario, parameters: Floats) -> Floats:
    """Return the common period of the equations, schedules and events, for each row of parameters.

    It is 0 where nothing repeats in the long run. An event that a state triggers has no period.
    """
    compiled, forcing = scenario.compiled, scenario.forcing
    if not forcing and not _has_waves(compiled):
        return np.zeros(len(parameters))
    reader = _Reader(scenario, parameters)
    course = _joined([*map(reader.bounded, compiled.equations), *reader.forcing_courses()])
    periods = course.period + np.zeros(len(parameters))
    if periods.any() and course.transient:
        raise InputError(
            "The equations repeat, but they also change with t in a way that does not, so they "
            "have no period. Use 'trajectory', or leave out the trend or the one-off change.",
            "model",
        )
    if scenario.model.discrete:
        periods = np.where(periods > 0, np.round(_common(periods, np.ones(1))), 0.0)
        # What repeats at every step of a map is constant.
        return periods if forcing else np.where(periods > 1, periods, 0.0)
    return periods


@lru_cache(maxsize=48)
def _has_waves(compiled: CompiledModel) -> bool:
    """Return whether t stands inside any function that can repeat."""
    parts = distinct_parts(compiled.equations) if compiled.depends_on_time else ()
    return any(TIME in p.free_symbols and isinstance(p, (se.floor, *_WAVES)) for p in parts)


def is_forced(scenario: Scenario) -> bool:
    """Return whether its equations, schedules or events repeat with a period."""
    return bool(forcing_periods(scenario, scenario.parameters[None])[0])


@dataclass(frozen=True)
class _Course:
    """How an expression goes in the long run, at fixed states: slope · t + a periodic function."""

    slope: Floats = field(default_factory=lambda: np.zeros(1))
    period: Floats = field(default_factory=lambda: np.zeros(1))
    # Whether it has some other dependence on t, as t² and exp(−t) do.
    transient: bool = False
    # Whether it tends to zero.
    fades: bool = False


def _common(first: Floats, second: Floats) -> Floats:
    """Return the least common multiple of two periods in each row, where 0 stands for none."""
    if not (first.any() and second.any()):
        return first + second
    pairs, places = np.unique(
        np.column_stack(np.broadcast_arrays(first, second)), axis=0, return_inverse=True
    )
    return np.array([_multiple(*sorted(pair)) for pair in pairs.tolist()])[places.ravel()]


def _multiple(short: float, long: float) -> float:
    if not short:
        return long
    ratio = Fraction(long / short).limit_denominator(_MOST_REPEATS)
    whole = ratio.denominator == 1 or ratio.numerator <= _MOST_REPEATS
    if not (whole and math.isclose(ratio, long / short, rel_tol=_EXACT_WITHIN)):
        raise InputError(
            f"The periods {short:.10g} and {long:.10g} have no common multiple within "
            f"{_MOST_REPEATS:,} repeats, so the forcing has no period. Write them exactly, as "
            "2*pi or 1/12, or use 'trajectory'.",
            "model",
        )
    return long * ratio.denominator


def _joined(courses: Iterable[_Course]) -> _Course:
    """Return the course of some function of these, of which nothing more is known."""
    courses = list(courses)
    return _Course(
        period=reduce(_common, (course.period for course in courses), np.zeros(1)),
        transient=any(course.transient or course.slope.any() for course in courses),
    )


class _Reader:
    """Finds the course of any expression of a scenario, for rows of parameters."""

    def __init__(self, scenario: Scenario, parameters: Floats) -> None:
        self._compiled = compiled = scenario.compiled
        self._forcing = forcing = scenario.forcing
        self._inputs = compiled.inputs(np.ones(compiled.state_count), parameters)
        self._known = {TIME: _Course(slope=np.ones(1))}
        symbols = compiled.scope.parameters
        changed = {*forcing.schedules, *(name for event in forcing.events for name in event.set)}
        self._fixed = {symbol for name, symbol in symbols.items() if name not in changed}
        for number, event in enumerate(forcing.events):
            for name in event.set.keys() & symbols.keys() if event.every else ():
                # A clock: a parameter that is set to t keeps pace with it, in steps.
                value = self._course(self._read(event.set[name], number, "set", name))
                if value.slope.any():
                    period = _common(value.period, np.array([event.every]))
                    self._known = {
                        symbol: course for symbol, course in self._known.items() if symbol.is_Symbol
                    } | {symbols[name]: replace(value, period=period)}
            for name in event.set.keys() & symbols.keys() if event.when else ():
                if self._read(event.set[name], number, "set", name) == TIME:
                    self._known[symbols[name]] = self._known[TIME]

    def forcing_courses(self) -> list[_Course]:
        """Return the courses of the schedules, and of the events with what they test and set."""
        forcing, symbols = self._forcing, self._compiled.scope.parameters
        periods = [schedule.period for schedule in forcing.schedules.values()]
        periods += [event.every for event in forcing.events]
        courses = [_Course(period=np.array([period])) for period in periods if period]
        for number, event in enumerate(forcing.events):
            if event.when:
                courses.append(self.bounded(self._read(event.when, number, "when")))
            for name, text in event.set.items():
                course = self._course(self._read(text, number, "set", name))
                courses.append(replace(course, slope=np.zeros(1)) if name in symbols else course)
        return courses

    def bounded(self, expr: Expr) -> _Course:
        """Return an expression's course, with any slope counted as a transient."""
        return _joined([self._course(expr)])

    def _read(self, text: str, *path: str | int) -> Expr:
        with located("events", *path):
            return self._compiled.expression(text)

    def _value(self, expr: Expr) -> Floats | None:
        """Return its value in each row, or None if it changes during a run."""
        if not expr.free_symbols <= self._fixed:
            return None
        if expr.is_Number:
            return np.array([float(expr)])
        return self._compiled.compile([as_number(expr)])(self._inputs)[:, 0]

    def _course(self, expr: Expr) -> _Course:
        if expr not in self._known:
            if self._known.keys().isdisjoint(expr.free_symbols):
                return _Course()
            course = self._derive(expr)
            if not np.isfinite(course.slope + course.period).all():
                raise InputError("A period in the equations comes to 0 or has no value.", "model")
            self._known[expr] = course
        return self._known[expr]

    def _derive(self, expr: Expr) -> _Course:
        if expr.is_Add:
            return self._sum(expr.args)
        if expr.is_Mul:
            return self._product(expr)
        if isinstance(expr, se.Piecewise):
            return self._choice(expr)
        if isinstance(expr, Relational):
            return _joined([self._sum([expr.args[0], -expr.args[1]])])
        if isinstance(expr, se.floor) or type(expr) in _WAVES:
            return self._repeating(expr, _WAVES.get(type(expr), 1.0))
        if expr.is_Pow:
            return self._power(*expr.args)
        return _joined(map(self._course, expr.args))

    def _sum(self, terms: Iterable[Expr]) -> _Course:
        courses = list(map(self._course, terms))
        slopes = np.array(np.broadcast_arrays(*(course.slope for course in courses)))
        slope = slopes.sum(axis=0)
        return replace(
            _joined(replace(course, slope=np.zeros(1)) for course in courses),
            slope=np.where(np.abs(slope) > _EXACT_WITHIN * np.abs(slopes).max(axis=0), slope, 0.0),
            fades=all(course.fades for course in courses),
        )

    def _product(self, expr: Expr) -> _Course:
        moving = [part for part in expr.args if not part.free_symbols <= self._fixed]
        factor = self._value(se.Mul(*(part for part in expr.args if part not in moving)))
        if factor is None or not factor.any():
            return _Course()
        courses = list(map(self._course, moving))
        if len(courses) == 1:
            slope = courses[0].slope
            return replace(courses[0], slope=slope * factor if slope.any() else slope)
        lasting = _joined(course for course in courses if not course.fades)
        if any(course.fades for course in courses) and not lasting.transient:
            return _Course(transient=True, fades=True)
        return _joined(courses)

    def _power(self, base: Expr, exponent: Expr) -> _Course:
        inner, power = self._course(base), self._course(exponent)
        if base == se.E and (power.slope < 0).all() and not power.transient:
            return _Course(transient=True, fades=True)
        if exponent.is_Number and float(exponent) < 0 and inner.slope.all():
            return _Course(transient=True, fades=True)
        if exponent.is_Number and float(exponent) % 2 == 0 and isinstance(base, se.sin | se.cos):
            return self._repeating(base, math.pi)
        return _joined([inner, power])

    def _repeating(self, expr: Expr, cycle: float) -> _Course:
        """Return the course of a floor or a wave, which repeats as its argument gains `cycle`."""
        inner = self._course(expr.args[0])
        if inner.transient and not inner.fades:
            raise InputError(
                "The equations oscillate at a pace that changes, so they have no period. "
                "Use 'trajectory'.",
                "model",
            )
        own = cycle / np.where(inner.slope != 0, np.abs(inner.slope), np.inf)
        slope = inner.slope if isinstance(expr, se.floor) else np.zeros(1)
        return _Course(slope, _common(inner.period, own), inner.transient)

    def _choice(self, expr: Expr) -> _Course:
        first, condition, second = expr.args[:3]
        if isinstance(second, se.sin | se.cos) and first == -second and second in condition.args:
            return self._repeating(second, math.pi)
        if (held := self._value(condition)) is not None and held.min() == held.max():
            return self._course(first if held[0] else second)
        if isinstance(condition, se.StrictLessThan | se.LessThan):
            gap = self._sum([condition.args[1], -condition.args[0]])
            if not gap.transient and ((gap.slope > 0).all() or (gap.slope < 0).all()):
                return replace(self._course(first if gap.slope[0] > 0 else second), transient=True)
        branches = [self._course(part) for part in expr.args if not is_condition(part)]
        if all(np.array_equal(branch.slope, branches[0].slope) for branch in branches):
            level = [replace(branch, slope=np.zeros(1)) for branch in branches]
            return replace(_joined([*level, self._course(condition)]), slope=branches[0].slope)
        return _joined([*branches, self._course(condition)])
