import json
import os
from pathlib import Path

import pytest
from typer.main import get_command

from schemas.assessment import AssessmentRequest
from schemas.base import VERSION
from schemas.series import SeriesChoice
from service.cli.commands import app
from tests.support import ROOT

RUN = {"model": "reserve", "t_end": 10, "points": 6}
BLOWS_UP = {"model": {"states": {"N": {"equation": "N*N", "initial": 1}}}}
DATA = ROOT / "examples" / "data"
QUICKLY = ("--bootstrap", 0, "--retrospective", 0)


def test_a_pipe_gets_the_json_of_http(shoal, client):
    expected = client.post("/v1/trajectory", json=RUN).content
    ran = shoal("run", "trajectory", RUN)
    assert (ran.code, ran.out, ran.err) == (0, expected, b"")
    assert shoal("models").out == client.get("/v1/models").content
    assert shoal("models", "pond").out == client.get("/v1/models/pond").content


@pytest.mark.parametrize(
    ("name", "flags", "query"),
    [
        ("a.json", [], ""),
        ("a.CSV", [], "format=csv"),
        ("a.svg", ["--view", "phase", "--width", 500], "format=svg&view=phase&width=500"),
        ("a.png", [], "format=png"),
        ("a.vl.json", [], "format=vega-lite"),
        ("b.svg", ["--no-caption"], "format=svg&caption=false"),
        ("a.html", [], "format=html"),
        ("a.dat", ["--format", "csv"], "format=csv"),
    ],
)
def test_a_file_gets_the_bytes_of_http(shoal, client, name, flags, query):
    assert shoal("run", "trajectory", RUN, "-o", name, *flags).code == 0
    assert Path(name).read_bytes() == client.post(f"/v1/trajectory?{query}", json=RUN).content


def test_an_error_is_the_problem_of_http(shoal, client):
    body = {"model": "reserve", "parameters": {"KK": 1}}
    ran = shoal("run", "stability", body)
    assert (ran.code, ran.out) == (2, b"")
    assert ran.problem == client.post("/v1/stability", json=body).json()


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["run", "trajectry", RUN], 2, "Did you mean 'trajectory'"),
        (["run", "trajectory", os.devnull], 2, "not valid JSON"),
        (["run", "trajectory", RUN, "--format", "cvs"], 2, "Did you mean 'csv'"),
        (["run", "trajectory", RUN, "-o", "a.pdf"], 2, "--format"),
        (["run", "trajectory", RUN, "-o", "request.json"], 2, "also an input"),
        (["run", "trajectory", "absent.json"], 3, "No such file"),
        (["run", "trajectory", "."], 3, "directory"),
        (["run", "trajectory", RUN, "-o", "absent/a.csv"], 3, "Cannot write"),
        (["run", "trajectory", RUN, "-o", "."], 3, "directory"),
        (["models", "reserv"], 2, "Did you mean 'reserve'"),
        (
            ["assess", DATA / "simulated_stock.csv", "--form", "shaefer"],
            2,
            "Did you mean 'schaefer'",
        ),
        (["assess", DATA / "simulated_stock.csv", "--decimal", "dot"], 2, "comma"),
    ],
)
def test_a_failure_has_its_code_and_cause(shoal, arguments, code, words):
    ran = shoal(*arguments)
    assert (ran.code, ran.out) == (code, b"")
    assert words in ran.problem["detail"]


def test_a_bad_setting_is_named_as_a_problem_or_in_the_log(shoal, monkeypatch):
    monkeypatch.setenv("SHOAL_THREADS", "many")
    ran, served = shoal("run", "trajectory", RUN), shoal("serve")
    assert (ran.code, served.code) == (4, 4)
    assert ran.problem["type"].endswith("invalid-setting")
    assert "SHOAL_THREADS" in ran.problem["detail"]
    line = json.loads(served.err)
    assert (line["level"], line["message"]) == ("error", ran.problem["detail"])


def test_a_failed_run_leaves_the_old_output(shoal):
    Path("a.csv").write_text("old")
    assert shoal("run", "trajectory", {"model": "absent"}, "-o", "a.csv").code == 2
    assert Path("a.csv").read_text() == "old"
    assert {path.name for path in Path().iterdir()} == {"a.csv", "request.json"}


def test_an_output_keeps_its_link_and_its_permissions(shoal):
    Path("real.csv").touch(0o600)
    Path("link.csv").symlink_to("real.csv")
    shoal("run", "trajectory", RUN, "-o", "link.csv")
    assert Path("real.csv").read_text().startswith("time,")
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


