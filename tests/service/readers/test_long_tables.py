"""Invented tables in the shapes that portals export, with several rows a year."""

import itertools
import re

import pytest

from service.readers import SeriesChoice, read_all_stocks
from solvers.core.errors import InputError
from tests.service.readers.support import file, known, read, refused, said, xlsx
from tests.support import warning_codes

YEARS = (2001, 2002, 2003)
SPECIES = {"GLM": ("Glimmerfish", "Fictus lucens"), "MUD": ("Mud prawn", "Fictus limi")}
CATCH = {
    (code, country, year): 100 * (s + 1) + 10 * c + year % 7
    for (s, code), (c, country), year in itertools.product(
        enumerate(SPECIES), enumerate(("AA", "BB")), YEARS
    )
}


def long(heading, row):
    rows = (
        row.format(code=s, name=SPECIES[s][0], latin=SPECIES[s][1], c=c, y=y, t=t, lb=2205 * t)
        for (s, c, y), t in CATCH.items()
    )
    return "\n".join([heading, *rows])


def wide(heading, row, separator):
    lines = [separator.join([heading, *map(str, YEARS[::-1])])]
    for code, country in dict.fromkeys(key[:2] for key in CATCH):
        values = (f"{CATCH[code, country, year]} " for year in YEARS[::-1])
        lines.append(separator.join([row.format(code=code, c=country), *values]))
    return "\n".join(lines)


# Each with the heading of its countries, its name for a stock, and any choice that it needs.
PORTALS = {
    "Sea Around Us": (
        long(
            "area_name,year,scientific_name,common_name,fishing_entity,catch_type,tonnes,landed_value",
            "Outer Sea,{y},{latin},{name},{c},Landings,{t},{lb}",
        ),
        "fishing_entity",
        "Fictus lucens",
        {},
    ),
    "NOAA landings": (
        long(
            "Year,State,NMFS Name,Pounds,Metric Tons,Dollars,Collection,Scientific Name,Tsn",
            '{y},{c},{name},"{lb:,}",{t},"{lb:,}",Commercial,{latin},90001',
        ),
        "State",
        "glimmerfish",
        {"catch": "Metric Tons"},
    ),
    "ICES nominal": (
        wide("Species,Area,Units,Country", "{code},27.4,TLW,{c}", ","),
        "Country",
        "GLM",
        {},
    ),
    "Eurostat TSV": (
        wide("freq,species,fishreg,unit,geo\\TIME_PERIOD", "A,{code},27,TLW,{c}", "\t"),
        "geo",
        "GLM",
        {},
    ),
    "Eurostat CSV": (
        long(
            "DATAFLOW,LAST UPDATE,freq,species,fishreg,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            "ESTAT:X(1.0),05/03/24 23:00:00,A,{code},27,TLW,{c},{y},{t},",
        ),
        "geo",
        "GLM",
        {},
    ),
    "ICCAT": (
        long(
            "RecID,Species,ScieName,SpeciesGrp,YearC,Decade,FlagName,Fleet,Stock,GearGrp,CatchTypeCode,Qty_t",
            "{lb},{code},{latin},1-Tuna,{y},2000,{c},{c}-1,ATN,LL,L,{t}",
        ),
        "FlagName",
        "GLM",
        {},
    ),
    "IOTC": (
        long(
            "YEAR,FLEET_CODE,FLEET,GEAR,SPECIES_CODE,SPECIES,SPECIES_SCIENTIFIC,CATCH,CATCH_UNIT_CODE",
            "{y},{c},{c} flag,Longline,{code},{name},{latin},{t},MT",
        ),
        "FLEET_CODE",
        "GLM",
        {},
    ),
    "IATTC": (
        long("AnoYear,BanderaFlag,ArteGear,EspeciesSpecies,t", "{y},{c},PS,{code},{t}"),
        "BanderaFlag",
        "GLM",
        {},
    ),
    "WCPFC": (
        long("yy,gear,flag,sp_code,sp_name,sp_mt", "{y},L,{c},{code},{name},{t}"),
        "flag",
        "GLM",
        {},
    ),
    "FAO": (
        long(
            "COUNTRY.UN_CODE,SPECIES.ALPHA_3_CODE,AREA.CODE,MEASURE,PERIOD,VALUE,STATUS",
            "{c},{code},27,Q_tlw,{y},{t},A",
        ),
        "COUNTRY.UN_CODE",
        "GLM",
        {},
    ),
    "Tuna Atlas": (
        long(
            "species,fishing_fleet,time_start,time_end,measurement,measurement_value,measurement_unit",
            "{code},{c},{y}-01-01,{y}-12-31,catch,{t},t",
        ),
        "fishing_fleet",
        "GLM",
        {},
    ),
}


