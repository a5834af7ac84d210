"""Whole journeys, each on one page, since a page is slow to start."""

import base64
import json
import math
import re
import zlib
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.service.http.explorer.browser import (
    PHONE,
    cells,
    enter,
    number,
    open_tab,
    overhang,
    press,
    settled,
    visit,
)

EXAMPLES = Path(__file__).parents[4] / "examples" / "data"
RUN = "The run in figures"


def compared(page, row):
    return [cell.split("\n")[0] for cell in cells(page, "Runs compared", row)]


def luminance(colour):
    """WCAG's, of a colour such as rgb(1, 2, 3)."""
    shares = [int(level) / 255 for level in re.findall(r"\d+", colour)[:3]]
    linear = [s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares]
    return sum(w * s for w, s in zip((0.2126, 0.7152, 0.0722), linear, strict=True))


def test_an_own_model_is_managed_by_rules_and_its_runs_compared(page):
    # The starter is N' = 0.5 N (1 − N/1000) − 0.2 N, from N = 200.
    page.goto("./")
    headline = press(page, "Write my own").locator(".headline")
    expect(headline).to_have_text("StableProved")
    press(page, "Values")
    press(page, "Pin to compare")
    page.get_by_text("Season, quota and trigger").click()

    # Under a quota of 30 the equilibria are 300 ± √30000.
    enter(page, "Catch each year", "30")
    expect(headline).to_contain_text("Stable from this start")
    assert number(cells(page, RUN, "N")[-1]) == pytest.approx(300 + 30_000**0.5, rel=0.01)
    assert compared(page, "Rules") == ["None", "A quota of 30 is taken."]
    expect(page.get_by_role("img", name="The runs compared")).to_contain_text("Run A")
    enter(page, "N", "120")
    expect(headline).to_have_text("Collapse from this start, but not from every start")

    # A run that starts below the trigger starts closed, and is then held at it.
    enter(page, "Closed below (t)", "700")
    settled(page)
    assert number(cells(page, RUN, "catch")[1]) == 0
    assert number(cells(page, RUN, "N")[-1]) == pytest.approx(700)

    press(page, "Show Run A")
    assert number(cells(page, RUN, "N")[-1]) == pytest.approx(600, rel=1e-3)
    enter(page, "Closed from", "0.9")
    until = page.get_by_role("textbox", name="Closed until")
    expect(until).to_have_accessible_description(re.compile("both ends"))
    enter(page, "Closed until", "0.15")
    # Closed for a quarter of each year, the mean stock is K (1 − 0.75 q E / r).
    expect(open_tab(page, "Stability")).to_contain_text("on a seasonal cycle")
    assert cells(page, "Cycles", "Stable")[1].split()[:3] == ["N", "=", "700,"]
    expect(open_tab(page, "Open access")).to_contain_text("leaves out the season")


def test_a_chart_is_legible_in_the_dark_shows_values_and_has_a_report(page):
    page.emulate_media(color_scheme="dark")
    result = visit(page, "#model=surplus-production")
    start, *_, end = map(number, cells(page, RUN, "biomass")[1:])
    assert end > 2 * start

    def colours(selector, style):
        script = f"parts => parts.map(part => getComputedStyle(part).{style})"
        return set(result.locator(selector).evaluate_all(script))

    (ground,) = colours(".picture svg > rect", "fill") or colours(".picture svg", "backgroundColor")
    inks = colours(".picture text", "fill") | colours(".mark-line path", "stroke")
    assert luminance(ground) < 0.05
    assert min((luminance(ink) + 0.05) / (luminance(ground) + 0.05) for ink in inks) > 3

    result.get_by_role("img").scroll_into_view_if_needed()
    line = result.locator(".mark-line path").last.bounding_box()
    page.mouse.move(line["x"] + 0.9 * line["width"], line["y"] + 1, steps=2)
    expect(page.locator("#vg-tooltip-element.visible")).to_contain_text("10,000")

    with page.expect_download() as download:
        page.get_by_role("button", name="Report").click()
    assert download.value.suggested_filename.endswith(".html")
    assert "<svg" in download.value.path().read_text()

    enter(page, "Run until (years)", "-1")
    expect(settled(page)).to_contain_text("“Run until” must come after the start")


