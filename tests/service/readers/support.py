"""Helpers for the tests of the readers."""

import io
import zipfile

import openpyxl
import pytest

from schemas.series import SeriesAnswer
from service.core.encoding import decode, encode
from service.readers import SeriesChoice, SeriesFile, read_series
from solvers.core.errors import InputError


def file(content, name="", field="file"):
    return SeriesFile(name, content.encode() if isinstance(content, str) else content, field)


def read(*contents, **choice):
    """The answer as a client would see it, checked against its published schema."""
    files = [item if isinstance(item, SeriesFile) else file(item) for item in contents]
    answer = decode(encode(read_series(files, SeriesChoice(**choice))))
    SeriesAnswer.model_validate(answer)
    return answer


def refused(*contents, **choice):
    with pytest.raises(InputError) as caught:
        read(*contents, **choice)
    return caught.value


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def known(answer, index=None, group="indices"):
    values = answer[group][index] if index else answer["catch"]
    return {y: value for y, value in zip(answer["year"], values, strict=True) if value is not None}


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def said(answer):
    return " ".join(warning["message"] for warning in answer["warnings"])


def table(**columns):
    """CSV with those columns, and years from 2001."""
    rows = enumerate(zip(*columns.values(), strict=True), start=2001)
    lines = [("year", *columns), *((year, *values) for year, values in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)
