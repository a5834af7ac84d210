"""Each portal's layout, on the small invented files in portals/."""

from pathlib import Path

import pytest

from tests.service.readers.support import file, known, read, refused, xlsx
from tests.support import warning_codes


def invented(name, encoding="utf-8"):
    text = (Path(__file__).parent / "portals" / name).read_text(encoding="utf-8")
    return file(text.encode(encoding), name)


def from_2001(*values):
    return {year: value for year, value in enumerate(values, start=2001) if value is not None}


def test_ices_download_of_an_assessed_stock():
    answer = read(invented("ices_download.csv"), stock="GLM.99.1")
    assert known(answer) == from_2001(760, 845)
    assert known(answer, "StockSize") == from_2001(5200, 4900, 4400)
    assert answer["units"]["catch"] == "tonnes"
    assert "index_is_model_output" in warning_codes(answer)
    assert "landings_only" not in warning_codes(answer)


def test_ices_download_of_a_stock_with_a_survey_and_landings():
    answer = read(invented("ices_download.csv"), stock="mud.99.2")
    assert known(answer) == from_2001(41, 47, 38)
    assert known(answer, "StockSize") == from_2001(310, 275, 290)
    assert "index_is_model_output" not in warning_codes(answer)
    assert "landings_only" in warning_codes(answer)


def test_ices_ragged_rows_are_read_only_before_the_stray_comma():
    ragged = invented("ices_ragged.csv")
    assert known(read(ragged, stock="glm.99.3")) == from_2001(520, 545)
    assert "Row 2" in refused(ragged, stock="glm.99.3", index="Custom1").detail
    shifted = ragged.content.replace(b"fish in Area 3", b"fish, Area 3", 1)
    assert "Row 2" in refused(shifted, stock="glm.99.3").detail


def test_ices_from_r():
    answer = read(invented("ices_from_r.csv"))
    assert known(answer) == from_2001(420, 465)
    assert known(answer, "SSB") == from_2001(3100, 2950, 2700)
    assert "index_is_model_output" in warning_codes(answer)


def test_stock_smart_with_five_header_rows():
    north, south = "Glimmerfish - North", "Mud prawn - South"
    rows = [
        ["Stock Name", "", north, north, north, south],
        ["Assessment Year", "", 2004.0, 2004.0, 2004.0, 2005.0],
        ["Parameter", "Year", "Catch", "Fmort", "Abundance", "Catch"],
        ["Description", "", "All fleets", "Adults", "Spawners", "Pots"],
        ["Unit", "", "Metric Tons", "Rate", "Metric Tons", "Kilograms"],
        ["", 2000.0, "", "", "", ""],
        ["", 2001.0, 64, 0.1, 700, ""],
        ["", 2002.0, 71, 0.12, 660, 950],
    ]
    book = xlsx(series=rows, notes=[["Note:", "These numbers are invented."]])
    assert f"'{north}', '{south}'" in refused(book).detail
    answer = read(book, stock=north)
    assert known(answer) == from_2001(64, 71)
    assert known(answer, "Abundance") == from_2001(700, 660)
    assert "index_is_model_output" in warning_codes(answer)
    assert known(read(book, stock=south)) == {2002: 950}


def test_fishstatj():
    export = invented("fishstatj.csv", "cp1252")
    assert known(read(export, stock="Northland, glimmerfish")) == from_2001(None, 12.5, 30)
    assert known(read(export, stock="Ile Fictive")) == from_2001(100, 110, 0)
    total = read(export, stock="XGL")
    assert known(total) == from_2001(100, 122.5, 30)
    assert total["units"]["catch"] == "Tonnes - live weight"
    assert "catch_summed" in warning_codes(total)
    assert "'Glimmerfish', 'Mud prawn'" in refused(export, stock="Northland").detail


def test_ram_legacy():
    table = invented("ram_legacy.csv")
    assert "'Ctouse-MT', 'TL-MT'" in refused(table, stock="GLIMGS").detail
    answer = read(table, stock="GLIMGS", catch="TL")
    assert known(answer) == from_2001(50, 60, 70)
    assert answer["indices"] == {"CPUEstand-C/E": [None, 1.4, 1.1]}
    assert answer["units"]["catch"] == "MT"
    assert "index_is_model_output" not in warning_codes(answer)
    assert "index_is_model_output" in warning_codes(read(table, stock="MUDPGS"))


@pytest.mark.parametrize(
    ("stock", "catch", "index"),
    [("GLIM_N", [310, 355, 290], [None, 0.82, 0.74]), ("MUDP_S", [21, 26], [5.5, 5.1])],
)
def test_cmsy(stock, catch, index):
    answer = read(invented("cmsy.csv"), stock=stock)
    assert (answer["catch"], answer["indices"]) == (catch, {"bt": index})


def test_erddap():
    answer = read(invented("erddap.csv"))
    assert answer["year"] == [2001, 2002, 2003]
    assert answer["indices"] == {
        "Fictus_lucens_Mean_Density": [0.61, 0.55, 0.47],
        "Fictus_limi_Mean_Density": [None, 1.9, 2.3],
    }
    assert set(answer["units"]["indices"].values()) == {"m-2"}
    assert refused(invented("erddap.csv"), "year,catch\n2001,5\n").path == ("index",)


def test_openfisheries():
    assert known(read(invented("openfisheries.json"))) == from_2001(15200, 16950.5, 14100)
    assert "empty" in refused("[]").detail


@pytest.mark.parametrize(
    ("name", "stock", "layout"),
    [
        ("ices_download.csv", "glm.99.1", "ices"),
        ("ices_from_r.csv", None, "ices"),
        ("fishstatj.csv", "XGL", "fishstatj"),
        ("ram_legacy.csv", "MUDPGS", "ram-legacy"),
        ("cmsy.csv", "GLIM_N", "cmsy"),
        ("erddap.csv", None, "erddap"),
        ("openfisheries.json", None, "openfisheries"),
    ],
)
def test_each_layout_is_recognised(name, stock, layout):
    assert read(invented(name), stock=stock)["layout"] == layout
