"""NOAA's Stock SMART: a column for each series, described by the labelled rows at the top."""

from schemas.series import SeriesChoice
from service.readers.cells import is_missing, year_of
from service.readers.frame import MOST_ROWS_ABOVE_DATA, is_summary
from service.readers.names import key, label
from service.readers.reading import Reading, Series, model_output
from service.readers.stocks import choose_stock, group_stocks
from service.readers.table import Cell, Row, Table
from service.readers.vocabulary import Role
from solvers.core.errors import InputError

_ROLES = {"catch": Role.CATCH, "index": Role.INDEX, "abundance": Role.INDEX}
_EDITION = ("assessmentyear", "assessmentmonth", "assessmentid")
_LABELS = {"stockname", "stockid", "parameter", "description", "unit", *_EDITION}


def read(table: Table, choice: SeriesChoice) -> Reading | None:
    top = table.rows[:MOST_ROWS_ABOVE_DATA]
    corners = (c for row in top for c, cell in enumerate(row.cells) if key(cell) == "stockname")
    side = next(corners, 0)
    heads = {key(row.at(side)): row for row in top if key(row.at(side)) in _LABELS}
    if not heads.keys() >= {"stockname", "parameter"}:
        return None

    def about(column: int, *labels: str) -> tuple[Cell, ...]:
        return tuple(heads[name].at(column) if name in heads else "" for name in labels)

    parameters = [key(cell) for cell in heads["parameter"].cells]
    year = parameters.index("year") if "year" in parameters else side + 1
    columns = [c for c, name in enumerate(parameters) if name and c not in (side, year)]
    if not columns:
        return None
    stocks = group_stocks(
        (column, about(column, "stockname"), about(column, *_EDITION), about(column, "stockid"))
        for column in columns
    )
    stock, chosen = choose_stock(stocks, choice.stock)
    last_head = max(row.number for row in heads.values())
    body = [row for row in table.rows if row.number > last_head and not is_summary(row, year)]
    for row in body:
        if year_of(row.at(year)) is not None and len(row.cells) != len(parameters):
            raise InputError(
                f"Row {row.number} has {len(row.cells)} cells for {len(parameters)} headings. "
                "Send the workbook as it was downloaded."
            )
    series = [
        _series(body, year, column, *map(label, about(column, "parameter", "description", "unit")))
        for column in stock.members
    ]
    values = (row.at(column) for row in body for column in columns)
    return Reading("stock-smart", series, stock.name, chosen, all_values=values)


def _series(
    body: list[Row], year: int, column: int, parameter: str, description: str, unit: str
) -> Series:
    # All stocks share the years, so most of a column is blank.
    rows = [row for row in body if not is_missing(row.at(column))]
    is_estimate = key(parameter) == "abundance"
    return Series(
        parameter,
        _ROLES.get(key(parameter), Role.OTHER),
        rows,
        [row.at(year) for row in rows],
        [row.at(column) for row in rows],
        column,
        unit,
        rank=int(is_estimate),
        aliases=(description,),
        caveat=model_output(parameter) if is_estimate else None,
    )
