"""Holds the OpenAPI document, catalogue, settings and flags to what has been released."""

import re

from tests.interface import RECORD, promises

_BOUND = re.compile(r"(.* has \w*(min|max)\w*) (\S+)", re.IGNORECASE)


def is_kept(promise, current):
    """A promise may also give way to a more generous one."""
    if promise in current:
        return True
    if bound := _BOUND.fullmatch(promise):
        sign = 1 if bound[2].lower() == "max" else -1
        now = [float(line.split()[-1]) for line in current if line.startswith(f"{bound[1]} ")]
        return all(sign * value >= sign * float(bound[3]) for value in now)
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
