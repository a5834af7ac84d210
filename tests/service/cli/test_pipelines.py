"""Requests from flags, examples in the help, and the verdicts that a pipeline can see."""

import csv
import io
import json
import shlex
import shutil
from pathlib import Path

import numba
import pytest
from typer.main import get_command

from schemas.assessment import AssessmentRequest
from service.cli.commands import app
from service.cli.working import compute
from tests.support import ROOT

DATA = ROOT / "examples" / "data"
# With no bootstrap and no peels, some checks cannot be made.
DOUBTFUL = next(iter(AssessmentRequest.examples.values())) | {"bootstrap": 0, "retrospective": 0}


def test_flags_stand_for_the_request(shoal, client):
    sets = ["alpha2=60", "t_end=4", "points=3", "initial.birds=.5", "method=auto"]
    ran = shoal("run", "trajectory", "--model", "reserve", *(f"--set={each}" for each in sets))
    body = {"parameters": {"alpha2": 60}, "t_end": 4, "points": 3, "initial": {"birds": 0.5}}
    assert ran.out == client.post("/v1/trajectory", json={"model": "reserve", **body}).content


def test_flags_override_a_file_and_keep_the_rest(shoal):
    body = {"model": "reserve", "parameters": {"alpha2": 1, "d": 0.25}}
    found = json.loads(shoal("run", "equilibria", body, "--set", "alpha2=60").out)["parameters"]
    assert (found["alpha2"], found["d"]) == (60, 0.25)


@pytest.mark.parametrize(
    ("sets", "words"),
    [
        (["alpha2"], "NAME=VALUE"),
        (["alpha3=1"], "Did you mean"),
        (["alpha2=many"], "must be"),
        (["alpha2=nan"], "finite"),
        (["alpha2=[1,"], "not valid JSON"),
        (["alpha2=1", "parameters.alpha2=2"], "more than once"),
        (["model.states=1"], "no fields"),
    ],
)
def test_a_bad_setting_is_refused(shoal, sets, words):
    ran = shoal("run", "stability", "--model", "reserve", *(f"--set={each}" for each in sets))
    assert ran.code == 2
    assert words in ran.problem["detail"]


def test_a_name_that_is_both_parameter_and_field_is_refused(shoal):
    model = {"states": {"N": {"equation": "-step*N"}}, "parameters": {"step": 1}}
    ran = shoal("run", "trajectory", {"model": model}, "--set", "step=2")
    assert "parameters.step" in ran.problem["detail"]


@pytest.mark.slow
@pytest.mark.parametrize("name", get_command(app).commands)
def test_the_examples_in_the_help_run(shoal, name):
    for source, copy in (("stock", "stock"), ("catch", "catch"), ("indices", "survey")):
        shutil.copy(DATA / f"simulated_{source}.csv", f"{copy}.csv")
    Path("request.json").write_text('{"model": "surplus-production"}')
    _, *examples = get_command(app).commands[name].epilog.split("\n\n")
    assert examples[0] in shoal(name, "--help").out.decode()
    for example in examples if name != "serve" else ():
        allowed = (0, 6) if "--require-sound" in example else (0,)
        assert shoal(*shlex.split(example)[1:]).code in allowed


def test_a_doubtful_verdict_shows_in_the_csv_and_the_exit_code(shoal):
    assert shoal("run", "assessment", DOUBTFUL).code == 0
    ran = shoal("run", "assessment", DOUBTFUL, "--format", "csv", "--require-sound")
    assert ran.code == 6
    assert b"doubtful" in ran.err
    assert {row["verdict"] for row in csv.DictReader(io.StringIO(ran.out.decode()))} == {"doubtful"}


@pytest.mark.parametrize(
    ("analysis", "equation", "code"),
    [("trajectory", "N*N", 6), ("trajectory", "-N", 0), ("stability", "N*(1 - N)", 0)],
)
def test_only_an_unsound_answer_fails(shoal, analysis, equation, code):
    body = {"model": {"states": {"N": {"equation": equation}}}}
    assert shoal("run", analysis, body, "--require-sound").code == code


def test_only_a_run_that_compiles_says_so(capfd):
    doubled = numba.njit(lambda x: 2 * x)
    for is_first in (True, False):
        assert compute(lambda: doubled(2), "test", quiet=False) == 4
        assert ("compiling" in capfd.readouterr().err) == is_first
