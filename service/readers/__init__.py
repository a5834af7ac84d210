"""Catch and index series from files, as portals export them and as people save them.

formats/ turns bytes into tables of cells, and an adapter in layouts/ finds the series in a table.
Only the series that are then selected are read as numbers, so a fault elsewhere does no harm.
"""

from collections.abc import Sequence
from dataclasses import asdict

from schemas.base import VERSION, Payload
from schemas.series import SeriesChoice
from service.readers.joining import join
from service.readers.names import key, listing
from service.readers.roles import assign_roles
from service.readers.selection import select
from service.readers.sources import SeriesFile, Source, open_files
from service.readers.stocks import unknown_stock
from solvers.core.errors import AnswerWarning, InputError

__all__ = ["MOST_FILES", "SeriesChoice", "SeriesFile", "read_series"]

MOST_FILES = 20


def read_series(files: Sequence[SeriesFile], choice: SeriesChoice) -> Payload:
    """Return the series in the files, joined on year, in the shape of `SeriesAnswer`."""
    if not 1 <= len(files) <= MOST_FILES:
        raise InputError(f"Send from 1 to {MOST_FILES} files; there are {len(files)}.", "file")
    sources = open_files(list(files), choice)
    stock, warnings = _stock(sources, choice.stock)
    assign_roles(sources, choice)
    source_of = {series: source for source in sources for series in source.reading.series}
    selection = select(source_of, choice)
    for source in sources:
        warnings += source.warnings([s for s in selection.used if source_of[s] is source])
    data, remarks = join(selection, source_of)
    warnings += selection.warnings + remarks
    return data | {
        "layout": "+".join(dict.fromkeys(source.reading.layout for source in sources)),
        "stock": stock,
        "warnings": [asdict(warning) for warning in dict.fromkeys(warnings)],
        "version": VERSION,
    }


def _stock(sources: list[Source], wanted: str | None) -> tuple[str | None, list[AnswerWarning]]:
    names = [source.reading.stock for source in sources if source.reading.stock]
    if wanted and not any(source.reading.stock_was_chosen for source in sources):
        raise unknown_stock(wanted, names)
    if len(set(map(key, names))) > 1:
        message = f"The files name different stocks: {listing(names)}. Check that they are one."
        return names[0], [AnswerWarning("different_stocks", message)]
    return next(iter(names), None), []
