import pytest

from tests.service.readers.support import read
from tests.support import warning_codes


def beside_an_index(heading):
    return read(f"year,catch,survey,{heading}\n2000,12,1.5,3\n2001,14,1.2,4\n")


@pytest.mark.parametrize(
    "heading",
    ["survey_lwr", "survey 97.5%", "survey days", "survey temperature", "Catch value (USD)"],
)
def test_what_describes_a_series_is_not_read_as_one(heading):
    answer = beside_an_index(heading)
    assert (answer["catch"], list(answer["indices"])) == ([12, 14], ["survey"])


@pytest.mark.parametrize("heading", ["cpue_kg_1000_hooks", "catch per 100 hours", "Index (% of K)"])
def test_an_index_may_name_its_unit(heading):
    assert beside_an_index(heading)["indices"][heading] == [3, 4]


def test_a_heading_that_extends_another_is_taken_with_a_warning():
    assert warning_codes(beside_an_index("survey_n")) == ["indices_assumed"]
    assert warning_codes(beside_an_index("cpue")) == []


def test_effort_gives_an_index_only_where_there_is_none():
    answer = read("Year,Catch,Effort (days)\n2000,12,3\n2001,14,\n2002,0,0\n2003,9,6\n")
    assert answer["indices"] == {"cpue": [4, None, None, 1.5]}
    assert warning_codes(answer) == ["index_from_effort"]
    assert list(beside_an_index("effort")["indices"]) == ["survey"]


def test_a_comment_mark_does_not_shift_the_headings():
    answer = read("# Made by hand\n# year catch cpue\n2000 1200 1.5\n2001 1201 1.2\n")
    assert (answer["year"], answer["catch"]) == ([2000, 2001], [1200, 1201])
