"""POST /v1/assessments."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from schemas.assessment import SIMULATED, AssessmentSettings
from schemas.base import InvalidFieldsError, Payload, Schema
from schemas.series import SeriesData
from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.inference.assessment.batch import RefusedStock, Stock, assess_all
from solvers.inference.assessment.result import Assessments

_MOST_STOCKS = 20_000
_MOST_FITS = {"request": 300, "job": 200_000}


class UnreadableStock(Schema):
    """A stock whose series could not be read from a file."""

    problem: str


def _or_unreadable(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """Return a stock's series, or else their fault, which must not fail the other stocks."""
    if isinstance(given, dict) and "problem" in given:
        return handler(given)
    try:
        return SeriesData.model_validate(given)
    except ValidationError as error:
        fault = InvalidFieldsError.of(error, given)
        place = f" (at {'/'.join(map(str, fault.path))})" if fault.path else ""
        return UnreadableStock(problem=f"{fault.detail.removesuffix('.')}{place}.")


StockSeries = Annotated[SeriesData | UnreadableStock, WrapValidator(_or_unreadable)]


class AssessmentsRequest(AssessmentSettings):
    """Status and MSY of many stocks at once.

    Assesses each stock by the same method, and gives a row for each. A stock that cannot be read
    or assessed fails only its own row. Rows have no projection, samples or hindcast.
    """

    examples: ClassVar[dict[str, Payload]] = {
        "A simulated stock, and the same five years earlier": {
            "stocks": {
                "To 2024": SIMULATED,
                "To 2019": {
                    "year": SIMULATED["year"][:-5],
                    "catch": SIMULATED["catch"][:-5],
                    "indices": {"cpue": SIMULATED["indices"]["cpue"][:-5]},
                },
            },
            "bootstrap": 100,
            "retrospective": 0,
        }
    }

    stocks: dict[str, StockSeries] = Field(min_length=1, max_length=_MOST_STOCKS)
    """Each stock's series, under its name."""

    def solve(self) -> Assessments:
        fits = len(self.stocks)
        if self.method != "catch-only":
            fits *= 1 + max(self.retrospective, self.hindcast)
        current_context().require(fits, "fits, with their peels", "stocks", **_MOST_FITS)
        self.refuse_conflicts()
        stocks = [self._stock(name, given) for name, given in self.stocks.items()]
        result = assess_all(stocks, self.method, self.confidence)
        return replace(result, warnings=[*self.unused_fields(), *result.warnings])

    def _stock(self, name: str, given: SeriesData | UnreadableStock) -> Stock | RefusedStock:
        if isinstance(given, UnreadableStock):
            return RefusedStock(name, given.problem)
        options = replace(self.options(given), projection=None, samples=0)
        try:
            data, warnings = self.stock_data(given)
        except InputError as error:
            return RefusedStock(name, error.detail)
        return Stock(name, data, options, warnings)
