import socket

import pytest

from service.core.errors import SettingsError
from service.core.settings import Settings, read_settings
from service.server import serve
from tests.support import ROOT


def test_lists_are_separated_by_commas_and_empty_means_unset(monkeypatch):
    monkeypatch.setenv("SHOAL_API_KEYS", "one, two,")
    monkeypatch.setenv("SHOAL_SCHEDULER", "")
    settings = read_settings()
    assert (settings.api_keys, settings.scheduler) == (["one", "two"], None)
    assert "two" not in repr(settings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SHOAL_API_KEYS", " , "),
        ("SHOAL_API_KEYS", '["one"]'),
        ("SHOAL_REQUEST_SECONDS", "nan"),
        ("SHOAL_CONCURRENCY", "0"),
        ("SHOAL_PUBLIC_URL", "example.org"),
        ("SHOAL_FRAME_ORIGINS", "*"),
        ("SHOAL_FRAME_ORIGINS", "https://portal.example;https://other.example"),
        ("SHOAL_CORS_ORIGINS", "portal.example"),
        ("SHOAL_CORS_ORIGINS", "https://portal.example/shoal"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(SettingsError, match=name):
        read_settings()


def test_origins_and_folders_may_be_written_as_people_do(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("SHOAL_DATA_DIR", "~/jobs")
    monkeypatch.setenv("SHOAL_CORS_ORIGINS", "https://Portal.example:8443/,*")
    settings = read_settings()
    assert settings.data_dir == tmp_path / "jobs"
    assert settings.cors_origins == ["https://portal.example:8443", "*"]


def test_every_setting_is_documented():
    page = (ROOT / "docs" / "deployment.md").read_text()
    assert [name for name in Settings.model_fields if f"`SHOAL_{name.upper()}`" not in page] == []


@pytest.fixture
def started(monkeypatch):
    """The options with which `serve` starts uvicorn, which is not really started."""
    options = {}
    monkeypatch.setattr("uvicorn.run", lambda app, **given: options.update(given))
    monkeypatch.setattr("service.server.worker_app", lambda: None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("service.server.configure_logging", lambda level: None)
    return options


def test_it_listens_on_loopback_by_default(started, caplog):
    serve(port=0)
    assert started["host"] == "127.0.0.1"
    assert "SHOAL_API_KEYS" not in caplog.text


@pytest.mark.parametrize(("keys", "warns"), [("", True), ("one", False)])
def test_it_warns_when_exposed_with_no_keys(started, caplog, monkeypatch, keys, warns):
    monkeypatch.setenv("SHOAL_API_KEYS", keys)
    monkeypatch.setattr("service.server._bound_address", lambda host, port: host)
    serve("0.0.0.0")
    assert ("SHOAL_API_KEYS" in caplog.text) == warns


def test_a_misspelt_setting_is_pointed_out(started, caplog, monkeypatch):
    for name in ("SHOAL_API_KEY", "SHOAL_SERVICE_HOST", "SHOAL_PORT_8000_TCP"):
        monkeypatch.setenv(name, "secret")
    serve(port=0)
    assert caplog.messages == [
        "SHOAL_API_KEY is not a setting, and has no effect. Did you mean SHOAL_API_KEYS?"
    ]


def test_a_port_in_use_is_reported_before_any_compiling(started):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(SettingsError, match="--port"),
    ):
        serve(port=taken.getsockname()[1])
    assert not started
