import pytest

from solvers.core import jit
from tests.server import running_server

jit.check_fixed_types = True


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """The application in this process, with default settings."""
    # Imported here, so that tests of the solvers alone do not load the service.
    from fastapi.testclient import TestClient

    from service.app import create_app
    from service.core.settings import Settings

    settings = Settings(data_dir=tmp_path_factory.mktemp("data"), log_level="warning")
    with TestClient(create_app(settings)) as client:
        yield client


@pytest.fixture(scope="session")
def server():
    """A real server with default settings. Tests must leave it running."""
    with running_server() as server:
        yield server
