"""One adapter for each layout. Each returns None for a table that is not its own."""

from schemas.series import SeriesChoice
from service.readers.frame import find_frame
from service.readers.layouts import fishstatj, ices, known, plain, ram_legacy, stock_smart, wide
from service.readers.reading import Contents
from service.readers.table import Table

# These have no single row of headings above a column of years.
_OF_TABLES = (stock_smart.read, fishstatj.read)
_OF_FRAMES = (
    ices.read,
    ram_legacy.read,
    known.read_cmsy,
    known.read_erddap,
    known.read_own,
    known.read_openfisheries,
)


def read_layout(table: Table, choice: SeriesChoice) -> Contents | None:
    """Return the stocks in a table, or None if it has no years."""
    for read_table in _OF_TABLES:
        if contents := read_table(table, choice):
            return contents
    frame = find_frame(table, choice)
    if frame is None:
        return wide.read(table, choice)
    # A request that names the series itself overrules what a layout would make of them.
    for read_frame in () if choice.series_column else _OF_FRAMES:
        if contents := read_frame(frame):
            return contents
    return plain.read(frame)
