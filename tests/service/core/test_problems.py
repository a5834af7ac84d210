import gzip
import json

import pytest

from service.core import errors
from service.core.problems import KINDS, pointer, problem_of
from tests.service.support import DECAY, DECAYED, connect, pointers, problem, raw_connection

LIMIT = 16 * 2**20


@pytest.mark.parametrize(
    ("path", "fragment"),
    [
        # From the table in section 6 of RFC 6901.
        ((), "#"),
        (("foo", 0), "#/foo/0"),
        (("",), "#/"),
        (("a/b",), "#/a~1b"),
        (("c%d",), "#/c%25d"),
        (("e^f",), "#/e%5Ef"),
        (('k"l',), "#/k%22l"),
        ((" ",), "#/%20"),
        (("m~n",), "#/m~0n"),
    ],
)
def test_pointers_are_escaped(path, fragment):
    assert pointer(path) == fragment


def test_every_error_of_the_service_has_a_row_of_its_own():
    own = {
        kind for kind in vars(errors).values() if getattr(kind, "__module__", "") == errors.__name__
    }
    assert own <= KINDS.keys()
    assert len({kind.type for kind in KINDS.values()}) == len(KINDS)


def test_an_unexpected_error_goes_to_the_log_and_not_to_the_client(caplog):
    found = problem_of(KeyError("internal name"))
    assert found["status"] == 500
    assert "internal name" not in json.dumps(found)
    assert "internal name" in caplog.text


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("/v1/trajectry", "Did you mean '/v1/trajectory'?"),
        ("/v1/models/reserv", "Did you mean 'reserve'?"),
        ("/processes/stabilty", "Did you mean 'stability'?"),
        ("/docs/assets/none.js", "Unknown file"),
        ("/docs/assets/%00", "Unknown file"),
        ("/v1", "'/v1'. /docs lists"),
        ("/jobs/none", "no job"),
    ],
)
def test_what_does_not_exist_is_a_404(client, path, said):
    assert said in problem(client.get(path), 404)["detail"]


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("GET", "/v1/trajectory", "POST"),
        ("POST", "/v1/models", "GET, HEAD"),
        ("PUT", "/jobs/any", "GET, DELETE, HEAD"),
        ("POST", "/docs/assets/swagger-ui.css", "GET, HEAD"),
    ],
)
def test_a_wrong_method_is_told_the_right_ones(client, method, path, allowed):
    response = client.request(method, path)
    problem(response, 405)
    assert response.headers["allow"] == allowed


@pytest.mark.parametrize("body", [b"", b"{", b'{"t_end": NaN}', b"\xff\xfe", b"[" * 100_000])
def test_malformed_json_is_a_400(client, body):
    assert "JSON" in problem(client.post("/v1/trajectory", content=body), 400)["detail"]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (b" \n", "empty"),
        (gzip.compress(b"{}", mtime=0), "uncompressed"),
        ('{"é": 1}'.encode("cp1252"), "UTF-8"),
    ],
    ids=["empty", "gzip", "cp1252"],
)
def test_what_is_not_json_text_is_told_so(client, body, said):
    assert said in problem(client.post("/v1/trajectory", content=body), 400)["detail"]


@pytest.mark.parametrize("part", ["bytes=99999999-", "bytes=x"])
def test_a_range_is_never_refused(client, part):
    assert client.get("/docs/assets/swagger-ui.css", headers={"Range": part}).status_code == 200


@pytest.mark.parametrize(
    ("query", "body", "at"),
    [
        ("", [], ["#"]),
        ("", {}, ["#/model"]),
        ("", {"model": "reserve", "a/b~": 1}, ["#/a~1b~0"]),
        (
            "",
            {"model": "reserve", "parameters": {"K": -1, "L": -1}},
            ["#/parameters/K", "#/parameters/L"],
        ),
        ("?fromat=csv", DECAY, ["#/fromat"]),
        ("?format=xls", DECAY, ["#/format"]),
        ("?format=csv&format=svg", DECAY, ["#/format"]),
    ],
)
def test_a_422_points_at_each_field(client, query, body, at):
    assert pointers(client.post(f"/v1/trajectory{query}", json=body)) == at


@pytest.mark.parametrize("kind", ["application/x-www-form-urlencoded", "text/plain", ""])
def test_json_is_read_whatever_its_content_type(client, kind):
    response = client.post(
        "/v1/trajectory", content=json.dumps(DECAY), headers={"content-type": kind}
    )
    assert response.json()["states"]["x"] == pytest.approx(DECAYED)


def test_deep_nesting_is_refused_where_a_request_is_put_together(client):
    deep = "[" * 900 + "]" * 900
    for path, body in [
        (f"/v1/assessment?projection={deep}", "year,catch\n1998,5\n1999,6\n"),
        ("/processes/trajectory/execution", f'{{"inputs": {{"model": {deep}}}}}'),
    ]:
        assert "nested" in problem(client.post(path, content=body), 422)["detail"]


def test_too_much_work_points_to_jobs(client):
    response = client.post("/v1/ensemble", json={"model": "reserve", "runs": 5_000_000})
    assert "respond-async" in problem(response, 422)["detail"]


@pytest.mark.parametrize("path", ["/v1/trajectory", "/v1/series"])
@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_past_the_limit_is_a_413(server, path, chunked):
    parts = [b" " * LIMIT, b" "]
    with connect(server) as client:
        problem(client.post(path, content=iter(parts) if chunked else b"".join(parts)), 413)


def test_a_body_at_the_limit_is_read(client):
    assert client.post("/v1/trajectory", content=json.dumps(DECAY).ljust(LIMIT)).is_success


def test_an_offer_of_http_2_does_not_lose_the_body(server):
    offer = {
        "Connection": "Upgrade, HTTP2-Settings",
        "Upgrade": "h2c",
        "HTTP2-Settings": "AAMAAABk",
    }
    with connect(server, headers=offer) as client:
        for _ in range(2):
            answer = client.post("/v1/trajectory", json=DECAY).json()
            assert answer["states"]["x"] == pytest.approx(DECAYED)


@pytest.mark.parametrize(
    ("sent", "status"),
    [(b"hello\r\n\r\n", 400), (b"GET /health HTTP/1.1\r\nLong: " + b"x" * 66_000, 431)],
    ids=["not http", "long header"],
)
def test_what_never_reaches_the_application_is_a_problem_too(server, sent, status):
    with raw_connection(server) as link:
        link.sendall(sent)
        head, _, body = link.recv(10_000).partition(b"\r\n\r\n")
    assert b"application/problem+json" in head
    assert json.loads(body)["status"] == status
