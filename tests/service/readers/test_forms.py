"""One small series, saved in every way, must read the same; what is ambiguous must be refused."""

import contextlib
import datetime
import gzip
import io
import json
import random
import zipfile

import openpyxl
import pytest

from service.readers.formats.archive import MOST_UNPACKED_BYTES
from service.readers.table import MOST_COLUMNS
from solvers.core.errors import InputError
from tests.service.readers.support import file, read, refused, xlsx, zipped
from tests.support import warning_codes

DATA = {
    "year": [1998, 1999, 2000],
    "catch": [1234.5, 0, 980],
    "indices": {"cpue": [1.25, None, 0.5]},
}
CLEAN = "year,catch,cpue\n1998,1234.5,1.25\n1999,0,\n2000,980,0.5\n"
ROWS = [["year", "catch", "cpue"], [1998, 1234.5, 1.25], [1999, 0, None], [2000, 980, 0.5]]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]


def with_years(*years):
    return "year;catch;cpue\n{};1234.5;1.25\n{};0;\n{};980;0.5\n".format(*years)


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.replace("year", "Année").encode("cp1252"),
    "cp1251": ("Улов трески в Баренцевом море\n" + CLEAN.replace("catch", "улов")).encode("cp1251"),
    "unknown word for year": CLEAN.replace("year", "Blwyddyn"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": "Cod, 2001\nyear  catch cpue\n1998 1234.5 1.25\n1999      0   NA\n2000    980  0.5",
    "decimal comma": "sep=;\nyear;catch;cpue\n1998;1.234,5;1,25\n1999;0;-\n2000;980;0,5\n",
    "quoted decimal comma": 'year,catch,cpue\n1998,"1234,5","1,25"\n1999,0,\n2000,980,"0,5"\n',
    "thousands comma": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands space": CLEAN.replace("1234.5", "1\u202f234.5"),
    "thousands apostrophe": CLEAN.replace("1234.5", "1’234.5"),
    "exponents": CLEAN.replace("1998,1234.5", "1.998E+03,1.2345e3"),
    "capitals": CLEAN.upper(),
    "titles, notes": f"Catch by year\nDate,2024-01-05\n\n{CLEAN}\nTotal,2214.5,\nSource: us, 2001",
    "unit row": CLEAN.replace("cpue\n", "cpue\nyear,t,kg/h\n"),
    "units in headings": CLEAN.replace("year,catch,cpue", "Survey year,Catch (t),CPUE [kg/h]"),
    "season, year": "season,year,catch,cpue\nwet,1998,1234.5,1.25\nwet,1999,0,\ndry,2000,980,.5",
    "any order": "cpue,catch,year\n0.5,980,2000\n\n1.25,1234.5,1998\n,,\nNaN,0,1999\n",
    "repeated header": CLEAN.replace("2000", "year,catch,cpue\n2000"),
    "from R": '"year" "catch" "cpue"\n"1" 1998 1234.5 1.25\n"2" 1999 0 NA\n"3" 2000 980 0.5',
    "seasons": with_years("1998/99", "1999–00", "2000/2001"),
    "dates": with_years("1998-07-01T00:00:00Z", "31.12.1999", "1 Jul 2000"),
    "years along the top": "series,1998,1999,2000\ncatch,1234.5,0,980\ncpue,1.25,,0.5\n",
    "labels after the years": "1998,1999,2000,series\n1234.5,0,980,catch\n1.25,,0.5,cpue\n",
    "one value a row": "year,variable,value\n1998,catch,1234.5\n1999,catch,0\n2000,catch,980\n"
    "1998,cpue,1.25\n2000,cpue,0.5\n",
    "note past the last column": CLEAN.replace("0.5", "0.5,provisional"),
    "blank note left off": "year,catch,cpue,note\n1998,1234.5,1.25\n1999,0,,shut\n2000,980,0.5\n",
    "JSON records": json.dumps(RECORDS),
    "JSON with NaN": json.dumps(RECORDS).replace("null", "NaN"),
    "JSON rows": json.dumps(ROWS),
    "JSON lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON data": json.dumps(DATA),
    "JSON request": json.dumps({"data": DATA}),
    "JSON from pandas": json.dumps(
        {name: {str(i): row[name] for i, row in enumerate(RECORDS)} for name in ROWS[0]}
    ),
    "JSON split": json.dumps({"columns": ROWS[0], "index": [0, 1, 2], "data": ROWS[1:]}),
    "JSON by row": json.dumps(dict(enumerate(RECORDS))),
    "JSON indexed by year": json.dumps(
        {name: {row["year"]: row[name] for row in RECORDS} for name in ROWS[0][1:]}
    ),
    "JSON table": json.dumps(
        {
            "schema": {"primaryKey": ["index"]},
            "data": [{"index": 7 * i} | row for i, row in enumerate(RECORDS)],
        }
    ),
    "JSON from R": json.dumps(
        [{k: v for k, v in row.items() if v is not None} | {"_row": "7"} for row in RECORDS]
    ),
    "two-digit seasons": with_years("98/99", "99/00", "00/01"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"readme.txt": "Invented", "data/cod.csv": CLEAN}),
    "xlsx": xlsx(notes=[["Simulated", "2024"]], data=[["Cod"], [], *([None, *r] for r in ROWS)]),
    "xlsx dates": xlsx(data=[ROWS[0], *([datetime.date(y, 7, 1), *r] for y, *r in ROWS[1:])]),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_reads_the_same(form):
    answer = read(SAME[form])
    assert {name: answer[name] for name in DATA} == DATA


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN + "1999,5,1\n", "1999 is repeated, in row 3 and row 5"),
        (CLEAN.replace("1999,0", "1999,-999"), "Row 3 has '-999'"),
        (CLEAN.replace("1999,0", "1999,"), "no value for 1999 (row 3)"),
        (CLEAN.replace("1999,0,\n", ""), "no value for 1999"),
        (CLEAN.replace("1999", "199O"), "Row 3 has '199O' for its year"),
        (CLEAN.replace("1999", ""), "Row 3 has no year"),
        (CLEAN.replace("980", "<5"), "Row 4 has '<5'"),
        (CLEAN.replace("980", "1e999"), "Row 4 has '1e999'"),
        (CLEAN.replace("980", '"9,5"'), "decimal point in row 2 but a decimal comma in row 4"),
        (CLEAN.replace("1234.5", "1,234.5"), "Row 2 has 4 cells"),
        (CLEAN.replace("1999,0", "1999,1,100"), "Row 3 has 4 cells"),
        (CLEAN.replace("980,", ""), "Row 4 has 2 cells"),
        (CLEAN.replace("0.5", "0,5"), "Row 4 has 4 cells"),
        (CLEAN.replace("1.25", '"1.25'), "Row 2 opens a quotation mark"),
        (CLEAN + "year,cpue,catch\n2001,1,900\n", "Row 5 starts a second table"),
        ("year,catch,unit\n1998,5,t\n1999,6000,kg\n", "Row 2 is in 't' but row 3 in 'kg'"),
        ("year,catch_trawl,catch_line\n1998,5,6\n", "'catch_trawl', 'catch_line'"),
        ("stock,year,catch\ncod,1998,5\nling,1998,6\n", "'cod', 'ling'"),
        ("stock,year,catch\ncod,1998,5\n,1999,5\nling,1998,6\n", "Row 3 names no stock"),
        ("Year,Catch,,CPUE\n,trawl,line,\n1998,5,1,6\n", "'Catch trawl', 'Catch line'"),
        ("year,Catch (kg),Catch (t)\n1998,5000,5\n", "'Catch (kg)', 'Catch (t)'"),
        (
            "year,catch,survey year,cpue\n1998,5,2003,1\n1999,6,2004,2\n",
            "Row 2 has different years",
        ),
        (CLEAN.replace("2000", "*2000"), "Row 4 has '*2000'"),
        (CLEAN.replace("1998", "year 1998"), "Row 2 has 'year 1998'"),
        ("year,catch,note\n1998,5,\n199O,6,total unsure\n", "Row 3 has '199O'"),
        ("1998,5,1\n1999,6,2\n", "No column of years"),
        ("year,catch,cpue\n", "only one row"),
        ("", "empty"),
        ("[]", "empty"),
        ('{"year": [1998, 1999], "catch": [5]}', "'year' has 2 values but 'catch' has 1"),
        ("https://example.org/catch.csv", "fetches no URL"),
        (xlsx(data=ROWS)[:500], "damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
        ('{"year": [1998], "catch": [5], "catch": [6]}', "'catch' is given twice"),
        ('{"year": 1998, "catch": 5}\n{"year": 1999, "catch": 5, "catch": 6}', "given twice"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals_name_the_row_or_the_choices(content, said):
    assert said in refused(content).detail


def test_a_doubtful_decimal_mark_is_asked_for():
    text = "year;catch\n1998;1.234\n1999;980\n"
    assert refused(text).path == ("decimal",)
    assert read(text, decimal="comma")["catch"] == [1234, 980]
    assert read(text, decimal="point")["catch"] == [1.234, 980]


def test_another_column_can_show_the_decimal_mark():
    assert read("year;catch;cpue\n1998;1.234;0,5\n")["catch"] == [1234]
    assert read("year;catch;cpue\n1998;1.234;0.5\n")["catch"] == [1.234]
    assert read("stock;year;catch\na;1998;1.234\nb;1998;7,5\n", stock="a")["catch"] == [1234]
    assert refused("year;catch;area\n1998;1.234;27.4\n").path == ("decimal",)


def test_choices_resolve_a_code_a_gap_and_two_fleets():
    assert read(CLEAN.replace("0,\n", "0,-99.0\n"), missing="-99")["indices"] == DATA["indices"]
    assert read(CLEAN.replace("1999,0", "1999,"), first_year=2000)["catch"] == [980]
    fleets = "year,catch_trawl,catch_line\n1998,5,6\n"
    assert read(fleets, catch="Catch line")["catch"] == [6]
    assert read(fleets, catch=["catch_trawl", "catch_line"])["catch"] == [11]


@pytest.mark.parametrize("choice", ["stock", "catch", "index", "sheet", "year_column", "encoding"])
def test_a_choice_that_fits_nothing_is_not_ignored(choice):
    assert refused(CLEAN, **{choice: "other"}).path == (choice,)


def test_a_ragged_row_matters_only_where_it_shifts_columns_in_use():
    text = "year,catch,cpue,effort\n1998,500,1.2,9000\n1999,600,1.1\n2000,550,0.9,9500\n"
    assert read(text)["indices"] == {"cpue": [1.2, 1.1, 0.9]}
    assert "Row 3" in refused(text.replace("600,1.1", "1.1,9200")).detail
    other_stock = "stock,year,catch\ncod,1998,5\nling,1998,6,000\n"
    assert read(other_stock, stock="cod")["catch"] == [5]


@pytest.mark.parametrize(
    "heading", ["effort", "survey_month", "harvest rate", "cpue_upper", "TAC", "BRA_LL1"]
)
def test_a_column_beside_cpue_is_an_index_only_when_asked_for(heading):
    text = f"year,catch,cpue,{heading}\n1998,5,1,7\n"
    assert read(text)["indices"] == {"cpue": [1]}
    assert read(text, index=heading)["indices"] == {heading: [7]}


def test_units_are_reported():
    assert read(SAME["unit row"])["units"] == {"catch": "t", "indices": {"cpue": "kg/h"}}


def test_a_cv_becomes_the_error_of_the_log_index():
    # A lognormal with σ = 0.5 has CV = sqrt(exp(0.25) - 1).
    answer = read("year,catch,cpue,cpue_cv\n1998,5,60,0.532940\n")
    assert answer["errors"]["cpue"] == pytest.approx([0.5], abs=1e-6)
    assert "errors_not_used" in warning_codes(read("year,catch,cpue,se\n1998,5,60,12\n"))


def test_files_join_on_year_by_field_or_by_name():
    catch, index, error = (
        "year,all\n1998,5\n1999,6\n",
        "year,A\n1999,2\n2000,3\n",
        "year,a\n1999,.1",
    )
    by_field = [file(error, field="se"), file(index, field="indices"), file(catch, field="catch")]
    by_name = [file(error, "seCod.csv"), file(index, "cpueCod.csv"), file(catch, "CatchCod.csv")]
    for files in (by_field, by_name):
        answer = read(*files)
        assert (answer["year"], answer["catch"]) == ([1998, 1999, 2000], [5, 6, None])
        assert answer["indices"] == {"A": [None, 2, 3]}
        assert answer["errors"] == {"A": [None, 0.1, None]}
    assert "same headings" in refused(file(index, "a.csv"), file(error, "b.csv")).detail
    assert "fit no single index" in refused(CLEAN, file(error, field="errors")).detail


def test_indices_of_one_name_are_kept_apart():
    answer = read(file("year,cpue\n1998,1\n", "trawl.csv"), file("year,cpue\n1998,2\n", "line.csv"))
    assert answer["indices"] == {"cpue (trawl)": [1], "cpue (line)": [2]}


def test_sheets_are_chosen_or_joined():
    book = xlsx(Catch=[row[:2] for row in ROWS], Survey=[row[::2] for row in ROWS])
    assert "'Catch', 'Survey'" in refused(book).detail
    answer = read(book, sheet=["catch", "survey"])
    assert {name: answer[name] for name in DATA} == DATA


def test_an_answer_reads_back_as_a_file():
    first = read("year,catch (t),BRA,BRA_log_se\n1998,5,2,0.1\n")
    again = read(json.dumps(first))
    for name in ("year", "catch", "indices", "errors", "units"):
        assert again[name] == first[name]
    assert first["errors"] == {"BRA": [0.1]}


def test_rows_and_columns_are_limited(monkeypatch):
    monkeypatch.setattr("service.readers.table.MOST_ROWS", 50)
    assert "50 rows" in refused("year,catch\n" + "1998,1\n" * 50).detail
    assert "columns" in refused("year,catch\n1998,1" + "," * (MOST_COLUMNS + 1)).detail
    assert "1,000 years" in refused("year,cpue\n199,1\n1999,1\n").detail


def test_a_small_workbook_cannot_ask_for_much_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ200000"] = "year", 1
    book.save(sparse := io.BytesIO())
    assert "cells" in refused(sparse.getvalue()).detail

    packed = io.BytesIO(xlsx(data=ROWS))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("padding", bytes(MOST_UNPACKED_BYTES))
    assert "unpacks" in refused(packed.getvalue()).detail

    shared = io.BytesIO()
    cells = '<c t="s"><v>0</v></c>' * 5000
    with zipfile.ZipFile(shared, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 30_000}</t></si></sst>")
        archive.writestr("xl/worksheets/sheet1.xml", f"<sheetData><row>{cells}</row></sheetData>")
    assert "unpacks" in refused(shared.getvalue()).detail


def test_damaged_files_are_read_or_refused_but_never_crash():
    rng = random.Random(0)
    samples = [file(content).content for content in SAME.values()]
    answered = 0
    for _ in range(1500):
        content = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(content) + 1)
            content[start : start + rng.randint(0, 6)] = rng.choices(b',;\n"[]{}-.09e \0\xff', k=1)
        with contextlib.suppress(InputError):
            answered += bool(read(bytes(content))["year"])
    assert answered > 100
