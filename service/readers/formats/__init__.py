"""From bytes to tables. The content decides the format, since a raw upload has no name."""

import re
from pathlib import PurePath

from service.readers.formats.archive import gunzipped, part_names, table_names, unzipped
from service.readers.formats.decoding import decode_text
from service.readers.formats.delimited import read_delimited
from service.readers.formats.json_table import read_json
from service.readers.formats.workbook import read_apart, read_ods, read_xlsx
from service.readers.table import Table, check_size
from solvers.core.errors import InputError

_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}
_JSON_START = re.compile(r'\s*(?://.*\n\s*)?(?:\{|\[\s*[\[\]{"])')
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def read_tables(content: bytes, encoding: str | None) -> list[Table]:
    """Return one table, or one for each sheet of a workbook or each table in a zip file."""
    if content.startswith(b"\x1f\x8b"):
        content = gunzipped(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return read_apart(content)
    if not content.startswith(b"PK\x03\x04"):
        return [_read_text(content, encoding)]
    names = part_names(content)
    if "xl/workbook.xml" in names:
        return read_xlsx(content, names)
    if "xl/workbook.bin" in names:
        return read_apart(content)
    if "content.xml" in names:
        return read_ods(content)
    tables, cells = [], 0
    for name, part in unzipped(content, table_names(names)):
        tables.append(table := _read_text(part, encoding))
        table.sheet = PurePath(name).stem
        cells += sum(len(row.cells) for row in table.rows)
        check_size(cells=cells)
    return tables


def _read_text(content: bytes, encoding: str | None) -> Table:
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"The file is {kind}. Send the table as CSV, TSV, xlsx or JSON.")
    text, warnings = decode_text(content, encoding)
    text = _CODE_FENCE.sub("", text)
    start = text[:4096].lstrip()[:20].lower() or text.strip()[:20]
    if not start:
        raise InputError("The file is empty. Export it again; with curl, put @ before its name.")
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise InputError("The file is a web page or XML. Send the table as CSV, TSV, xlsx or JSON.")
    if start.startswith(("http://", "https://")) and "\n" not in text.strip():
        raise InputError("The service fetches no URL. Download the file, and send its content.")
    table = read_json(text) if _JSON_START.match(text) else read_delimited(text)
    table.warnings += warnings
    return table
