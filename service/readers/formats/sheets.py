"""A workbook's cells, from calamine.

This file is also run as a program, for the formats whose size cannot be measured beforehand. It
therefore imports nothing of Shoal's.
"""

import io
import json
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

Grid = list[list[str | float]]
# Enough for the most cells that a workbook may have, in calamine and again in Python.
_MOST_MEMORY_BYTES = 2**30
TOO_LARGE = 3


def grids(content: bytes) -> Iterator[tuple[str, Grid]]:
    """Yield each worksheet's name and its cells, from A1."""
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
        for sheet in workbook.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet:
                rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield sheet.name, [[_cell(value) for value in row] for row in rows]


def _cell(value: Any) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()


def _main(most_cells: int, most_bytes: int) -> None:
    """Write the grids of the workbook on stdin as JSON, within a limit on memory."""
    with suppress(ValueError, OSError):  # macOS has no such limit.
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        found = list(grids(sys.stdin.buffer.read()))
        cells = sum(len(row) for _, grid in found for row in grid)
        text = json.dumps(found) if cells <= most_cells else ""
    except MemoryError:
        text = ""
    if not 0 < len(text) <= most_bytes:
        sys.exit(TOO_LARGE)
    sys.stdout.write(text)


if __name__ == "__main__":
    _main(*map(int, sys.argv[1:]))
