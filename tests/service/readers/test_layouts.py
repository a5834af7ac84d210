"""The portals' own files, checked against their raw cells, and invented ones for other cases."""

import csv
import json

import openpyxl
import pytest

from tests.service.readers.support import file, known, read, refused, xlsx
from tests.support import real_data, warning_codes


def real(path):
    return file(real_data(path).read_bytes(), path.rpartition("/")[2])


def raw(path, **where):
    with real_data(path).open(encoding="cp1252", newline="") as stream:
        rows = list(csv.DictReader(stream))
    return [row for row in rows if all(row[name] == value for name, value in where.items())]


def column(rows, year, name):
    return {int(r[year][:4]): float(r[name]) for r in rows if r[name] not in ("", "NA", "NaN")}


@pytest.mark.parametrize(
    "name",
    ["south_atlantic_albacore", "namibian_hake", "nz_rock_lobster", "pink_ling", "yellowfin"],
)
def test_plain_series(name):
    path = f"series/{name}.csv"
    answer = read(real(path))
    assert known(answer) == column(raw(path), "year", "catch")
    assert list(answer["indices"]) == ["cpue"]
    assert known(answer, "cpue") == column(raw(path), "year", "cpue")


def test_swordfish_from_three_files():
    catch, cpue, errors = (f"series/{kind}SWO_SA.csv" for kind in ("Catch", "cpue", "se"))
    answer = read(real(errors), real(catch), real(cpue))
    assert known(answer) == column(raw(catch), "Year", "Catch")
    assert len(answer["indices"]) == 8
    for name in answer["indices"]:
        assert known(answer, name) == column(raw(cpue), "Year", name)
        assert known(answer, name, "errors") == column(raw(errors), "Year", name)


def test_herring_has_no_catch():
    path = "series/north_sea_herring.csv"
    answer = read(real(path), index=["ssb", "rec"])
    assert known(answer, "rec") == column(raw(path), "year", "rec")
    assert "no_catch" in warning_codes(answer)


@pytest.mark.parametrize(
    ("name", "stock", "catch", "is_estimate"),
    [
        ("excerpt", "nep.fu.2021", "Landings", False),
        ("excerpt", "cod.27.21", "Catches", True),
        ("excerpt", "bll.27.3a47de", "Landings", False),
        ("excerpt", "lez.27.4a6a", "Catches", True),
        ("excerpt", "ghl.27.561214", "Landings", True),
        ("excerpt", "ple.27.420", "Catches", True),
        ("ragged_rows", "pok.27.5a", "Catches", True),
    ],
)
def test_ices_download(name, stock, catch, is_estimate):
    path = f"portals/ices_sag_download_{name}.csv"
    answer, rows = read(real(path), stock=stock.upper()), raw(path, FishStock=stock)
    assert known(answer) == column(rows, "Year", catch)
    assert known(answer, "StockSize") == column(rows, "Year", "StockSize")
    assert ("index_is_model_output" in warning_codes(answer)) == is_estimate
    assert ("landings_only" in warning_codes(answer)) == (catch == "Landings")


def test_ices_ragged_rows_are_refused_where_they_shift():
    path = "portals/ices_sag_download_ragged_rows.csv"
    text = real_data(path).read_text()
    assert "Row 2" in refused(text, index="Custom2").detail
    assert "Row 2" in refused(text.replace("Saithe (", "Saithe, (", 1)).detail


def test_ices_from_r():
    path = "portals/ices_sag_via_icesSAG_her.27.25-2932.csv"
    answer = read(real(path))
    assert known(answer) == column(raw(path), "Year", "catches")
    assert known(answer, "SSB") == column(raw(path), "Year", "SSB")


def test_two_assessments_of_one_stock_are_told_apart():
    text = "AssessmentYear,FishStock,Year,Catches\n2021,cod.1,2020,5\n2022,cod.1,2020,6\n"
    assert "'cod.1 / 2021', 'cod.1 / 2022'" in refused(text, stock="cod.1").detail
    assert read(text, stock="cod.1 2022")["catch"] == [6]


