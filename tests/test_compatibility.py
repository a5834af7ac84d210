"""Holds the OpenAPI document, catalogue, settings and flags to what has been released."""

import re
from ast import literal_eval

from tests.interface import RECORD, promises

_BOUND = re.compile(r"(.* has \w*(min|max)\w*) (\S+)", re.IGNORECASE)
_REQUIRED = re.compile(r"(\S+ requires )(\[.*\])")


def is_kept(promise, current):
    """A promise may also give way to a more generous one."""
    if promise in current:
        return True
    if bound := _BOUND.fullmatch(promise):
        sign = 1 if bound[2].lower() == "max" else -1
        now = [float(line.split()[-1]) for line in current if line.startswith(f"{bound[1]} ")]
        return all(sign * value >= sign * float(bound[3]) for value in now)
    if required := _REQUIRED.fullmatch(promise):
        now = [line.removeprefix(required[1]) for line in current if line.startswith(required[1])]
        return any(set(literal_eval(names)) <= set(literal_eval(required[2])) for names in now)
    return False


def test_nothing_released_is_broken(client):
    current = set(promises(client))
    assert [line for line in RECORD.read_text().splitlines() if not is_kept(line, current)] == []


def test_everything_new_is_on_record(client):
    missing = set(promises(client)) - set(RECORD.read_text().splitlines())
    assert not missing, "run python -m tests.interface"


def test_a_bound_may_loosen_but_not_tighten():
    assert is_kept("Vary.points has maximum 10", {"Vary.points has maximum 20"})
    assert not is_kept("Vary.points has maximum 10", {"Vary.points has maximum 5"})
    assert not is_kept("Vary.points has minimum 2", {"Vary.points has minimum 3"})
    assert not is_kept("Vary.points may be integer", {"Vary.points may be string"})


def test_a_request_may_come_to_require_less_but_not_more():
    assert is_kept("Event requires ['at']", {"Event requires []"})
    assert not is_kept("Event requires ['at']", {"Event requires ['at', 'set']"})
    assert not is_kept("Event requires ['at']", {"Event requires ['when']"})
    assert not is_kept("Event requires ['at']", set())