def total(code, *countries):
    return [sum(CATCH[code, country, year] for country in countries) for year in YEARS]


def offered(error):
    return re.findall(r"`(\w+)=([^`]*)`", error.detail)


@pytest.mark.parametrize("portal", PORTALS)
def test_a_portal_is_summed_or_narrowed_as_its_refusal_offers(portal):
    text, countries, stock, choice = PORTALS[portal]
    offers = offered(refused(text, stock=stock, **choice))
    assert {("sum", "true"), ("where", f"{countries}=BB")} <= set(offers)
    answer = read(text, stock=stock, sum=True, **choice)
    assert (answer["catch"], answer["indices"]) == (total("GLM", "AA", "BB"), {})
    answer = read(text, stock=stock, where=f"{countries}=bb", **choice)
    assert (answer["catch"], answer["indices"]) == (total("GLM", "BB"), {})


@pytest.mark.parametrize("portal", PORTALS)
def test_every_stock_is_read_at_once(portal):
    text, _, _, choice = PORTALS[portal]
    answers = read_all_stocks([file(text)], SeriesChoice(sum=True, **choice))
    assert [a["catch"] for a in answers.values()] == [total(code, "AA", "BB") for code in SPECIES]


def test_one_bad_stock_fails_alone_and_files_join_by_stock():
    catch = "stock,year,catch\ncod,2001,5\nling,2001,x5\nling,2002,6\nhake,2001,7\n"
    index = "stock,year,cpue\nHAKE,2001,2\nCOD,2001,3\n"
    answers = read_all_stocks([file(catch), file(index)], SeriesChoice())
    assert isinstance(answers.pop("ling"), InputError)
    assert {name: (a["catch"], a["indices"]) for name, a in answers.items()} == {
        "cod": ([5], {"cpue": [3]}),
        "hake": ([7], {"cpue": [2]}),
    }


def test_whole_files_or_sheets_are_stocks_of_their_own():
    rows = {
        name: [["year", "catch", "cpue"], [2001, t, 1]] for name, t in (("cod", 5), ("ling", 6))
    }
    files = [file(xlsx(data=grid), f"{name}.xlsx") for name, grid in rows.items()]
    for upload in (files, [file(xlsx(**rows))]):
        answers = read_all_stocks(upload, SeriesChoice())
        assert {name: a["catch"] for name, a in answers.items()} == {"cod": [5], "ling": [6]}


def test_where_takes_any_value_of_a_column_in_every_column():
    text = "year,ground,gear,catch\n2001,27.4,a,1\n2001,2.74,a,2\n2001,5,a,4\n2001,5,b,8\n"
    assert read(text, where=["ground=27.4"])["catch"] == [1]
    assert read(text, where=["ground=27.4", "ground=5", "gear=a"], sum=True)["catch"] == [5]
    assert read(text, where=["ground!=5"], sum=True)["catch"] == [3]
    for wrong in (["grund=5"], ["ground=6"], ["ground=27.4", "gear=b"]):
        assert refused(text, where=wrong).path == ("where",)


@pytest.mark.parametrize(
    "labels",
    [
        ("27.4", "27.4.a", "27.4.b"),
        ("EU27_2020", "DK", "FR"),
        ("Total", "a", "b"),
        ("All", "a", "b"),
    ],
)
def test_a_total_is_not_added_to_its_parts(labels):
    text = "year,ground,catch\n2001,{},9\n2001,{},4\n2001,{},5\n".format(*labels)
    offers = offered(refused(text, sum=True))
    assert len(offers) == 2
    for _, condition in offers:
        assert read(text, sum=True, where=condition)["catch"] == [9]


def test_units_and_quantities_are_not_mixed_in_a_sum():
    assert ("where", "unit=t") in offered(
        refused("year,unit,catch\n2001,t,1\n2001,no,9\n", sum=True)
    )
    text = "year,month,variable,value\n2001,1,catch,6\n2001,2,catch,4\n"
    text += "2001,1,effort,2\n2001,2,effort,3"
    answer = read(text, sum=True)
    assert (answer["catch"], answer["indices"]) == ([10], {"cpue": [2]})
    assert "twice" in refused("time,catch\n2001,9\n2001-Q1,4\n2001-Q2,5\n", sum=True).detail