def test_stock_smart():
    path = "portals/noaa_stocksmart_timeseries_2020.xlsx"
    _, years, *columns = (
        openpyxl.load_workbook(real_data(path)).worksheets[0].iter_cols(values_only=True)
    )
    for cells in columns:
        assert f"'{cells[0]}'" in refused(real(path)).detail
        if cells[2] in ("Catch", "Abundance"):
            answer = read(real(path), stock=cells[0])
            pairs = zip(years[5:], cells[5:], strict=True)
            expected = {year: value for year, value in pairs if value not in (None, "")}
            assert known(answer, None if cells[2] == "Catch" else "Abundance") == expected


def test_stock_smart_with_eight_header_rows_prefers_a_survey():
    heads = {"Stock Name": "Cod", "Stock ID": 1, "Assessment ID": 2, "Assessment Year": 2023}
    rows = [[name, None, *[value] * 3] for name, value in (heads | {"Assessment Month": 6}).items()]
    rows += [
        ["Parameter", "Year", "Catch", "Abundance", "Index"],
        ["Description", None, "Total", "Spawners", "Trawl survey"],
        ["Unit", None, "Metric Tons", "Metric Tons", "kg/tow"],
        [None, 2020, 5, 900, 1.5],
    ]
    answer = read(xlsx(data=rows))
    assert (answer["catch"], answer["indices"]) == ([5], {"Index": [1.5]})
    assert answer["units"]["catch"] == "Metric Tons"


def test_fishstatj():
    path = "portals/fao_fishstatj_capture_excerpt.csv"
    with real_data(path).open(encoding="cp1252", newline="") as stream:
        rows = [row for row in csv.reader(stream) if row[3:4] == ["SWO"]]

    def reported(row):
        pairs = enumerate(zip(row[6::2], row[7::2], strict=True), start=1950)
        return {year: float(value) for year, (value, flag) in pairs if flag != "..."}

    (reunion,) = (row for row in rows if row[1] == "REU")
    assert known(read(real(path), stock="Reunion, swordfish")) == reported(reunion)
    total = known(read(real(path), stock="SWO"))
    assert total == pytest.approx({y: sum(reported(r).get(y, 0) for r in rows) for y in total})
    assert "'Albacore', 'Swordfish'" in refused(real(path), stock="Australia").detail


def test_fishstatj_keeps_zero_and_no_data_apart():
    text = "Country (Name),ASFIS species (Name),[2000],S,[2001],S,[2002],S\nX,Cod,0,...,0,,7,E\n"
    assert known(read(text)) == {2001: 0, 2002: 7}
    assert "gap" in refused(text.replace("0,...,0,", "3,,0,...")).detail


@pytest.mark.parametrize(
    ("stock", "index"), [("DEEPFLATHEADSE", "CPUEstand-C/E"), ("PCODWCVANI", "CPUEraw-C/E")]
)
def test_ram_legacy(stock, index):
    path = "portals/ram_legacy_timeseries_reserialised.csv"
    assert "'Ctouse-MT', 'TL-MT'" in refused(real(path), stock=stock).detail
    answer = read(real(path), stock=stock, catch="TL")
    assert known(answer) == column(raw(path, stockid=stock, tsid="TL-MT"), "tsyear", "tsvalue")
    assert known(answer, index) == column(raw(path, stockid=stock, tsid=index), "tsyear", "tsvalue")
    assert answer["units"]["catch"] == "MT"
    from_biomass = read(real(path), stock=stock, catch="TL", index="TB")
    assert "index_is_model_output" in warning_codes(from_biomass)


def test_cmsy():
    path = "portals/cmsy_catch_excerpt.csv"
    for stock in {row["Stock"] for row in raw(path)}:
        answer, rows = read(real(path), stock=stock), raw(path, Stock=stock)
        assert known(answer) == column(rows, "yr", "ct")
        assert known(answer, "bt") == column(rows, "yr", "bt")


def test_erddap():
    path = "portals/erddap_tabledap_kelp_survey_excerpt.csv"
    answer = read(real(path))
    assert len(answer["indices"]) == 16
    for name in answer["indices"]:
        assert known(answer, name) == column(raw(path)[1:], "time", name)
        assert answer["units"]["indices"][name] == "m-2"
    assert refused(real(path), "year,catch\n1990,5\n").path == ("index",)


def test_openfisheries():
    path = "portals/openfisheries_landings_USA.json"
    records = json.loads(real_data(path).read_text())
    assert known(read(real(path))) == {record["year"]: record["catch"] for record in records}
    assert "empty" in refused(real("portals/openfisheries_landings_SKJ_empty.json")).detail
