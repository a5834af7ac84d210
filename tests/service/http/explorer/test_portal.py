"""The docs' recipes for a portal, served from another origin exactly as they are written."""

import re
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import expect

from tests.server import running_server

DOCS = Path(__file__).parents[4] / "docs"
ADDRESS_IN_DOCS = "http://127.0.0.1:8000"


@contextmanager
def site(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_a_named_origin_can_embed_a_chart_and_frame_the_page_and_no_other_can(browser, tmp_path):
    with (
        site(tmp_path) as portal,
        site(tmp_path) as stranger,
        running_server(SHOAL_CORS_ORIGINS=portal, SHOAL_FRAME_ORIGINS=portal) as server,
        browser.new_context() as context,
    ):
        for name in ("charts", "explorer"):
            (recipe,) = re.findall(r"```html\n(.*?)```", (DOCS / f"{name}.md").read_text(), re.S)
            (tmp_path / f"{name}.html").write_text(recipe.replace(ADDRESS_IN_DOCS, server.url))
        page = context.new_page()
        page.goto(f"{portal}/charts.html")
        expect(page.locator("#chart svg")).to_contain_text("Time (years)")

        page.goto(f"{portal}/explorer.html")
        expect(page.frame_locator("iframe").get_by_role("img")).to_contain_text("Time (years)")

        with page.expect_console_message(lambda line: "frame-ancestors" in line.text):
            page.goto(f"{stranger}/explorer.html")
