"""Workbooks of each kind, and the cells that calamine misreports or fails on."""

import io
import zipfile

import openpyxl
import pytest
import xlwt

from tests.service.readers.support import read, refused, said, xlsx, zipped

ROWS = [["year", "catch", "cpue"], [2001, 5, 1.5], [2002, 6, 1.25]]
_OPEN = "urn:oasis:names:tc:opendocument:xmlns"


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(rows, more=""):
    def cell(value):
        kind = 'string"' if isinstance(value, str) else f'float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}>{text}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="{_OPEN}:{name}:1.0"' for name in ("office", "table", "text"))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}{more}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def rewritten(book, old, new):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return zipped({n: archive.read(n).replace(old, new) for n in archive.namelist()})


@pytest.mark.parametrize("write", [xls, ods])
def test_older_and_open_workbooks_are_read(write):
    answer = read(write(ROWS))
    assert (answer["catch"], answer["indices"]) == ([5, 6], {"cpue": [1.5, 1.25]})
    assert "damaged" in refused(write(ROWS)[:600]).detail


@pytest.mark.slow
def test_a_small_ods_cannot_take_the_services_memory():
    cell = '<table:table-cell table:number-columns-repeated="9000" '
    cell += 'office:value-type="float" office:value="1"/>'
    rows = f'<table:table-row table:number-rows-repeated="9000">{cell}</table:table-row>'
    assert "cells" in refused(ods(ROWS, rows)).detail


def test_a_formula_with_no_saved_value_is_refused_where_it_is_needed():
    for last, address in (([2003, "=B3+1", 1], "B4"), (["=A3+1", "=B3", "=C3"], "A4")):
        book = xlsx(notes=[["Invented"]], data=[*ROWS, last])
        # Some libraries write 0 in place of the value.
        for saved in (
            book,
            rewritten(rewritten(book, b"<v />", b"<v>0</v>"), b"<v></v>", b"<v>0</v>"),
        ):
            assert f"{address} has no saved value" in refused(saved).detail
    assert read(xlsx(data=[*ROWS, [2003, "=B3", 1]]), last_year=2002)["catch"] == [5, 6]
    assert read(xlsx(data=[*ROWS, ["Total", "=SUM(B2:B3)"]]))["catch"] == [5, 6]


def test_an_error_cell_is_named():
    assert "C4" in said(read(xlsx(data=[*ROWS, [2003, 7, "#DIV/0!"]])))


def test_a_date_out_of_range_is_refused():
    book = openpyxl.Workbook()
    for row in [*ROWS, [-1e20, 7, 1]]:
        book.active.append(row)
    book.active["A4"].number_format = "yyyy-mm-dd"
    book.save(stream := io.BytesIO())
    assert "date out of range" in refused(stream.getvalue()).detail
