import subprocess
import sys

import pytest

from service.output.formats import JSON, negotiate
from solvers.core.errors import InputError

RUN = {"model": "reserve", "t_end": 10, "points": 6}


@pytest.mark.parametrize(
    ("accept", "name"),
    [
        (None, "json"),
        ("*/*", "json"),
        ("application/json, text/plain, */*", "json"),
        ("text/html,application/xhtml+xml,image/svg+xml,image/png,*/*;q=0.8", "json"),
        ("application/xml", "json"),
        ("Text/CSV; charset=utf-8", "csv"),
        ("text/csv, */*", "csv"),
        ("text/csv;q=0.5, application/json", "json"),
        ("text/csv;q=0.5, image/png;q=0.6, */*;q=0.1", "png"),
        ("image/*, image/svg+xml;q=0", "png"),
        ("text/csv;q=0", "json"),
        ("text/csv;q=nan, image/png;q=x,,;", "json"),
        ("application/vnd.vegalite.v5+json", "vega-lite"),
    ],
)
def test_accept_chooses_by_weight_and_exactness(accept, name):
    assert negotiate(None, accept).name == name


def test_the_query_outranks_accept():
    assert negotiate("json", "image/png") is JSON
    assert negotiate("SVG", "text/csv").media_type == "image/svg+xml"


@pytest.mark.parametrize(
    ("query", "field", "words"),
    [
        ({"format_query": "vegalite"}, "format", "Did you mean 'vega-lite'"),
        ({"format_query": None, "view": "phase"}, "view", "no views"),
        ({"format_query": "csv", "width": "400"}, "width", "Only a chart"),
        *(({"format_query": "png", "width": w}, "width", "280") for w in ("9", "", "4e2", "²")),
    ],
)
def test_no_field_is_ignored(query, field, words):
    with pytest.raises(InputError, match=words) as caught:
        negotiate(accept=None, **query)
    assert caught.value.path == (field,)


def test_json_loads_no_charts():
    code = "import sys, service.output.formats; assert 'service.output.charts' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("name", "media_type", "start"),
    [
        ("csv", "text/csv", b"time,fish_open,"),
        ("svg", "image/svg+xml", b"<svg"),
        ("png", "image/png", b"\x89PNG"),
        ("vega-lite", "application/vnd.vegalite+json", b'{"$schema"'),
    ],
)
def test_query_and_header_give_the_same_bytes(client, name, media_type, start):
    by_query = client.post("/v1/trajectory", params={"format": name}, json=RUN)
    by_header = client.post("/v1/trajectory", headers={"Accept": media_type}, json=RUN)
    assert by_query.headers["content-type"].startswith(media_type)
    assert by_query.content.startswith(start)
    assert by_query.content == by_header.content


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("format=svg&view=phaze", "Did you mean 'phase'"),
        ("format=csv&view=phase", "Unknown table view"),
        ("format=csv&view=events", "needs an event that fired. This answer has: series"),
    ],
)
def test_a_missing_view_is_refused_with_the_choices(client, query, words):
    response = client.post(f"/v1/trajectory?{query}", json=RUN)
    assert response.status_code == 422
    assert words in response.json()["detail"]
