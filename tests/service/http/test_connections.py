"""Clients that are slow, silent or unusual, and the bounds on what they can hold."""

import asyncio
import gzip
import json
import socket
import time
from http.client import HTTPResponse, IncompleteRead

import pytest

from service.core.errors import BusyError
from service.http import response as responses
from service.http.response import Outbox, ResponseWriter
from service.http.routes import jobs
from tests.server import running_server, wait_for
from tests.service.support import (
    DECAY,
    DECAYED,
    app_client,
    ended,
    log_of,
    pointers,
    post_head,
    problem,
    raw_connection,
    submit,
)

BODY = json.dumps(DECAY).encode()
LARGE = bytes(range(256)) * 4000


@pytest.fixture(scope="module")
def impatient():
    with running_server(SHOAL_REQUEST_SECONDS=2, SHOAL_JOB_WORKERS=0) as server:
        yield server


def reply_on(link):
    reply = HTTPResponse(link)
    reply.begin()
    return reply


@pytest.mark.parametrize("offer", ["h2c", "websocket", "TLS/1.2, h2c"])
@pytest.mark.parametrize("chunked", [False, True])
def test_an_offer_to_upgrade_loses_no_body(server, offer, chunked):
    framing = "Transfer-Encoding: chunked" if chunked else f"Content-Length: {len(BODY)}"
    head = f"POST /v1/trajectory HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: {offer}\r\n{framing}"
    body = b"%x\r\n%s\r\n0\r\n\r\n" % (len(BODY), BODY) if chunked else BODY
    request = head.encode() + b"\r\n\r\n" + body
    with raw_connection(server) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for cut in (0, request.index(b"ade: "), len(head) + 2, len(head) + 4):
            link.sendall(request[:cut])
            time.sleep(0.01)
            link.sendall(request[cut:])
            assert json.load(reply_on(link))["states"]["x"] == pytest.approx(DECAYED)


def test_a_refused_head_has_its_request_id(server):
    with raw_connection(server) as link:
        link.sendall(b"GET / HTTP/1.1\r\nX-Request-ID: long-1\r\nA: " + b"a" * 66_000)
        reply = reply_on(link)
    assert (reply.status, reply.headers["x-request-id"]) == (431, "long-1")
    wait_for(lambda: any(entry.get("request_id") == "long-1" for entry in log_of(server)), 10)


@pytest.mark.slow
def test_a_client_cannot_keep_a_connection_by_saying_little(impatient):
    silent, halfway, second, refused = links = [raw_connection(impatient) for _ in range(4)]
    second.sendall(b"GET /health HTTP/1.1\r\n\r\n")
    refused.sendall(post_head("/v1/trajectory", 10**9))
    assert [len(reply_on(link).read()) > 0 for link in (second, refused)] == [True, True]
    for link in (halfway, second, refused):
        link.sendall(b"GET /health HTTP/1.1\r\nHost")
    assert [reply_on(link).status for link in (halfway, second)] == [408, 408]
    assert silent.recv(1) == refused.recv(1) == b""
    for link in links:
        link.close()


@pytest.mark.slow
def test_a_client_that_stops_reading_is_dropped_and_a_slow_one_is_not(impatient):
    body = json.dumps({"model": "reserve", "points": 100_000}).encode()
    with raw_connection(impatient) as stalled, raw_connection(impatient) as slow:
        replies = []
        for link in (stalled, slow):
            link.sendall(post_head("/v1/trajectory", len(body)) + body)
            replies.append(reply_on(link))
        pieces = []
        while piece := replies[1].read(2**19):
            pieces.append(piece)
            time.sleep(0.15)
        assert len(pieces) * 0.15 > 4
        assert len(json.loads(b"".join(pieces))["time"]) == 100_000
        with pytest.raises((IncompleteRead, ConnectionResetError)):
            replies[0].read()


