"""The page as an institute would run it: behind a proxy's path prefix, with API keys on."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.server import running_server
from tests.service.http.explorer.browser import copied, open_tab, run_in_shell, settled, visit
from tests.service.support import connect

KEY = "a-key-for-this-test"
PREFIX = "/portal/shoal"


def proxy_to(client):
    class Proxy(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            path, headers = self.path.removeprefix(PREFIX), dict(self.headers)
            response = client.request(self.command, path, headers=headers, content=body)
            self.send_response_only(response.status_code)
            for name in response.headers.keys() - {"content-encoding", "content-length"}:
                self.send_header(name, response.headers[name])
            self.end_headers()
            self.wfile.write(response.content)

        do_GET = do_POST = do_DELETE = forward

    return ThreadingHTTPServer(("127.0.0.1", 0), Proxy)


@pytest.fixture
def origin():
    with (
        running_server(SHOAL_API_KEYS=KEY) as server,
        connect(server) as client,
        proxy_to(client) as proxy,
    ):
        threading.Thread(target=proxy.serve_forever).start()
        yield f"http://127.0.0.1:{proxy.server_port}{PREFIX}/"
        proxy.shutdown()


def give_key(page, key):
    page.get_by_role("dialog").get_by_label("API key", exact=True).fill(key)
    page.keyboard.press("Enter")


def test_the_key_is_asked_for_used_and_never_shared(page, origin):
    page.goto("#tab=stability&model=surplus-production")
    give_key(page, "a-wrong-key")
    expect(page.get_by_role("dialog")).to_contain_text("does not know that key")
    give_key(page, KEY)
    settled(page)
    expect(open_tab(page, "Yield")).to_contain_text("1,000")

    link, command = copied(page, "Copy link"), copied(page, "Copy as curl")
    assert link == f"{origin}#tab=yield&model=surplus-production"
    assert KEY not in command
    answer = run_in_shell(command, SHOAL_API_KEY=KEY)
    assert answer["reference_points"]["msy"]["yield"] == pytest.approx(1000)
    expect(visit(page, link).get_by_role("img")).to_be_visible()
