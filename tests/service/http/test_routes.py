import json
import re

import pytest

from service.core.analyses import ANALYSES
from solvers.catalog import entries
from tests.service.support import DECAY, DECAYED, connect, ended, pointers, submit
from tests.support import ROOT, check_answer

STOCK = ROOT / "examples" / "data" / "simulated_stock.csv"


def test_the_catalogue_lists_and_describes_every_model(client):
    listed = [model["id"] for model in client.get("/v1/models").json()["models"]]
    assert listed == list(entries())
    assert [client.get(f"/v1/models/{name}").json()["id"] for name in listed] == listed


def test_options_in_the_query_shape_the_description(client):
    described = client.get("/v1/models/age-structured?classes=4&harvest_timing=cohort").json()
    options = {"classes": 4, "harvest_timing": "cohort"}
    by_id = client.post("/v1/trajectory", json={"model": "age-structured", "options": options})
    posted = client.post("/v1/trajectory", json={"model": described["definition"]})
    assert len(described["states"]) == 4
    assert posted.json()["states"] == by_id.json()["states"]


@pytest.mark.parametrize(
    ("query", "at"), [("clases=4", "#/clases"), ("classes=many", "#/options/classes")]
)
def test_a_bad_option_in_the_query_is_refused(client, query, at):
    assert pointers(client.get(f"/v1/models/age-structured?{query}")) == [at]


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_answers_alike_at_once_and_as_a_job(client, name):
    example = next(iter(ANALYSES[name].request.examples.values()))
    answer = client.post(f"/v1/{name}", json=example).json()
    check_answer(name, json.dumps(answer).encode())
    job = submit(client, name, example)
    assert ended(client, job)["status"] == "successful"
    assert client.get(f"{job}/results").json() == answer


def test_a_table_comes_by_query_or_by_accept(client):
    table = client.post("/v1/trajectory?format=csv", json=DECAY)
    assert table.headers["content-type"].startswith("text/csv")
    assert table.headers["vary"] == "Accept"
    assert [float(row.split(",")[1]) for row in table.text.split()[1:]] == pytest.approx(DECAYED)
    assert (
        client.post("/v1/trajectory", json=DECAY, headers={"Accept": "text/csv"}).text == table.text
    )


def test_a_table_carries_its_warnings_in_a_header(client):
    blow_up = {"model": {"states": {"x": {"equation": "x^2", "initial": 1}}}, "t_end": 2}
    codes = [
        warning["code"]
        for warning in client.post("/v1/trajectory", json=blow_up).json()["warnings"]
    ]
    table = client.post("/v1/trajectory?format=csv", json=blow_up)
    assert table.headers["shoal-warnings"].split(", ") == codes


def test_a_file_goes_straight_into_an_assessment(client):
    content = STOCK.read_bytes()
    data = client.post("/v1/series", content=content).json()
    expected = client.post("/v1/assessment", json={"data": data, "form": "fox"}).json()["estimates"]
    upload = {"files": {"file": content}, "data": {"form": "fox"}}
    assert client.post("/v1/assessment", **upload).json()["estimates"] == expected
    assert client.post("/v1/assessment?form=fox", content=content).json()["estimates"] == expected
    accepted = client.post("/v1/assessment", **upload, headers={"Prefer": "respond-async"})
    ended(client, job := accepted.headers["location"])
    assert client.get(f"{job}/results").json()["estimates"] == expected


@pytest.mark.parametrize(
    ("query", "accept", "kind"),
    [
        ("", "text/html,application/xhtml+xml,*/*;q=0.8", "text/html"),
        ("?f=json", "text/html", "application/json"),
        ("?f=html", "*/*", "text/html"),
        ("", "*/*", "application/json"),
        ("", "application/json, text/html;q=0.5", "application/json"),
    ],
)
def test_a_browser_gets_the_explorer_and_others_the_landing_page(client, query, accept, kind):
    response = client.get(f"/{query}", headers={"Accept": accept})
    assert response.headers["content-type"].startswith(kind)
    assert "Accept" in response.headers["vary"]


@pytest.mark.parametrize("path", ["/health", "/docs", "/v1/models", "/processes", "/jobs/none"])
def test_head_is_get_without_the_body(server, path):
    with connect(server) as client:
        # On one connection, a body after the first answer would garble the second.
        head, whole = client.head(path), client.get(path)
    assert head.status_code == whole.status_code
    assert head.headers["content-length"] == whole.headers["content-length"]


def test_a_final_slash_and_ogcs_f_change_nothing(client):
    answer = client.post("/v1/trajectory/?f=json", json=DECAY, follow_redirects=False).json()
    assert answer["states"]["x"] == pytest.approx(DECAYED)
    listed = client.get("/v1/models/?f=json", follow_redirects=False)
    assert listed.content == client.get("/v1/models").content


def test_the_docs_page_needs_no_other_host(client):
    page = client.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "://" not in page
    assert len(assets) >= 2
    assert all(client.get(asset).is_success for asset in assets)


@pytest.mark.slow
def test_a_data_frame_is_read_in_a_request_and_in_a_job(client):
    data = client.post("/v1/series", content=STOCK.read_bytes()).json()
    columns = {"year": data["year"], "catch": data["catch"], **data["indices"]}
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    quickly = {"bootstrap": 0, "retrospective": 0}
    plain, framed = (
        client.post("/v1/assessment", json=quickly | {"data": given}).raise_for_status().json()
        for given in (data, records)
    )
    assert framed["reference_points"] == plain["reference_points"]
    job = submit(client, "assessments", quickly | {"stocks": {"cod": records}})
    ended(client, job)
    assert plain["verdict"] == client.get(f"{job}/results").json()["stocks"][0]["verdict"]
