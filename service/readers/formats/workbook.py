"""Excel workbooks (xlsx), measured before they are opened."""

import io
import re
import zipfile
import zlib
from typing import Any
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from service.readers.table import Cell, Table, check_size, collect_rows
from solvers.core.context import current_context
from solvers.core.errors import InputError

MOST_UNPACKED_BYTES = 64 * 2**20
_MOST_PARTS = 1000
_REFERENCE = re.compile(r"([A-Za-z]{1,7})(\d{1,10})")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, expat.ExpatError, CalamineError),
    *(EOFError, OSError, RuntimeError, ValueError, LookupError, OverflowError),
)


def read_workbook(content: bytes) -> list[Table]:
    try:
        _check_archive(content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            _check_part_count(len(names))
            tables, cells = [], 0
            for name in names:
                grid = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
                cells += sum(map(len, grid))
                check_size(cells=cells)
                rows = ((n, [_cell(v) for v in values]) for n, values in enumerate(grid, start=1))
                tables.append(Table(collect_rows(rows), "xlsx", sheet=name))
            return tables
    except _DAMAGE:
        raise InputError(
            "The workbook is damaged or cut short. Save it again; with curl, send it with "
            "--data-binary or -F, since -d drops bytes."
        ) from None


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()


def _check_part_count(count: int) -> None:
    if count > _MOST_PARTS:
        raise InputError(f"The workbook has over {_MOST_PARTS:,} parts. Send only the data sheet.")


def _check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"The workbook unpacks to more than {MOST_UNPACKED_BYTES // 2**20} MiB, which is the "
            "limit. Send only the sheet and the stock that you need."
        )


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "The file is an archive or a document, but not an xlsx workbook. "
                "Send the table as CSV, TSV, xlsx or JSON."
            )
        parts = archive.infolist()
        _check_part_count(len(parts))
        _check_unpacked(sum(part.file_size for part in parts))
        gauge = _Gauge()
        # Shared strings come first, since the sheets refer to them.
        for part in sorted(parts, key=lambda part: "sharedstrings" not in part.filename.lower()):
            current_context().check()
            with archive.open(part) as stream:
                # A part that understates its size stops there, and fails its checksum.
                xml = stream.read(part.file_size + 1)
            if b"sheetData" in xml or "sharedstrings.xml" in part.filename.lower():
                gauge.measure(xml)


class _Gauge:
    """Measures what calamine would allocate.

    It fills the whole rectangle up to the farthest cell, and copies a shared string into each cell
    that uses it, so a workbook of a few kilobytes can ask for more memory than there is.
    """

    def __init__(self) -> None:
        self._string_lengths: list[int] = []
        self._text_size = 0
        self._row = self._column = self._height = self._width = 0
        self._in_string = self._is_shared = False
        self._value = ""

    def measure(self, xml: bytes) -> None:
        self._row = self._column = self._height = self._width = 0
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.Parse(xml, True)

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError("no spreadsheet writes a document type")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "c":
                self._enter_cell(attributes)
            case "v" | "is" if self._row > self._height or self._column > self._width:
                self._height = max(self._height, self._row)
                self._width = max(self._width, self._column)
                check_size(self._height, self._width, self._height * self._width)
            case "row":
                self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            case "si":
                self._in_string = True
                self._string_lengths.append(0)
            case "sst":
                check_size(cells=int(attributes.get("uniqueCount", 0)))

    def _enter_cell(self, attributes: dict[str, str]) -> None:
        self._is_shared, self._value = attributes.get("t") == "s", ""
        if "r" not in attributes:
            self._column += 1
            return
        reference = _REFERENCE.fullmatch(attributes["r"])
        if reference is None:
            raise ValueError("not a cell reference")
        self._row, self._column = int(reference[2]), 0
        for letter in reference[1].upper():
            self._column = 26 * self._column + ord(letter) - ord("A") + 1

    def _text(self, text: str) -> None:
        if self._in_string:
            self._string_lengths[-1] += len(text)
        elif self._is_shared:
            self._value += text.strip()

    def _end(self, tag: str) -> None:
        if self._in_string:
            self._in_string = tag.rpartition(":")[2] != "si"
        elif self._is_shared and self._value and tag.rpartition(":")[2] == "c":
            self._is_shared = False
            self._text_size += self._string_lengths[int(self._value)]
            _check_unpacked(self._text_size)
