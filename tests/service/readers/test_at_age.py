"""Tables at age, and data frames given as `data`."""

import json

import pytest

from schemas.assessment import AssessmentRequest
from schemas.series import AtAgeAnswer, AtAgeChoice
from service.core.analyses import ANALYSES
from service.readers.at_age import read_at_age
from service.readers.frames import with_frames_read
from solvers.core.errors import InputError
from tests.service.readers.support import file, said, xlsx
from tests.support import ask, real_data, warning_codes

TABLE = "Age,M,Mat,Weight (kg),Sel\n1,0.3,0,0.1,0.2\n2,0.2,0.5,0.4,0.9\n3+,0.2,1,0.9,1\n"
GRID = [line.split(",") for line in TABLE.splitlines()]
WEIGHT, SELECTIVITY = [0.1, 0.4, 0.9], [0.2, 0.9, 1]
PARAMETERS = {
    "m": [0.3, 0.2, 0.2],
    "maturity": [0, 0.5, 1],
    **dict.fromkeys(["stock_wt", "landings_wt", "discards_wt"], WEIGHT),
    **dict.fromkeys(["selectivity_total", "selectivity_landings"], SELECTIVITY),
}


def read(content, **choice):
    answer = read_at_age(file(content), AtAgeChoice(**choice))
    AtAgeAnswer.model_validate_json(json.dumps(answer))
    return answer


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        f"An invented stock\n{TABLE}Source: none",
        TABLE.replace(",", ";").replace(".", ","),
        "\n".join(map(",".join, zip(*GRID, strict=True))),
        "\n".join(map(",".join, [GRID[0], *GRID[:0:-1]])),
        "age,natural mortality,Mature (%),weight_g,selectivity\n"
        "1,.3,0,100,.2\n2,.2,50,400,.9\n3,.2,100,900,1",
        xlsx(data=GRID),
        json.dumps([dict(zip(GRID[0], row, strict=True)) for row in GRID[1:]]),
        f"Exported 2017-08-05\n{TABLE}",
        "age,m,mat,wt,sel\n-,-,%,(g),-\n1,.3,0,100,.2\n2,.2,50,400,.9\n3,.2,100,900,1",
        "age,m,mat,wt,sel\n1,.3,0%,100 g,.2\n2,.2,50%,400 g,.9\n3,.2,100%,900 g,1",
    ],
    ids=range(11),
)
def test_every_form_gives_the_same_parameters(content):
    assert read(content)["parameters"] == PARAMETERS


@pytest.mark.slow
def test_the_plaice_table_gives_the_published_msy():
    answer = read(real_data("age/north_sea_plaice_at_age_2006_2008.csv").read_bytes())
    assert answer["warnings"] == []
    parameters = answer["parameters"] | {"a": 9.162574, "b": 3.545870e-6}
    msy = ask("yield", model=answer["model"], parameters=parameters)["reference_points"]["msy"]
    assert (msy["value"], msy["yield"]) == pytest.approx((0.291, 9.47e4), rel=0.005)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TABLE.replace("\n2,", "\n4,"), "no row for age 2"),
        (TABLE.replace("\n2,", "\n1,"), "age 1 is repeated"),
        (TABLE.replace("\n2,", "\ntwo,"), "'two' for its age"),
        (TABLE.replace("0.4", ""), "no value at age 2"),
        (TABLE.replace("0.4", "0,4"), "Row 3 has 6 cells"),
        (TABLE.replace("0.4", "-4"), "negative"),
        (TABLE.replace("Sel", "wt"), "`column=stock_wt=wt`"),
        ("year,catch\n2001,5\n", "No ages"),
    ],
)
def test_a_faulty_table_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_what_is_left_out_or_renumbered_is_said():
    text = "year,age,Z,dead\n2001,0,1,0.4\n2001,1,1,0.3\n2002,0,1,0.5\n2002,1,1,0.2\n"
    answer = read(text, where="year=2002", column="m=dead")
    assert answer["parameters"] == {"m": [0.5, 0.2]}
    assert set(warning_codes(answer)) == {"columns_lacking", "unused_series", "ages_renumbered"}
    assert "'Z'" in said(answer)


@pytest.mark.slow
def test_the_route_takes_choices(client):
    answer = client.post("/v1/at-age?column=m=X", content=TABLE.replace(",M,", ",X,")).json()
    assert answer["parameters"] == PARAMETERS


DATA = next(iter(AssessmentRequest.examples.values()))["data"]
COLUMNS = {"year": DATA["year"], "catch": DATA["catch"], "cpue": DATA["indices"]["cpue"]}
ROWS = [list(row) for row in zip(*COLUMNS.values(), strict=True)]


@pytest.mark.parametrize(
    "frame",
    [
        COLUMNS,
        [dict(zip(COLUMNS, row, strict=True)) for row in ROWS],
        {name: {str(i): v for i, v in enumerate(values)} for name, values in COLUMNS.items()},
        {"columns": list(COLUMNS), "index": list(range(len(ROWS))), "data": ROWS},
    ],
    ids=["columns", "records", "pandas", "split"],
)
def test_data_may_be_a_data_frame(frame):
    data = ANALYSES["assessment"].parse({"data": frame}).data
    assert {name: getattr(data, name) for name in DATA} == DATA


def test_each_of_many_stocks_may_be_a_data_frame_and_fails_alone():
    records = [dict(zip(COLUMNS, row, strict=True)) for row in ROWS]
    given = {"columns": COLUMNS, "records": records, "plain": DATA, "twice": records * 2}
    stocks = with_frames_read({"stocks": given}, "stocks")["stocks"]
    assert "is repeated" in stocks.pop("twice")["problem"]
    for series in stocks.values():
        assert {name: series[name] for name in DATA} == DATA


def test_a_slip_in_data_is_not_taken_for_a_data_frame():
    slip = {"year": DATA["year"], "catch": DATA["catch"], "indicies": DATA["indices"]}
    with pytest.raises(InputError, match="Did you mean 'indices'"):
        ANALYSES["assessment"].parse({"data": slip})