def test_warnings_reach_stderr_when_the_answer_cannot_show_them(shoal):
    assert b"blows up" in shoal("run", "trajectory", BLOWS_UP, "--format", "csv").err
    assert shoal("run", "trajectory", BLOWS_UP, "--format", "csv", "-q").err == b""
    assert b"blows up" in shoal("run", "trajectory", BLOWS_UP, "--format", "table").out


def test_strict_fails_on_a_warning_but_still_answers(shoal):
    ran = shoal("run", "trajectory", BLOWS_UP, "--strict")
    assert (ran.code, json.loads(ran.out)["status"]) == (5, "diverged")
    assert shoal("run", "trajectory", RUN, "--strict").code == 0


def test_a_digest_samples_rows_and_a_view_has_them_all(shoal):
    body = RUN | {"t_end": 100, "points": 101}
    digest = shoal("run", "trajectory", body, "--format", "table").out.decode()
    whole = shoal("run", "trajectory", body, "--format", "table", "--view", "series").out.decode()

    def times(text):
        return [int(line.split()[0]) for line in text.splitlines() if line.lstrip()[:1].isdigit()]

    assert times(digest) == list(range(0, 101, 5))
    assert times(whole) == list(range(101))


def test_assess_gives_the_answer_of_an_upload(shoal, client):
    paths = {"catch": DATA / "simulated_catch.csv", "index": DATA / "simulated_indices.csv"}
    fields = {"form": "fox", "initial_depletion": 0.9, "first_year": 1987, "bootstrap": 0}
    flags = [part for n, v in fields.items() for part in (f"--{n.replace('_', '-')}", v)]
    projection = json.dumps({"years": 3, "catches": [500, 900]})
    flags += ["--projection-years", 3, "--projection-catch", 500, "--projection-catch", 900]
    ran = shoal("assess", "--catch-file", paths["catch"], "--index-file", paths["index"], *flags)
    files = {role: (path.name, path.read_bytes()) for role, path in paths.items()}
    upload = client.post("/v1/assessment", files=files, data=fields | {"projection": projection})
    assert (ran.code, ran.out) == (0, upload.content)


def test_assess_finds_the_simulated_msy(shoal):
    ran = shoal("assess", DATA / "simulated_stock.csv", *QUICKLY, "--projection-years", 0)
    answer = json.loads(ran.out)
    assert answer["reference_points"]["msy"]["value"] == pytest.approx(1000, rel=0.05)
    assert answer["projection"] is None


def test_names_are_not_markup_or_escapes(shoal):
    Path("a.csv").write_text((DATA / "simulated_stock.csv").read_text())
    data = json.loads(shoal("assess", "a.csv", *QUICKLY).out)["series"]
    name = "[/red]:fish:\x1b[2J"
    series = {
        "year": data["year"],
        "catch": data["catch"],
        "indices": {name: data["biomass"]["value"]},
    }
    body = {"data": series | {"stock": name}, "bootstrap": 0, "retrospective": 0}
    out = shoal("run", "assessment", body, "--format", "table", "--view", "fit").out
    assert out.count(b"[/red]:fish: [2J") > len(data["year"])
    assert b"\x1b" not in out


def test_assess_has_a_flag_for_every_field():
    flags = {parameter.name for parameter in get_command(app).commands["assess"].params}
    fields = {*SeriesChoice.model_fields, *AssessmentRequest.model_fields}
    assert fields - flags == {"data", "projection"}


def test_version(shoal):
    assert shoal("--version").out == f"shoal {VERSION}\n".encode()


def test_a_table_at_age_fills_the_parameters(shoal, tmp_path):
    table = tmp_path / "ages.csv"
    table.write_text("age,m,maturity,weight,selectivity\n1,0.3,0,0.1,0.2\n2,0.2,1,0.5,1\n")
    body = {"parameters": {"steepness": 0.8, "R0": 1000, "F": 0, "m": 0.4}}
    answer = json.loads(shoal("run", "equilibria", body, "--at-age", str(table)).out)
    assert (answer["parameters"]["m"], answer["parameters"]["stock_wt"]) == ([0.4] * 2, [0.1, 0.5])
    assert answer["equilibria"][-1]["state"]["age_1"] == pytest.approx(1000)
    assert [warning["code"] for warning in answer["warnings"]] == ["columns_copied"]
