"""Retakes the README's picture of the explorer: python docs/make_screenshot.py"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
IMAGE = ROOT / "docs" / "images" / "explorer.png"
# The tests' helpers are not installed with the package.
sys.path.insert(0, str(ROOT))

from tests.server import running_server  # noqa: E402
from tests.service.http.explorer import browser  # noqa: E402


def main() -> None:
    chromium = browser.find_chromium() or sys.exit("This needs chromium on PATH.")
    with running_server() as server, browser.running_chromium(chromium) as running:
        page = running.new_page(viewport={"width": 1360, "height": 1000}, device_scale_factor=1.5)
        browser.visit(page, f"{server.url}/#model=reserve")
        browser.enter(page, "Run until (years)", "40")
        browser.settled(page)
        IMAGE.parent.mkdir(exist_ok=True)
        page.screenshot(path=IMAGE)
    print(IMAGE.relative_to(ROOT))


if __name__ == "__main__":
    main()
