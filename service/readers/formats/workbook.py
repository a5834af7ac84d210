"""Workbooks: xlsx, which is measured before it is opened, and xls, xlsb and ods."""

import json
import re
import signal
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from xml.parsers import expat

from python_calamine import CalamineError

from service.readers.cells import UNSAVED_FORMULA
from service.readers.formats import sheets
from service.readers.formats.archive import (
    ARCHIVE_DAMAGE,
    MOST_UNPACKED_BYTES,
    check_unpacked,
    unzipped,
)
from service.readers.formats.gauge import MOST_WORKBOOK_CELLS, Gauge, Oddities, Place, check_cells
from service.readers.names import some
from service.readers.table import Table, collect_rows
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError

_DAMAGE = (*ARCHIVE_DAMAGE, expat.ExpatError, CalamineError, LookupError, OverflowError)
_SECONDS_BETWEEN_POLLS, _MOST_POLLS = 0.25, 480
_ODS_UNSAVED = re.compile(rb"<table:table-cell(?![^<>]*:value-type=)[^<>]*table:formula=[^<>]*/>")
_UNREADABLE = (
    "The workbook is damaged, cut short or protected by a password, or has a cell that cannot be "
    "read, such as a date out of range. Save it again, or as CSV; with curl, send it with "
    "--data-binary or -F, since -d drops bytes."
)


def read_xlsx(content: bytes, names: list[str]) -> list[Table]:
    """Return a table for each sheet. `names` are the parts of the archive."""
    try:
        gauge = Gauge()
        # Shared strings come first, since the sheets refer to them.
        for name, xml in unzipped(
            content, sorted(names, key=lambda n: "sharedstrings" not in n.lower())
        ):
            current_context().check()
            if b"sheetData" in xml or re.search(r"sharedstrings\.xml|workbook\.xml", name.lower()):
                gauge.measure(name, xml)
        return _tables(sheets.grids(content), gauge.oddities())
    except _DAMAGE:
        raise InputError(_UNREADABLE) from None
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if type(error).__name__ == "PanicException":
            raise InputError(_UNREADABLE) from None
        raise


def read_ods(content: bytes) -> list[Table]:
    """Return a table for each sheet of an OpenDocument workbook."""
    tables = read_apart(content)
    if any(_ODS_UNSAVED.search(xml) for _, xml in unzipped(content, ["content.xml"])):
        message = (
            "Some formulas have no saved value, and were read as blank. Open the workbook in a "
            "spreadsheet program and save it, which calculates them."
        )
        for table in tables:
            table.warnings.append(AnswerWarning(code="cells_not_read", message=message))
    return tables


def read_apart(content: bytes) -> list[Table]:
    """Return a table for each sheet, read by a process of its own.

    A few bytes can make calamine ask for more memory than there is, which ends its process.
    """
    limits = map(str, (MOST_WORKBOOK_CELLS, MOST_UNPACKED_BYTES))
    command = [sys.executable, "-P", sheets.__file__, *limits]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as child:
        try:
            output = _output(child, content)
        finally:
            child.kill()
    if child.returncode in (sheets.TOO_LARGE, -signal.SIGABRT):
        check_cells(MOST_WORKBOOK_CELLS + 1)
    if child.returncode:
        raise InputError(_UNREADABLE)
    return _tables(json.loads(output), {})


def _output(child: "subprocess.Popen[bytes]", content: bytes) -> bytes:
    # A second call of `communicate` does not go on with the input, so that is written here.
    assert child.stdin
    with suppress(BrokenPipeError), child.stdin:
        child.stdin.write(content)
    child.stdin = None
    for _ in range(_MOST_POLLS):
        with suppress(subprocess.TimeoutExpired):
            return child.communicate(timeout=_SECONDS_BETWEEN_POLLS)[0]
        current_context().check()
    raise InputError("The workbook takes too long to read. Save the sheet as CSV.")


def _tables(grids: Iterable[tuple[str, sheets.Grid]], odd: dict[str, Oddities]) -> list[Table]:
    tables: list[Table] = []
    cells = 0
    for name, grid in grids:
        oddities = odd.get(name, Oddities())
        for row, column in oddities.unsaved:
            grid += [[] for _ in range(row - len(grid))]
            grid[row - 1] += [""] * (column - len(grid[row - 1]))
            grid[row - 1][column - 1] = f"{UNSAVED_FORMULA}{_address((row, column))}"
        width = max(map(len, grid), default=0)
        cells += width * len(grid)
        check_cells(cells)
        check_unpacked(0, parts=len(tables))
        for values in grid:
            values.extend([""] * (width - len(values)))
        table = Table(rows=collect_rows(enumerate(grid, start=1)), format="workbook", sheet=name)
        if oddities.errors:
            cited = some(map(_address, oddities.errors))
            message = (
                f"These cells hold an error, such as #DIV/0!, and were read as blank: {cited}."
            )
            table.warnings.append(AnswerWarning(code="cells_not_read", message=message))
        tables.append(table)
    if not tables:
        raise InputError("The workbook has no worksheet. Send one that holds the table.")
    return tables


def _address(place: Place) -> str:
    row, column = place
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
