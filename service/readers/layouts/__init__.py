"""One adapter for each layout. Each returns None for a table that is not its own."""

from schemas.series import SeriesChoice
from service.readers.frame import find_frame
from service.readers.layouts import (
    cmsy,
    erddap,
    fishstatj,
    ices,
    openfisheries,
    plain,
    ram_legacy,
    series_json,
    stock_smart,
    wide,
)
from service.readers.reading import Reading
from service.readers.table import Table

# These have no single row of headings above a column of years.
_OF_TABLES = (stock_smart.read, fishstatj.read)
_OF_FRAMES = (
    ices.read,
    ram_legacy.read,
    cmsy.read,
    erddap.read,
    series_json.read,
    openfisheries.read,
)


def read_layout(table: Table, choice: SeriesChoice) -> Reading | None:
    """Return the series of the chosen stock, or None if the table has no years."""
    for read_table in _OF_TABLES:
        if reading := read_table(table, choice):
            return reading
    frame = find_frame(table, choice)
    if frame is None:
        return wide.read(table, choice)
    for read_frame in _OF_FRAMES:
        if reading := read_frame(frame):
            return reading
    return plain.read(frame)
