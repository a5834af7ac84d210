import pytest

from solvers.core import jit
from tests.server import running_server

jit.check_fixed_types = True

# Files and folders whose tests start processes or draw many pictures. Mark any other test itself.
_SLOW_PATHS = (
    "tests/service/cli/test_process.py",
    "tests/service/core/test_cluster.py",
    "tests/service/http/explorer/",
    "tests/service/http/ogc/",
    "tests/service/http/test_openapi.py",
    "tests/service/http/test_operations.py",
    "tests/service/jobs/test_durability.py",
    "tests/service/jobs/test_jobs.py",
    "tests/service/output/charts/test_every_analysis.py",
    "tests/service/test_warmup.py",
    "tests/test_design.py",
    "tests/test_docs.py",
)


# Before `-m` selects by the marks.
@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(_SLOW_PATHS) or "server" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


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
