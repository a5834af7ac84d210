"""From bytes to tables. The content decides the format, since a raw upload has no name."""

import re

from service.readers.formats.decoding import decode_text
from service.readers.formats.delimited import read_delimited
from service.readers.formats.json_table import read_json
from service.readers.formats.workbook import read_workbook
from service.readers.table import Table
from solvers.core.errors import InputError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}
_JSON_START = re.compile(r'\s*(?://.*\n\s*)?(?:\{|\[\s*[\[\]{"])')
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)


def read_tables(content: bytes, encoding: str | None) -> list[Table]:
    """One table, or one for each sheet of a workbook."""
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"The file is {kind}. Send the table as CSV, TSV, xlsx or JSON.")
    text, warnings = decode_text(content, encoding)
    text = _CODE_FENCE.sub("", text)
    start = text.lstrip()[:20].lower()
    if not start:
        raise InputError("The file is empty. Export it again; with curl, put @ before its name.")
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise InputError("The file is a web page or XML. Send the table as CSV, TSV, xlsx or JSON.")
    if start.startswith(("http://", "https://")) and "\n" not in text.strip():
        raise InputError("The service fetches no URL. Download the file, and send its content.")
    table = read_json(text) if _JSON_START.match(text) else read_delimited(text)
    table.warnings += warnings
    return [table]