def deliver(outbox, encoding=b""):
    """The bytes that a client gets, and what was free in the outbox meanwhile."""
    pieces, free = [], set()

    async def send(message):
        pieces.append(message.get("body", b""))
        free.add((outbox.memory, outbox.disk))

    async def respond():
        writer = ResponseWriter(send, b"id", encoding, outbox)
        await writer.send({"type": "http.response.start", "status": 200})
        await writer.send({"type": "http.response.body", "body": LARGE})
        await writer.send_large()

    asyncio.run(respond())
    return b"".join(pieces), free


def test_an_answer_waits_on_the_disk_when_the_memory_is_taken():
    size = len(LARGE)
    assert deliver(Outbox(size, size)) == (LARGE, {(0, size)})
    assert deliver(outbox := Outbox(10, size)) == (LARGE, {(10, 0)})
    assert gzip.decompress(deliver(outbox, b"gzip")[0]) == LARGE
    assert outbox == Outbox(10, size)


def test_with_no_disk_one_answer_may_overdraw_the_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(responses.tempfile, "tempdir", str(tmp_path / "absent"))
    assert deliver(outbox := Outbox(10, 10**9)) == (LARGE, {(10 - len(LARGE), 10**9)})
    assert outbox == Outbox(10, 10**9)
    with pytest.raises(BusyError):
        deliver(Outbox(-1, 10**9))


@pytest.mark.slow
def test_a_large_job_comes_back_in_every_form_as_the_request_would(client, monkeypatch):
    monkeypatch.setattr(jobs, "_LARGE_BYTES", 2**20)
    request = {"model": "reserve", "points": 30_000}
    ended(client, job := submit(client, "trajectory", request))
    for query, encoding in [("", "gzip"), ("", "identity"), ("csv", "gzip"), ("vega-lite", "")]:
        options = {"params": query and {"format": query}, "headers": {"Accept-Encoding": encoding}}
        stored = client.get(f"{job}/results", **options)
        assert stored.content == client.post("/v1/trajectory", json=request, **options).content
        assert int(stored.headers["content-length"]) == stored.num_bytes_downloaded


def test_a_long_list_reports_only_its_first_fault(client):
    refused = client.post("/v1/trajectory", json=DECAY | {"times": [None] * 100_000})
    assert pointers(refused) == ["#/times/0"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://testserver:81"}, 403),
        ({"Origin": "https://testserver", "Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "image"}, 403),
        ({"Origin": "null", "Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 403),
        ({"Origin": "http://testserver"}, 200),
        ({"Origin": "http://proxy.example", "X-Forwarded-Host": "proxy.example"}, 200),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, 200),
    ],
)
def test_without_keys_a_foreign_page_starts_no_work(client, headers, status):
    assert client.post("/v1/trajectory", content=BODY, headers=headers).status_code == status


def test_a_link_on_a_foreign_page_may_be_followed(client):
    headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert client.get("/v1/models", headers=headers).is_success


def test_the_operator_may_name_an_origin(tmp_path):
    named = {"cors_origins": "https://a.example", "public_url": "http://b.example/shoal"}
    with app_client(tmp_path, job_workers=0, **named) as client:
        for origin in ("https://a.example", "http://b.example"):
            assert client.post("/v1/trajectory", json=DECAY, headers={"Origin": origin}).is_success
        problem(client.get("/jobs", headers={"Origin": "https://c.example"}), 403)


@pytest.mark.parametrize(
    ("code", "sent"), [("рост", "%D1%80%D0%BE%D1%81%D1%82"), ("a,\r\nb", "a%2C%0D%0Ab")]
)
def test_any_warning_code_fits_in_the_header(client, code, sent):
    broken = [{"holds": "x > 5", "message": "x is low", "code": code}]
    request = DECAY | {"model": DECAY["model"] | {"assumptions": broken}}
    accept = {"Accept": "text/csv, text/html;q=0"}
    table = client.post("/v1/trajectory", json=request, headers=accept)
    assert table.headers["content-type"].startswith("text/csv")
    assert table.headers["shoal-warnings"] == sent
