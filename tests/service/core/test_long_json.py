"""JSON in pieces must be what the standard library makes of the whole."""

import json
import random

import numpy as np
import pytest

from schemas import json_pieces, json_text
from service.core import long_json
from service.core.encoding import encode
from service.core.errors import BodyTooLargeError, MalformedJsonError
from service.core.long_json import MOST_CONTAINERS, MOST_STRINGS
from solvers.core.errors import AnswerWarning, InputError
from solvers.model.limits import MAX_EVENTS
from solvers.simulate.forcing import MAX_EVENT_VALUES

ROW = ",".join(["1.5"] * 30)


def cut_every(count, monkeypatch):
    monkeypatch.setattr(json_text, "PIECE_BYTES", count)
    monkeypatch.setattr(json_pieces, "RUN_BYTES", 2 * count)


def document(rng, depth=3):
    numbers = [rng.choice([rng.random(), -3e-200, 7, None]) for _ in range(rng.choice([0, 3, 60]))]
    leaves = [numbers, numbers, 1.5, "a ] b", '"[', True]
    if rng.random() < 0.05:
        leaves = [json.dumps(numbers), f"\\{numbers}", [*numbers, "text"], [*numbers, numbers]]
    if not depth:
        return rng.choice(leaves)
    parts = [document(rng, rng.randrange(depth)) for _ in range(rng.randrange(5))]
    return rng.choice([parts, {f"key{n}": part for n, part in enumerate(parts)}])


@pytest.mark.parametrize("piece", [7, 50, 400])
def test_pieces_give_what_the_whole_does(monkeypatch, piece):
    cut_every(piece, monkeypatch)
    monkeypatch.setattr(long_json, "_PIECE_ITEMS", 7)
    rng = random.Random(piece)
    for _ in range(300):
        value = document(rng)
        text = json.dumps(value, indent=rng.choice([None, 20]))
        assert repr(long_json.decode_body(text.encode())) == repr(value)
        assert long_json.encode_long(value) == encode(value)


@pytest.mark.parametrize(
    "text",
    [f"[{ROW},]", f"[,{ROW}]", f"[{ROW},,{ROW}]", f"[{ROW}", f"[{ROW} 1]", f"{{[{ROW}]: 1}}"],
)
def test_what_is_malformed_stays_so_wherever_it_is_cut(monkeypatch, text):
    for piece in range(1, len(text)):
        cut_every(piece, monkeypatch)
        with pytest.raises(MalformedJsonError):
            long_json.decode_body(text.encode())


def test_damaged_text_is_read_or_refused_as_the_standard_library_does(monkeypatch):
    rng = random.Random(1)
    for _ in range(3000):
        cut_every(rng.choice([1, 5, 40]), monkeypatch)
        text = json.dumps([{"a": [1, 'é"', {}], "b": {"c": [[None, -2.5], []]}}, True, [[[3]]]])
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(["", *'[]{},:"\\ 1']) + text[at + rng.randrange(3) :]
        try:
            expected = json.loads(text)
        except ValueError:
            with pytest.raises(MalformedJsonError):
                long_json.decode_body(text.encode())
        else:
            assert long_json.decode_body(text.encode()) == expected


def test_a_fault_in_a_long_body_is_placed():
    with pytest.raises(MalformedJsonError, match="line 100001 column 3"):
        long_json.decode_body(("[" + '"é",\n' * 100_000 + "1,x,2]").encode())


def test_a_long_body_may_not_repeat_a_key_wherever_it_is_cut(monkeypatch):
    text = f'[{ROW}, {{"a": [1, 2], "b": 3, "a": 4, "c": 5}}, 6]'
    for piece in range(1, len(text)):
        cut_every(piece, monkeypatch)
        with pytest.raises(InputError, match="twice") as caught:
            long_json.decode_body(text.encode())
        assert tuple(caught.value.path) == (30, "a")


def test_a_stored_series_comes_back_as_an_array():
    series = np.r_[np.linspace(0, 1, 50_000), np.nan]
    answer = {"a": {"x": series}, "years": list(range(20_000)), "note": AnswerWarning("a", "b")}
    text = long_json.encode_long(answer)
    assert text == encode(answer)
    pieces = [text[start : start + 9999] for start in range(0, len(text), 9999)]
    decoded = long_json.decode_answer(pieces)
    assert isinstance(decoded["a"]["x"], np.ndarray)
    assert encode(decoded) == text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "most"), [([], MOST_CONTAINERS), ({}, MOST_CONTAINERS), ("ab", MOST_STRINGS)]
)
def test_a_body_of_countless_parts_is_refused_unread(part, most):
    with pytest.raises(BodyTooLargeError):
        long_json.decode_body(encode([part] * (most + 1)))


@pytest.mark.slow
def test_there_is_room_for_all_that_events_may_set():
    values = {f"p{n}": "1" for n in range(MAX_EVENT_VALUES // MAX_EVENTS)}
    request = {"events": [{"at": at, "set": values} for at in range(MAX_EVENTS)]}
    assert long_json.decode_body(encode(request)) == request


def test_brackets_in_text_are_no_parts():
    text = '[{"' * MOST_CONTAINERS
    assert long_json.decode_body(encode([text])) == [text]