@pytest.mark.parametrize(
    ("form", "count", "kind"),
    [
        ("{}-{:02}", 12, "months"),
        ("{}M{:02}", 12, "months"),
        ("{}{:02}", 12, "months"),
        ("{} Q{}", 4, "quarters"),
    ],
)
def test_parts_of_a_year_are_named_and_a_short_year_is_flagged(form, count, kind):
    times = [form.format(year, part + 1) for year in (2001, 2002) for part in range(count)]
    text = "period,catch\n" + "".join(f"{time},2\n" for time in times[:-1])
    assert f"The rows are {kind}" in refused(text).detail
    answer = read(text, sum=True)
    assert known(answer) == {2001: 2 * count, 2002: 2 * count - 2}
    assert f"2002 has {count - 1}" in said(answer)
    assert "part_year" not in warning_codes(read(text, sum=True, last_year=2001))


def test_an_index_is_never_added_up():
    text = "year,month,catch,cpue\n2001,1,5,1\n2001,2,6,3\n"
    answer = read(text, sum=True)
    assert (answer["catch"], answer["indices"]) == ([11], {})
    assert "'cpue' was left out" in said(answer)
    assert "cannot be added" in refused(text, sum=True, index="cpue").detail
    fleets = read(
        text.replace("month", "fleet").replace(",1,5", ",pots,5").replace(",2,6", ",nets,6"),
        sum=True,
    )
    assert (fleets["catch"], fleets["indices"]) == ([11], {"pots": [1], "nets": [3]})


def test_columns_of_stocks_and_series_can_be_named():
    text = "year,poisson,navire,densité\n2001,a,7,1\n2001,a,8,2\n2001,b,7,3\n"
    answer = read(text, stock_column="poisson", stock="a", series_column="navire")
    assert list(answer["indices"].values()) == [[1], [2]]
    assert refused(text, stock_column="fish").path == ("stock_column",)


def test_a_stock_may_be_named_with_its_area():
    text = "species,area,year,catch\ncod,north,2001,5\ncod,south,2001,6\nling,north,2001,7\n"
    assert read(text, stock="cod south")["catch"] == [6]
    assert read(text, stock="cod", sum=True)["catch"] == [11]


def test_surveys_in_rows_keep_their_errors():
    answer = read("Survey abbrev.,Year,Biomass,CV\nN,2001,500,0.2\nS,2001,210,0.3\nn,2002,4,.2")
    assert answer["indices"] == {"N": [500, 4], "S": [210, None]}
    assert list(answer["errors"]) == ["N", "S"]


def test_an_assessment_is_chosen_by_its_year_and_its_biomass_is_an_estimate():
    rows = [
        f"Greyfin - North,1,2001,{value + edition},{metric},Metric Tons,{2019 + edition}"
        for edition in (0, 1)
        for value, metric in ((300, "Catch,Total"), (9000, "Abundance,Spawning Stock Biomass"))
    ]
    text = "\n".join(
        ["stock_name,stock_id,year,value,metric,description,units,assessment_year", *rows]
    )
    assert refused(text, sum=True).path == ("stock",)
    answer = read(text, stock="Greyfin 2020")
    assert answer["catch"] == [301]
    assert "index_is_model_output" in warning_codes(answer)


def test_quarters_in_columns_are_parts_of_the_catch():
    text = "year,Q1,Q2,Q3,Q4,Total\n2001,1,2,3,4,10\n2002,5,6,,,11\n"
    answer = read(text, sum=True)
    assert (answer["catch"], answer["indices"]) == ([10, 11], {})
    assert "2002 has 2" in said(answer)
    assert read(text, catch="Total")["indices"] == {}


def test_a_column_for_each_species_is_summed_over_gears():
    text = "yy,gear,alb_mt,bet_mt\n2001,L,5,1\n2001,S,6,2\n"
    assert ("where", "gear=L") in offered(refused(text, catch="bet_mt"))
    answer = read(text, catch="bet_mt", sum=True)
    assert (answer["catch"], answer["indices"]) == ([3], {})
