import os

import pytest

from tests.service.http.explorer.browser import (
    DESKTOP,
    PATIENCE_MS,
    find_chromium,
    running_chromium,
)

# Chromium logs every 4xx answer, though the page shows these two as it should.
_HANDLED_REFUSALS = ("status of 422", "status of 401")


# Not for the session: while Playwright runs, no other test in its thread can use asyncio.
@pytest.fixture(scope="module")
def browser():
    path = find_chromium()
    if path is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("The explorer's tests need a browser, and there is no chromium on PATH.")
    with running_chromium(path) as browser:
        yield browser


@pytest.fixture
def origin(server):
    """Where the page is. It may ask for nothing from anywhere else."""
    return f"{server.url}/"


@pytest.fixture
def page(browser, origin):
    """A page that fails its test if it logs an error or reaches off the server."""
    context = browser.new_context(
        viewport=DESKTOP, base_url=origin, permissions=["clipboard-read", "clipboard-write"]
    )
    context.set_default_timeout(PATIENCE_MS)
    errors, urls = [], []
    context.on("weberror", lambda thrown: errors.append(thrown.error.stack))
    context.on("console", lambda line: line.type == "error" and errors.append(line.text))
    context.on("request", lambda request: urls.append(request.url))
    yield context.new_page()
    context.close()
    assert [text for text in errors if not any(s in text for s in _HANDLED_REFUSALS)] == []
    assert [url for url in urls if not url.startswith(origin)] == []
