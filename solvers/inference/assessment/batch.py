"""Many stocks at once, each of which succeeds or fails alone."""

from collections.abc import Sequence
from typing import NamedTuple

from solvers.catalog import surplus_production
from solvers.core.context import ExecutionContext, current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.methods import assess
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.result import AssessedStock, Assessments, Method

# A stock takes up to a second or so, which already hides the cost of sending it to a worker.
_STOCKS_IN_A_CHUNK = 2


class Stock(NamedTuple):
    name: str
    data: StockData
    options: AssessmentOptions
    # Of its data.
    warnings: list[AnswerWarning]


class RefusedStock(NamedTuple):
    name: str
    problem: str


class _OneStock(ExecutionContext):
    """Stops with the whole, but keeps to one thread and leaves progress to the whole."""

    def __init__(self, whole: ExecutionContext) -> None:
        super().__init__(whole.tier, threads=1)
        self._whole = whole

    def check(self) -> None:
        self._whole.check()


def assess_all(
    stocks: Sequence[Stock | RefusedStock], method: Method, confidence: float
) -> Assessments:
    """Return a row for each stock, in order. It is what the stock would get if sent alone."""
    starts = range(0, len(stocks), _STOCKS_IN_A_CHUNK)
    chunks = [stocks[first : first + _STOCKS_IN_A_CHUNK] for first in starts]
    rows = [row for part in current_context().map_chunks(_rows, chunks) for row in part]
    verdicts: list[str | None] = [row.verdict for row in rows]
    counts = ", ".join(f"{verdicts.count(v)} {v}" for v in ("sound", "doubtful", "unreliable"))
    summary = f"Stocks assessed: {len(rows) - verdicts.count(None)} of {len(rows)} ({counts})."
    warnings = [w for row in rows for w in row.warnings if w.code == "catch_only"][:1]
    for verdict, code, words in (
        (None, "failed_stocks", "could not be assessed. Each one's 'problem' says why"),
        ("unreliable", "unreliable_fit", "had an unreliable fit, whose status is undetermined"),
    ):
        if count := verdicts.count(verdict):
            warnings.append(AnswerWarning(code, f"{count} of {len(rows)} stocks {words}."))
    return Assessments(
        model=surplus_production.ENTRY.id,
        parameters={},
        warnings=warnings,
        method=method,
        confidence=confidence,
        summary=summary,
        stocks=rows,
    )


def _rows(stocks: Sequence[Stock | RefusedStock]) -> list[AssessedStock]:
    with _OneStock(current_context()).active():
        return [_row(stock) for stock in stocks]


def _row(stock: Stock | RefusedStock) -> AssessedStock:
    if isinstance(stock, RefusedStock):
        return AssessedStock(stock=stock.name, problem=stock.problem)
    try:
        found = assess(stock.data, stock.options)
    except InputError as error:
        return AssessedStock(stock=stock.name, problem=error.detail)
    return AssessedStock(
        stock=stock.name,
        verdict=found.verdict,
        summary=found.summary,
        unit=found.units.catch,
        reference_points=found.reference_points,
        status=found.status,
        calibrated=found.calibrated,
        advice=found.advice,
        warnings=[*stock.warnings, *found.warnings],
    )
