import csv

import pytest

from solvers.core.context import ExecutionContext
from tests.solvers.inference.assessment.stocks import DATA, assess, simulate
from tests.support import ask, refusal, warning_codes

QUICK = {"bootstrap": 100, "retrospective": 0}
STOCKS = {
    "good": DATA,
    "negative": DATA | {"catch": [-1] * 30},
    "no index": DATA | {"indices": {}},
    "short": DATA | {"indices": {"cpue": [1, 2, 3] + [None] * 27}},
    "flat": DATA | {"indices": {"cpue": [1] * 30}},
    "other": simulate(seed=2)[0],
}


@pytest.mark.parametrize(
    "fields",
    [QUICK, pytest.param({"method": "bayesian", "retrospective": 0}, marks=pytest.mark.slow)],
)
def test_each_row_is_what_its_stock_gets_alone(fields):
    shares = []
    with ExecutionContext(threads=2, on_progress=shares.append).active():
        answer = ask("assessments", stocks=STOCKS, **fields)
    assert shares == pytest.approx([1 / 3, 2 / 3, 1])
    rows = {row["stock"]: row for row in answer["stocks"]}
    assert list(rows) == list(STOCKS)
    for name in ("good", "other"):
        alone = assess(STOCKS[name], **fields)
        for part in ("verdict", "reference_points", "status", "calibrated", "advice"):
            assert rows[name][part] == alone[part]
    for name, words in {"negative": "catch/0", "no index": "index", "short": "at least"}.items():
        assert rows[name]["verdict"] is None
        assert words in rows[name]["problem"]
    assert (rows["flat"]["verdict"], rows["flat"]["advice"]) == ("unreliable", None)
    assert warning_codes(answer) == ["failed_stocks", "unreliable_fit"]


def test_data_frames_are_read_and_a_bad_one_fails_alone():
    columns = {"year": DATA["year"], "catch": DATA["catch"], "cpue": DATA["indices"]["cpue"]}
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    stocks = {"plain": DATA, "columns": columns, "records": records, "bad": [{"year": "x"}]}
    plain, *frames, bad = ask("assessments", stocks=stocks, **QUICK)["stocks"]
    assert [row["status"] for row in frames] == [plain["status"]] * 2
    assert bad["problem"]


def test_a_fault_in_the_settings_fails_the_whole():
    assert refusal("assessments", stocks=STOCKS, m=2).path == ("m",)


def test_a_portal_is_too_much_for_a_plain_request():
    with ExecutionContext("request").active():
        error = refusal("assessments", stocks={str(count): DATA for count in range(60)})
    assert "respond-async" in error.detail


def test_an_upload_gives_a_row_for_each_stock(client):
    rows = list(zip(DATA["year"], DATA["catch"], DATA["indices"]["cpue"], strict=True))
    lines = [f"cod,{year},{catch:.1f},{cpue:.2f}" for year, catch, cpue in rows]
    lines += [f"=hake,{year},-5,{cpue:.2f}" for year, _, cpue in rows]
    content = "\n".join(["stock,year,catch,cpue", *lines])
    reply = client.post("/v1/assessments", params=QUICK | {"format": "csv"}, content=content)
    cod, hake = sorted(csv.DictReader(reply.text.splitlines()), key=lambda row: row["problem"])
    assert float(cod["msy"]) == pytest.approx(100, rel=0.05)
    assert (hake["stock"], hake["msy"], bool(hake["problem"])) == ("'=hake", "", True)
