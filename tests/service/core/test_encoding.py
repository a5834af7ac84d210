import json
import random

import pytest

from service.core.encoding import decode, decode_stored
from solvers.core.errors import InputError
from tests.service.support import pointers, problem

ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_request_is_read_in_any_unicode_encoding(client, encoding):
    request = {"model": {"states": {"β𝑥": {"equation": "1 - β𝑥"}}}}
    body = (json.dumps(request, ensure_ascii=False) + "\r\n").encode(encoding)
    assert decode_stored(body) == request
    answer = client.post("/v1/equilibria", content=body).json()
    assert answer["equilibria"][0]["state"] == dict.fromkeys(request["model"]["states"], 1)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_such_a_request_is_not_taken_for_an_uploaded_file(client, encoding):
    response = client.post("/v1/assessment", content='{"modle": 1}'.encode(encoding))
    assert pointers(response) == ["#/modle"]


@pytest.mark.parametrize("headers", [{}, {"Prefer": "respond-async"}])
def test_a_repeated_key_is_refused_by_name(client, headers):
    body = b'{"model": "reserve", "parameters": {"alpha2": 60}, "parameters": {"r": 2}}'
    response = client.post("/v1/stability", content=body, headers=headers)
    assert "'parameters' is given twice" in problem(response, 422)["detail"]
    assert pointers(response) == ["#/parameters"]
    # The release accepted it, so a job may hold it.
    assert decode_stored(body)["parameters"] == {"r": 2}


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ('{"a": [1, "],", {"b": 1}, {"b": 1, "b" : 1}]}', ("a", 3, "b")),
        (r'{"a": 1, "\u0061": 2}', ("a",)),
        (r'{"a": 1, "a": "\u003a"}', ("a",)),
        ("[" * 300 + '{"": 1, "": 1}' + "]" * 300, (0,) * 300 + ("",)),
    ],
    ids=["in a list", "escaped key", "escaped colon", "deep"],
)
def test_the_place_of_a_repeated_key_is_given(text, path):
    with pytest.raises(InputError) as caught:
        decode(text.encode())
    assert caught.value.path == path


def test_repeats_are_those_that_the_standard_parser_sees():
    generator = random.Random(0)
    strings = ['"a"', '"b"', '":"', r'"\u003A"', r'"\""', r'"\\"', '"{,"']

    def document(depth):
        parts = [document(depth - 1) for _ in range(generator.randrange(4) if depth else 0)]
        pairs = ",".join(f"{generator.choice(strings)}:{part}" for part in parts)
        return generator.choice([f"{{{pairs}}}", f"[{','.join(parts)}]", generator.choice(strings)])

    refused = 0
    for text in (document(3) for _ in range(2000)):
        objects = []
        json.loads(text, object_pairs_hook=objects.append)
        if all(len(dict(pairs)) == len(pairs) for pairs in objects):
            assert decode(text.encode()) == json.loads(text)
        else:
            refused += 1
            with pytest.raises(InputError, match="twice"):
                decode(text.encode())
    assert refused > 50