def test_a_stock_is_assessed_in_two_ways_and_carried_on_by_phone(page):
    page.set_viewport_size(PHONE)
    page.goto("./")
    assert overhang(page) == 0
    page.get_by_role("button", name="Assess my stock").click()
    files = [EXAMPLES / f"simulated_{part}.csv" for part in ("catch", "indices")]
    page.locator("#file-input").set_input_files(files)
    press(page, "Pin to compare")
    with page.expect_request("**/v1/assessment") as sent:
        page.get_by_role("checkbox", name="survey").uncheck()
    assert list(sent.value.post_data_json["data"]["indices"]) == ["cpue"]
    settled(page)
    assert compared(page, "Indices") == ["cpue, survey", "cpue"]
    assert overhang(page) == 0

    msy = number(cells(page, "Estimates", "MSY")[0])
    press(page, "Yield curve of this stock")
    expect(page.get_by_role("tab", selected=True)).to_have_text("Yield")
    settled(page)
    assert number(cells(page, "Reference points", "MSY")[1]) == pytest.approx(msy, rel=0.03)
    with page.expect_request("**/v1/ensemble") as sent:
        open_tab(page, "Ensemble")
    assert sent.value.post_data_json["samples"].keys() == {"r", "K", "m", "biomass"}
    low, *_, high = map(number, cells(page, "Quantiles", "biomass")[1:])
    assert 0 < low < high


def test_a_stock_in_kilograms_keeps_its_unit_and_its_numbers_whole(page):
    rows = [row.split(",") for row in (EXAMPLES / "simulated_stock.csv").read_text().split()[1:]]
    lines = ["year,catch (kg),cpue", *(f"{year},{c}000,{cpue}" for year, c, cpue in rows)]
    page.goto("./")
    page.get_by_role("button", name="Assess my stock").click()
    file = {"name": "kg.csv", "mimeType": "text/csv", "buffer": "\n".join(lines).encode()}
    page.locator("#file-input").set_input_files(file)
    values = settled(page).locator(".key-figures .value")
    assert len(set(values.evaluate_all("all => all.map(each => each.offsetHeight)"))) == 1
    expect(page.get_by_role("group", name="Estimates")).to_have_accessible_name(re.compile("kg$"))
    press(page, "Yield curve of this stock")
    expect(settled(page)).to_contain_text("Equilibrium yield (kg/year)")


def test_a_table_at_age_takes_a_fitted_stock_recruit_curve(page):
    visit(page, "#model=catch-at-age&tab=stability")
    table = b"age,m,maturity,weight,selectivity\n1,0.3,0,0.1,0.2\n2,0.2,1,0.5,1\n3,0.2,1,0.9,1\n"
    file = {"name": "ages.csv", "mimeType": "text/csv", "buffer": table}
    page.locator("#at-age-input").set_input_files(file)
    expect(page.get_by_text("Ages 1 to 3 are from ages.csv")).to_be_visible()

    press(page, "Fit a stock-recruit curve")
    stocks = range(10, 200, 15)
    rows = [
        f"{2000 + place},{s},{4 * s * math.exp(-0.01 * s + 0.01 * (-1) ** place)}"
        for place, s in enumerate(stocks)
    ]
    enter(page, "Spawners and recruits by year", "\n".join(["year,SSB,Recruitment", *rows]))
    expect(settled(page)).not_to_contain_text("simulated")
    press(page, "Use it in the catch-at-age model")
    values = {
        name: page.get_by_role("textbox", name=name, exact=True).input_value() for name in "abm"
    }
    assert (float(values["a"]), float(values["b"])) == pytest.approx((4, 0.01), rel=0.02)
    assert values["m"] == "0.3, 0.2, 0.2"


def test_links_of_the_first_release_open_as_they_did(page):
    def opened(fields, route, **state):
        packed = base64.urlsafe_b64encode(zlib.compress(json.dumps(state).encode()))
        with page.expect_request(f"**/v1/{route}") as sent:
            page.goto(f"#{fields}&state={packed.decode().rstrip('=')}")
        return sent.value.post_data_json

    sent = opened("model=surplus-production", "trajectory", parameters={"F": 0.1})
    assert (sent["parameters"], "initial" in sent) == ({"F": 0.1}, False)

    pairs = "time,spawners,recruits\n1,20,88\n2,45,131\n3,80,196\n4,130,168\n5,210,139"
    form = {"curve": "beverton-holt", "observations": pairs}
    sent = opened("tab=fit&model=reserve", "fit", forms={"fit": form})
    assert (sent["model"], sent["observations"]["time"]) == ("beverton-holt", [1, 2, 3, 4, 5])

    data = {"year": [1, 2, 3], "catch": [1, 2, 3], "indices": {"cpue": [3, 2, 1]}}
    sent = opened("tab=assessment", "assessment", data=data, forms={"assessment": {"seed": "7"}})
    assert (sent["method"], sent["seed"]) == ("observation-error", 7)
