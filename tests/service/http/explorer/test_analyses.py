"""The tabs: their first answers, their forms, their jobs and their downloads."""

import math
import re

import pytest
from playwright.sync_api import expect

from solvers.catalog import entries
from tests.service.http.explorer.browser import (
    PHONE,
    cells,
    copied,
    enter,
    number,
    open_tab,
    overhang,
    settled,
    visit,
)
from tests.service.support import connect


@pytest.mark.parametrize("model", entries())
def test_every_tab_answers_at_the_first_click_and_fits_a_phone(page, model):
    page.set_viewport_size(PHONE)
    visit(page, f"#model={model}")
    for title in page.get_by_role("tab").all_inner_texts():
        result = open_tab(page, title)
        assert result.locator(".picture svg").count() == 1, f"{title}: {result.inner_text()}"
        assert not re.search(r"undefined\b|NaN|\[object", result.inner_text()), title
        assert overhang(page) == 0, title


def test_a_form_changes_the_analysis_and_its_link_restores_it(page):
    visit(page, "#model=surplus-production&tab=bifurcation")
    page.get_by_label("Vary").select_option("r")
    to = enter(page, "To", "0")
    expect(to).to_have_attribute("aria-invalid", "true")
    enter(page, "To", "2.2")
    page.get_by_role("button", name="Stability margin").click()
    settled(page)

    visit(page, copied(page, "Copy link"))
    expect(page.get_by_role("button", name="Stability margin", pressed=True)).to_be_visible()
    # The logistic map doubles its period at r = 2.
    assert number(cells(page, "Special points", "Flip")[0]) == 2


def test_downloads_are_of_the_answer_on_view(page):
    visit(page, "#model=surplus-production&tab=yield")
    enter(page, "K", "2000")
    settled(page)

    def downloaded(label):
        page.get_by_text("Download").click()
        with page.expect_download() as download:
            page.get_by_role("button", name=label).click()
        assert download.value.suggested_filename.endswith(label.split()[-1].lower())
        return download.value.path().read_bytes()

    msy = next(
        row for row in downloaded("Reference points CSV").splitlines() if b"msy" in row.lower()
    )
    assert float(msy.split(b",")[2]) == pytest.approx(0.4 * 2000 / 4)
    assert downloaded("This chart SVG").startswith(b"<svg")
    assert downloaded("This chart PNG").startswith(b"\x89PNG")


def test_pasted_observations_are_fitted_and_the_estimates_adopted(page):
    visit(page, "#model=reserve&tab=fit")
    page.get_by_label("Model", exact=True).select_option("custom")
    expect(page.get_by_role("checkbox", name="K", exact=True)).to_be_checked()
    box = enter(page, "Observations", "time\tN\n0\t200\n1\tmany")
    expect(box).to_have_accessible_description(re.compile("Line 3"))

    # The starter model, with r 0.8 and K 2000, is logistic with rate 0.6 and ceiling 1500.
    rows = [f"{t}\t{1500 / (1 + 6.5 * math.exp(-0.6 * t)):.1f}" for t in range(12)]
    enter(page, "Observations", "\n".join(["time\tN", *rows, "12\tNA"]))
    expect(settled(page)).not_to_contain_text("simulated")
    page.get_by_role("button", name="Run the model with these estimates").click()
    page.get_by_role("button", name="Values").click()
    for name, truth in {"r": 0.8, "K": 2000}.items():
        value = page.get_by_role("textbox", name=name, exact=True).input_value()
        assert float(value) == pytest.approx(truth, rel=1e-3)


def test_long_work_shows_progress_and_can_be_cancelled(page, server):
    visit(page, "#model=reserve&tab=ensemble")
    with page.expect_response("**/v1/ensemble") as submitted:
        enter(page, "Runs", "1000000")
    expect(page.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"\d"))
    with page.expect_response(lambda response: response.request.method == "DELETE"):
        page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("button", name="Run again")).to_be_focused()
    with connect(server) as client:
        assert client.get(submitted.value.headers["location"]).json()["status"] == "dismissed"
