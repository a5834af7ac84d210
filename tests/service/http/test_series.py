import asyncio
import time

import pytest
from fastapi import FastAPI, Request
from fastapi.testclient import TestClient
from pydantic import create_model

from schemas.series import SeriesData
from service.core.analyses import Analysis
from service.core.settings import Settings
from service.http.admission import Admission
from service.http.routes.series import request_from_upload, router
from service.http.uploads import is_upload
from solvers.core.errors import InputError

CATCH = "year,catch\n1998,5\n1999,6\n"
INDICES = "year,trawl,line\n1998,1.5,3\n1999,,4\n"


class WithDeadline:
    def __init__(self, app):
        self.app = app

    async def __call__(self, scope, receive, send):
        await self.app(scope | {"deadline": time.monotonic() + 60}, receive, send)


@pytest.fixture
def client():
    """The routes alone, with an assessment that echoes the request that it is given."""
    fields = dict.fromkeys(["data", "form", "seed", "projection"], (object, None))
    echo = Analysis("echo", create_model("Echo", **fields), upload_field="data")
    app = FastAPI()
    app.state.admission = Admission(Settings(), threads=1)
    app.include_router(router)
    app.add_middleware(WithDeadline)

    @app.post("/echo")
    async def _(request: Request):
        return await asyncio.to_thread(request_from_upload, request, echo, await request.body())

    return TestClient(app)


@pytest.mark.parametrize("kind", ["text/csv", "application/x-www-form-urlencoded", ""])
def test_a_raw_body_of_any_type_gives_data(client, kind):
    answer = client.post("/v1/series", content=CATCH, headers={"content-type": kind}).json()
    assert SeriesData.model_validate(answer).catch == [5, 6]


def test_a_field_is_a_file_or_a_choice(client):
    files = [("files", ("a.csv", CATCH)), ("index", ("b.csv", INDICES))]
    answer = client.post("/v1/series?index=LINE", files=files, data={"first_year": "1999"}).json()
    assert (answer["catch"], answer["indices"]) == ([6], {"line": [4]})


@pytest.mark.parametrize(
    ("query", "field", "said"),
    [
        ("stok=cod", "stok", "Did you mean 'stock'?"),
        ("first_year=soon", "first_year", "integer"),
        ("decimal=dot", "decimal", "point, comma"),
        ("stock=cod&stock=ling", "stock", "more than once"),
    ],
)
def test_a_bad_query_is_refused(client, query, field, said):
    with pytest.raises(InputError) as caught:
        client.post(f"/v1/series?{query}", content=CATCH)
    assert caught.value.path == (field,)
    assert said in caught.value.detail


@pytest.mark.parametrize("kind", ["multipart/form-data", "multipart/form-data; boundary=x"])
def test_a_broken_form_is_refused(client, kind):
    with pytest.raises(InputError, match="multipart"):
        client.post("/v1/series", content=CATCH, headers={"content-type": kind})


def test_an_upload_becomes_an_assessment_request(client):
    body = client.post(
        "/echo?seed=3&format=csv&index=trawl",
        files={"catch": ("a", CATCH), "index": ("b", INDICES), "projection": ("c", '{"years": 5}')},
        data={"form": "fox"},
    ).json()
    assert body.pop("data")["indices"] == {"trawl": [1.5, None]}
    assert body == {"form": "fox", "seed": 3, "projection": {"years": 5}}
    with pytest.raises(InputError, match="not valid JSON"):
        client.post("/echo?projection={years", content=CATCH)


def test_files_are_told_from_json_requests():
    form = "application/x-www-form-urlencoded"
    assert is_upload(form, CATCH.encode())
    assert is_upload("application/json", b'[{"year": 1998}]')
    assert not is_upload(form, b' {"data": {}}')
    assert not is_upload("application/json", b"not json")


def test_openapi_describes_the_upload(client):
    operation = client.get("/openapi.json").json()["paths"]["/v1/series"]["post"]
    assert {"stock", "catch", "index"} <= {field["name"] for field in operation["parameters"]}
    example = operation["requestBody"]["content"]["text/csv"]["example"]
    assert client.post("/v1/series", content=example).json()["year"] == [2001, 2002, 2003]
