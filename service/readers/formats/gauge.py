"""An xlsx workbook's XML, gone through before calamine opens it."""

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.parsers import expat

from service.readers.formats.archive import check_unpacked
from service.readers.table import check_size
from solvers.core.errors import InputError

# calamine holds a sheet as a full rectangle, at about 32 bytes a cell.
MOST_WORKBOOK_CELLS = 6_000_000
_REFERENCE = re.compile(r"([A-Za-z]{1,7})(\d{1,10})")

# A cell's row and column, from 1.
Place = tuple[int, int]


@dataclass
class Oddities:
    """The cells of a sheet that calamine gives as blank or as 0, although they are not."""

    unsaved: list[Place] = field(default_factory=list)
    errors: list[Place] = field(default_factory=list)
    zero_formulas: list[Place] = field(default_factory=list)


def check_cells(count: int) -> None:
    """Refuse a workbook of too many cells."""
    if count > MOST_WORKBOOK_CELLS:
        raise InputError(
            f"The workbook has more than {MOST_WORKBOOK_CELLS:,} cells, which is the limit. "
            "Save the sheet as CSV."
        )


class Gauge:
    """Measures what calamine would allocate, and finds the cells that it would misreport.

    It fills the whole rectangle up to the farthest cell, and copies a shared string into each cell
    that uses it, so a workbook of a few kilobytes can ask for more memory than there is.
    """

    def __init__(self) -> None:
        self._string_lengths: list[int] = []
        self._text_size = 0
        self._row = self._column = self._height = self._width = 0
        self._in_string = False
        self._value = ""
        self._kind = ""
        self._has_formula = self._in_value = self._is_stale = self._has_results = False
        self._odd = Oddities()
        self._odd_by_part: dict[str, Oddities] = {}
        self._sheet_by_id: dict[str, str] = {}
        self._part_by_id: dict[str, str] = {}

    def oddities(self) -> dict[str, Oddities]:
        """Return each sheet's odd cells, once every part has been measured."""
        found = {
            sheet: self._odd_by_part.get(self._part_by_id.get(relation, ""), Oddities())
            for relation, sheet in self._sheet_by_id.items()
        }
        # Some libraries save 0 for every formula, and ask for them to be calculated on opening.
        if self._is_stale and not self._has_results:
            for odd in found.values():
                odd.unsaved += odd.zero_formulas
        return found

    def measure(self, name: str, xml: bytes) -> None:
        """Go through one part of the archive, and refuse it if it passes a limit."""
        self._odd = self._odd_by_part.setdefault(PurePosixPath(name).name, Oddities())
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
            case "v" | "is" | "f" as content:
                self._in_value = content == "v"
                self._has_formula |= content == "f"
                if self._row > self._height or self._column > self._width:
                    self._height = max(self._height, self._row)
                    self._width = max(self._width, self._column)
                    check_cells(self._height * self._width)
                    check_size(self._height, self._width)
            case "row":
                self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            case "si":
                self._in_string = True
                self._string_lengths.append(0)
            case "sst":
                check_cells(int(attributes.get("uniqueCount", 0)))
            case "sheet":
                relation = next((v for k, v in attributes.items() if k.endswith(":id")), "")
                self._sheet_by_id[relation] = attributes.get("name", "")
            case "Relationship":
                self._part_by_id[attributes["Id"]] = PurePosixPath(attributes["Target"]).name
            case "calcPr":
                self._is_stale = attributes.get("fullCalcOnLoad") in ("1", "true")

    def _enter_cell(self, attributes: dict[str, str]) -> None:
        self._kind, self._value, self._has_formula = attributes.get("t", "n"), "", False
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
        elif self._in_value:
            self._value += text.strip()

    def _end(self, tag: str) -> None:
        if self._in_string:
            self._in_string = tag.rpartition(":")[2] != "si"
        elif tag == "c" or tag.endswith(":c"):
            self._leave_cell()
        self._in_value = False

    def _leave_cell(self) -> None:
        place = self._row, self._column
        if self._kind == "s" and self._value:
            self._text_size += self._string_lengths[int(self._value)]
            check_unpacked(self._text_size)
        elif self._kind == "e" and self._value != "#N/A":
            self._odd.errors.append(place)
        elif self._has_formula and self._value == "0":
            self._odd.zero_formulas.append(place)
        elif self._has_formula and not self._value and self._kind == "n":
            self._odd.unsaved.append(place)
        elif self._has_formula:
            self._has_results = True
