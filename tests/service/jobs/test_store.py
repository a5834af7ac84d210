import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from service.core.errors import StoreError
from service.core.settings import Settings
from service.jobs.database import FILE_NAME, FORMAT_VERSION, Database
from service.jobs.store import MOST_CRASHES, Store
from tests.server import wait_for
from tests.service.support import DECAYED, ENDLESS, app_client, ended, problem, status_of, submit

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def store(tmp_path):
    store = Store(Settings(data_dir=tmp_path))
    with closing(store.database):
        yield store


def add(store):
    return store.add("", "trajectory", b"{}", {}, "").id


def write_store(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(script)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_store_of_every_released_format_opens(tmp_path, version):
    write_store(tmp_path, (FIXTURES / f"format_{version}.sql").read_text())
    with app_client(tmp_path, api_keys="fixture", job_retention_seconds=1e9) as client:
        client.headers["X-API-Key"] = "fixture"
        for name in ("successful", "running", "accepted"):
            assert ended(client, f"/jobs/was-{name}")["status"] == "successful"
            answer = client.get(f"/jobs/was-{name}/results").json()
            assert answer["states"]["x"] == pytest.approx(DECAYED)
        assert client.get("/jobs/was-successful/results?format=csv").is_success
        assert (
            "The run ends at time 1" in client.get("/jobs/was-successful/results?format=html").text
        )
        assert "deadline" in problem(client.get("/jobs/was-failed/results"), 422)["detail"]
        assert status_of(client, "/jobs/was-dismissed") == "dismissed"


def test_a_store_from_a_later_release_is_refused_and_left_alone(tmp_path, store):
    write_store(tmp_path, f"CREATE TABLE later (x); PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(StoreError, match="Upgrade Shoal"):
        add(store)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_file_that_is_no_store_is_refused(tmp_path, store):
    (tmp_path / FILE_NAME).write_text("something else" * 100)
    with pytest.raises(StoreError, match="not a database"):
        add(store)


@pytest.mark.parametrize("poisonous_place", [0, 1])
def test_a_job_that_takes_the_whole_service_down_fails_no_other(store, poisonous_place):
    ids = [add(store), add(store)]
    poisonous, innocent = ids[poisonous_place], ids[1 - poisonous_place]
    crashes = 0
    while running := list(iter(store.claim, None)):
        if poisonous in [job.id for job in running]:
            crashes += 1
            store.recover()
        else:
            store.succeed(running[0], b"")
    assert (store.get("", poisonous).status, crashes) == ("failed", MOST_CRASHES)
    assert store.get("", innocent).status == "successful"


def test_a_result_that_comes_after_dismissal_is_dropped(store):
    job_id = add(store)
    job = store.claim()
    store.dismiss("", job_id)
    store.succeed(job, b"late")
    assert store.get("", job_id).status == "dismissed"


def test_an_orderly_shutdown_is_not_held_against_a_job(tmp_path, store):
    with app_client(tmp_path) as client:
        job = submit(client, "ensemble", ENDLESS)
        wait_for(lambda: status_of(client, job) == "running")
    found = store.get("", job.removeprefix("/jobs/"))
    assert (found.status, found.crashes) == ("accepted", 0)


@pytest.mark.parametrize("start", [0, 100])
def test_a_damaged_store_gets_advice_that_fits(tmp_path, start):
    database = Database(tmp_path)
    with database.reading() as connection:
        assert connection.execute("PRAGMA fullfsync").fetchone()[0] == 1
    database.close()
    with (tmp_path / FILE_NAME).open("r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 2000)
    with pytest.raises(StoreError, match=r"damaged.*restore a backup"):
        Store(Settings(data_dir=tmp_path)).counts()


@pytest.mark.parametrize("place", [0, 12, -6])
def test_a_damaged_result_gets_advice_that_fits(store, place):
    add(store)
    job, result = store.claim(), bytearray(gzip.compress(b'{"msy": 1234.5}'))
    result[place] ^= 0x55
    store.succeed(job, bytes(result))
    with pytest.raises(StoreError, match=r"damaged.*Submit the job again"):
        list(store.result(job))
