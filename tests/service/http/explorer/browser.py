"""Chromium, and a page of the explorer in it. docs/make_screenshot.py uses these too."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.server import wait_for

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 360, "height": 740}
# The first chart waits for Vega to be bundled, and the first job for its process.
PATIENCE_MS = 60_000

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


@contextmanager
def running_chromium(path):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def settled(page):
    """Waits until the answer on view is that of the inputs, and gives its element."""
    result = page.locator(".result:visible")
    expect(result.locator(".conclusion, .notice")).to_be_visible()
    expect(page.locator("[aria-busy=true]:visible")).to_have_count(0)
    return result


def open_tab(page, title):
    page.get_by_role("tab", name=title, exact=True).click()
    return settled(page)


def visit(page, link):
    """Loads `link` afresh, as someone to whom it was sent would."""
    page.goto("about:blank")
    page.goto(link)
    return settled(page)


def enter(page, label, text):
    box = page.get_by_role("textbox", name=label, exact=True)
    box.fill(text)
    box.blur()
    return box


def copied(page, label):
    """What the button with this label puts on the clipboard."""
    page.evaluate("navigator.clipboard.writeText('')")
    page.get_by_role("button", name=label).click()
    return wait_for(lambda: page.evaluate("navigator.clipboard.readText()"))


def run_in_shell(command, **variables):
    """The JSON that a copied command prints."""
    environment = {"PATH": os.environ["PATH"], **variables}
    ran = subprocess.run(["sh", "-c", command], env=environment, capture_output=True, check=True)
    return json.loads(ran.stdout)


def cells(page, title, row):
    """The texts of a row of the table with this title."""
    table = page.get_by_role("group", name=title)
    heading = page.get_by_role("rowheader", name=row, exact=True)
    return table.get_by_role("row").filter(has=heading).get_by_role("cell").all_inner_texts()


def number(text):
    return float(text.replace(",", "").replace("−", "-"))


def overhang(page):
    """How far the page could be scrolled sideways."""
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()
    return settled(page)
