"""NOAA's Stock SMART: a column for each series, described by the labelled rows at the top."""

from schemas.series import SeriesChoice
from service.readers.cells import is_missing, year_of
from service.readers.frame import MOST_ROWS_ABOVE_DATA, is_summary, rows_not_read
from service.readers.names import key, label
from service.readers.reading import Contents, Reading, Series, model_output
from service.readers.stocks import Stock, choose_stock, group_stocks
from service.readers.table import Row, Table
from service.readers.vocabulary import Role
from solvers.core.errors import InputError

_ROLES = {"catch": Role.CATCH, "index": Role.INDEX, "abundance": Role.INDEX}
_EDITION = ("assessmentyear", "assessmentmonth", "assessmentid")
_LABELS = {
    "stockname",
    "stockid",
    "parameter",
    "category",
    "description",
    "unit",
    "primary",
    *_EDITION,
}


def read(table: Table, choice: SeriesChoice) -> Contents | None:
    """Return the stocks, with an entry for each assessment, or None for another layout."""
    top = table.rows[:MOST_ROWS_ABOVE_DATA]
    corners = (c for row in top for c, cell in enumerate(row.cells) if key(cell) == "stockname")
    side = next(corners, 0)
    heads = {key(row.at(side)): row for row in top if key(row.at(side)) in _LABELS}
    if "category" in heads:
        heads.setdefault("parameter", heads["category"])
    if not heads.keys() >= {"stockname", "parameter"}:
        return None

    parameters = [key(cell) for cell in heads["parameter"].cells]
    year = parameters.index("year") if "year" in parameters else side + 1
    columns = [c for c, name in enumerate(parameters) if name and c not in (side, year)]
    if not columns:
        return None
    # Each column's description is turned into a row, numbered by that column.
    order = ("stockname", "stockid", *_EDITION, "parameter", "description", "unit", "primary")
    described = [
        Row(
            number=column, cells=[heads[name].at(column) if name in heads else "" for name in order]
        )
        for column in columns
    ]
    stocks = group_stocks(described, names=[0], editions=[2, 3, 4], aliases=[1])
    last_head = max(row.number for row in heads.values())
    body = [row for row in table.rows if row.number > last_head and not is_summary(row, year)]
    for row in body:
        if year_of(row.at(year)) is not None and len(row.cells) != len(parameters):
            raise InputError(
                f"Row {row.number} has {len(row.cells)} cells for {len(parameters)} headings. "
                "Send the workbook as it was downloaded."
            )
    totals = [row for row in table.rows if row.number > last_head and is_summary(row, year)]

    def read_stock(stock: Stock) -> Reading:
        return Reading(
            layout="stock-smart",
            series=[_series(body, year, column) for column in stock.members],
            value_columns=columns,
            warnings=rows_not_read(totals),
        )

    return Contents(
        headings=[],
        rows=body,
        list_stocks=lambda: stocks,
        choose=lambda wanted: choose_stock(stocks, wanted),
        read=read_stock,
    )


def _series(body: list[Row], year: int, described: Row) -> Series:
    column = described.number
    parameter, description, unit, primary = map(label, described.cells[-4:])
    # All stocks share the years, so most of a column is blank.
    rows = [row for row in body if not is_missing(row.at(column))]
    is_estimate = key(parameter) == "abundance"
    return Series(
        name=parameter,
        role=_ROLES.get(key(parameter), Role.OTHER),
        rows=rows,
        years=[row.at(year) for row in rows],
        cells=[row.at(column) for row in rows],
        column=column,
        unit=unit,
        rank=2 * is_estimate + (key(primary) == "n"),
        aliases=(description,),
        caveat=model_output(parameter) if is_estimate else None,
    )
