"""Catch and index series from files, as portals export them and as people save them.

formats/ turns bytes into tables of cells, and an adapter in layouts/ finds the stocks in a table
and the series of each. Only the series that are then selected are read as numbers, so a fault
elsewhere does no harm. Whatever looks like data is read, or is named in a warning or a refusal.
"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import PurePath

from schemas.base import VERSION, Payload
from schemas.series import SeriesChoice
from service.readers.joining import join
from service.readers.names import key, listing, words
from service.readers.roles import assign_roles
from service.readers.selection import select
from service.readers.sources import MOST_FILES, SeriesFile, Sheet, Source, open_files
from service.readers.stocks import Stock, matching, unknown_stock
from service.readers.vocabulary import Role
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError

__all__ = [
    "MOST_FILES",
    "SeriesChoice",
    "SeriesFile",
    "read_all_stocks",
    "read_series",
    "read_stocks",
]

# Where a stock's series are: in each of these sheets, under this entry.
Parts = list[tuple[Sheet, Stock]]


def read_series(files: Sequence[SeriesFile], choice: SeriesChoice) -> Payload:
    """Return the series in the files, joined on year, in the shape of `SeriesAnswer`."""
    chosen = [(sheet, *sheet.choose(choice.stock)) for sheet in open_files(files, choice)]
    if choice.stock and not any(was_named for _, _, was_named in chosen):
        raise unknown_stock(choice.stock, [stock.name for _, stock, _ in chosen if stock.name])
    return _answer([(sheet, stock) for sheet, stock, _ in chosen], choice)


def read_all_stocks(
    files: Sequence[SeriesFile], choice: SeriesChoice
) -> dict[str, Payload | InputError]:
    """Return each stock's series by its name, or the error that stops that stock alone.

    A fault in a whole file is raised. The files are parsed and grouped once.
    """
    answers: dict[str, Payload | InputError] = {}
    for name, parts in _parts_by_stock(open_files(files, choice, every_sheet=True), choice).items():
        current_context().check()
        try:
            answers[name] = _answer(parts, choice) | {"stock": name}
        except InputError as error:
            answers[name] = error.with_traceback(None)
    return answers


def read_stocks(files: Sequence[SeriesFile], choice: SeriesChoice) -> Payload:
    """Return the `stocks` of a request to assess every stock in the files."""
    return {
        name: {"problem": found.detail} if isinstance(found, InputError) else found
        for name, found in read_all_stocks(files, choice).items()
    }


def _parts_by_stock(sheets: list[Sheet], choice: SeriesChoice) -> dict[str, Parts]:
    """Return the parts of each stock. A sheet that names none serves all, unless it is one."""
    nameless = [(s, s.contents.stocks[0]) for s in sheets if not s.contents.stocks[0].name]
    named = [(s, stock) for s in sheets for stock in s.contents.stocks if stock.name]
    stems = [PurePath(sheet.name).stem or "stock" for sheet, _ in nameless]
    if len(sheets) > 1 and len(set(stems)) == len(stems) and all(map(_is_whole, nameless)):
        found = {stem: [part] for stem, part in zip(stems, nameless, strict=True)}
        nameless = []
    else:
        found = {} if named else {stems[0]: []}
    if choice.stock:
        wanted = set(matching([stock for _, stock in named], choice.stock))
        if not wanted:
            raise unknown_stock(choice.stock, [stock.name for _, stock in named])
        found, named = {}, [(sheet, stock) for sheet, stock in named if stock in wanted]
    spellings: dict[tuple[str, ...], str] = {}
    for sheet, stock in named:
        name = spellings.setdefault(tuple(words(stock.name)), stock.name)
        # Two names that differ only in punctuation are one stock in two sheets, but two in one.
        if any(other is sheet for other, _ in found.get(name, ())):
            name = stock.name
        found.setdefault(name, []).append((sheet, stock))
    return {name: parts + nameless for name, parts in found.items()}


def _is_whole(part: tuple[Sheet, Stock]) -> bool:
    """Return whether a sheet has a catch and something beside it, and so can stand alone."""
    sheet, stock = part
    try:
        roles = {series.role for series in sheet.source(stock).reading.series}
    except InputError:
        return True
    return Role.CATCH in roles and len(roles) > 1


def _answer(parts: Parts, choice: SeriesChoice) -> Payload:
    sources: list[Source] = [sheet.source(stock) for sheet, stock in parts]
    names = [stock.name for _, stock in parts if stock.name]
    assign_roles(sources, choice)
    source_of = {series: source for source in sources for series in source.reading.series}
    selection = select(source_of, choice)
    warnings = []
    if len(set(map(key, names))) > 1:
        message = f"The files name different stocks: {listing(names)}. Check that they are one."
        warnings.append(AnswerWarning(code="different_stocks", message=message))
    for source in sources:
        warnings += source.check_rows([s for s in selection.used if source_of[s] is source])
    data, remarks = join(selection, source_of)
    warnings += [w for s in selection.used for w in source_of[s].noticed.get(s, ())]
    warnings += selection.warnings + remarks
    return data | {
        "layout": "+".join(dict.fromkeys(source.reading.layout for source in sources)),
        "stock": next(iter(names), None),
        "warnings": [asdict(warning) for warning in dict.fromkeys(warnings)],
        "version": VERSION,
    }
