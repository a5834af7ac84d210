import numpy as np
import pytest

from solvers.core.text import figure
from tests.solvers.inference.assessment.stocks import CPUE, DATA, assess, check_named, failed
from tests.support import warning_codes

BARE = {"bootstrap": 0, "retrospective": 0, "projection": None}


def test_whole_series_pass():
    assert not failed(assess(**BARE)) & {"catch_outlier", "index_coverage"}


@pytest.mark.parametrize(("factor", "critical"), [(10, False), (1000, True)])
def test_a_catch_in_the_wrong_unit_is_named(factor, critical):
    catch = np.array(DATA["catch"])
    catch[8] *= factor
    check = check_named(assess(DATA | {"catch": catch}, **BARE), "catch_outlier")
    assert (check["passed"], check["critical"]) == (False, critical)
    assert "1998" in check["message"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["observation-error", "bayesian", "state-space", "catch-only"])
def test_an_unreliable_answer_names_no_catch(method):
    catch = np.array(DATA["catch"])
    catch[8] *= 1000
    answer = assess(DATA | {"catch": catch}, method=method, retrospective=0)
    assert (answer["verdict"], answer["advice"], answer["calibrated"]) == ("unreliable", None, None)
    text = str([answer[part] for part in ("summary", "warnings", "checks")])
    assert f" {figure(answer['reference_points']['msy']['value'])} " not in text


@pytest.mark.parametrize(
    ("index", "words"),
    [([None] * 18 + CPUE[18:], "begin in 2008"), (CPUE[:22] + [None] * 8, "end in 2011")],
)
def test_an_index_that_misses_much_of_the_fishery_is_noticed(index, words):
    check = check_named(assess(DATA | {"indices": {"cpue": index}}, **BARE), "index_coverage")
    assert check["passed"] is False
    assert words in check["message"]


def test_a_survey_after_the_last_catch_is_left_out_and_that_is_said():
    data = DATA | {"catch": [*DATA["catch"][:-1], None], "timing": {"cpue": 0.2}}
    answer = assess(data, **BARE)
    assert warning_codes(answer) == ["index_outside_catch"]
    assert "add your best estimate" in answer["warnings"][0]["message"]
    assert answer["series"]["indices"]["cpue"]["year"][-1] == 2018
