"""Runs the docs' examples against a real server, and follows their links.

A `sh` block that starts with curl must succeed. A `json` block right after it is a part of the
answer, to the digits printed. A `python` block must run.
"""

import json
import re
import subprocess
import sys
from decimal import Decimal

import pytest

from tests.support import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")])
EXAMPLE = re.compile(r"```(?:sh\n(?=curl)|(python)\n)(.*?)```(?:\s*```json\n(.*?)```)?", re.DOTALL)
DOCUMENTED_ADDRESS = "http://127.0.0.1:8000"


def name_of(page):
    return str(page.relative_to(ROOT))


def examples():
    for page in PAGES:
        for number, found in enumerate(EXAMPLE.finditer(page.read_text()), start=1):
            yield pytest.param(*found.groups(), id=f"{name_of(page)}-{number}")


def assert_part_of(shown, answer, where="answer"):
    if isinstance(shown, dict):
        for key, value in shown.items():
            assert key in answer, f"{where} has no {key!r}"
            assert_part_of(value, answer[key], f"{where}.{key}")
    elif isinstance(shown, list):
        assert len(shown) == len(answer), where
        for place, pair in enumerate(zip(shown, answer, strict=True)):
            assert_part_of(*pair, f"{where}[{place}]")
    elif isinstance(shown, Decimal):
        half_digit = 0.51 * 10.0 ** shown.as_tuple().exponent
        assert answer == pytest.approx(float(shown), abs=half_digit), where
    else:
        assert answer == shown, where


@pytest.mark.parametrize(("python", "code", "shown"), list(examples()))
def test_example(server, tmp_path, python, code, shown):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    code = code.replace(DOCUMENTED_ADDRESS, server.url)
    failing_curl = "curl() { command curl --silent --show-error --fail --noproxy '*' \"$@\"; }\n"
    command = (
        [sys.executable, "-c", code]
        if python
        else ["bash", "-eo", "pipefail", "-c", failing_curl + code]
    )
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    if shown:
        assert_part_of(
            json.loads(shown, parse_float=Decimal, parse_int=Decimal), json.loads(done.stdout)
        )


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
