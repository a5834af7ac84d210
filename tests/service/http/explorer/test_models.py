"""Choosing, adjusting and editing a model."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.service.http.explorer.browser import (
    cells,
    copied,
    enter,
    number,
    open_tab,
    press,
    run_in_shell,
    settled,
    visit,
)

RUN = "The run in figures"


def final(page, quantity):
    settled(page)
    return number(cells(page, RUN, quantity)[-1])


def edit(page, label, text):
    box = page.get_by_role("textbox", name=label, exact=True)
    box.fill(text)
    expect(page.locator("#editor")).to_have_attribute("aria-busy", "false")
    return box


def test_the_first_view_has_the_verdict_chart_equations_and_corrections(page):
    page.goto("./")
    result = press(page, "Explore a model")
    expect(result.get_by_role("heading", name="Coexistence")).to_be_visible()
    expect(result.get_by_role("img")).to_contain_text("Fish in the reserve")
    expect(page.get_by_role("region", name="Corrections")).to_contain_text("alpha2 = 52.848")
    # The brackets of r·x·(1 − x/K) must span the fraction, whatever fonts the machine has.
    page.evaluate("document.fonts.ready")
    bracket = page.locator("mo[stretchy=true]").first
    fraction = bracket.locator("..").locator("mfrac").first
    assert bracket.bounding_box()["height"] > 0.8 * fraction.bounding_box()["height"]


def test_the_verdict_follows_a_slider_a_box_and_a_preset(page):
    verdict = visit(page, "#model=reserve").get_by_role("heading", level=2)
    slider, box = (page.get_by_role(role, name="alpha2") for role in ("slider", "textbox"))
    slider.press("End")
    expect(verdict).to_have_text("Partial extinction")
    expect(box).to_have_value("80")
    # The birds die out past 52.848.
    enter(page, "alpha2", "52.8")
    expect(verdict).to_have_text("Coexistence")
    expect(slider).to_have_value("52.8")
    page.get_by_role("button", name="Reset parameters").click()
    expect(box).to_have_value("15")
    page.get_by_label("Preset").select_option("cycling")
    expect(verdict).to_have_text("Oscillation")
    expect(page.get_by_role("textbox", name="beta1")).to_have_value("30")


def test_a_slow_answer_is_aborted_and_never_shown(page):
    visit(page, "#model=surplus-production")
    page.route("**/v1/trajectory", lambda never_answered: None, times=1)
    with page.expect_request("**/v1/trajectory"):
        enter(page, "K", "20000")
    with page.expect_event("requestfailed") as aborted:
        enter(page, "K", "30000")
    assert aborted.value.post_data_json["parameters"] == {"K": 20000}
    assert final(page, "biomass") == 30000


def test_a_bad_value_is_marked_and_takes_the_old_answer_away(page):
    result = visit(page, "#model=reserve")
    box = enter(page, "K", "0,5")
    expect(box).to_have_accessible_description(re.compile("can be read in two ways"))
    enter(page, "K", "-1")
    expect(box).to_have_accessible_description(re.compile("greater than 0"))
    expect(box).to_have_attribute("aria-invalid", "true")
    expect(result.get_by_role("img")).to_have_count(0)
    enter(page, "K", "")
    expect(result.get_by_role("img")).to_be_visible()
    expect(page.locator("[aria-invalid]")).to_have_count(0)


def test_options_and_lists_reshape_the_model(page):
    visit(page, "#model=age-structured")
    enter(page, "alpha_hat", "0.5")
    page.get_by_label("Productivity", exact=True).select_option("ln_alpha")
    expect(page.get_by_role("slider", name="ln_alpha")).to_be_visible()
    page.get_by_label("Classes", exact=True).fill("3")
    enter(page, "p", "0.5, 0.4, 0.3")
    page.get_by_text("Sliders", exact=True).click()
    page.get_by_role("slider", name="p_2").press("Home")
    expect(page.get_by_role("textbox", name="p", exact=True)).to_have_value("0.5, 0, 0.3")
    assert final(page, "age_3") == pytest.approx(0, abs=1e-9)


def test_warnings_are_shown(page):
    expect(visit(page, "#model=pond").get_by_role("list")).to_contain_text("Warning")


def test_an_edited_model_runs_and_shows_its_faults_at_their_fields(page):
    visit(page, "#model=surplus-production")
    enter(page, "K", "800")
    page.get_by_role("button", name="Edit into your own model").click()
    equation = edit(page, "Equation of biomass", "biomass + surplus - cach")
    expect(equation).to_have_accessible_description(re.compile("Did you mean 'catch'"))
    edit(page, "Equation of biomass", "biomass + surplus - catch")
    output = edit(page, "Expression of catch", "rate*biomass")
    expect(output).to_have_attribute("aria-invalid", "true")

    page.get_by_role("button", name="Add parameter").click()
    page.keyboard.type("rate")
    edit(page, "Value of rate", "0.1")
    expect(page.get_by_role("heading", level=1)).to_have_text("Your own model")
    expect(page.locator(".equation", has_text=re.compile("^catch"))).to_have_text(
        "catch=ratebiomass"
    )
    page.get_by_role("button", name="Values").click()
    enter(page, "biomass", "100")
    assert final(page, "biomass") == pytest.approx(800 * (1 - 0.1 / 0.4), rel=1e-3)


def test_an_own_model_survives_its_link_and_the_shell_and_stays_text(page):
    awkward = '<img src=x> it\'s "$HOME" `id` \\ é'
    definition = {
        "states": {"constructor": {"equation": "__proto__ - constructor", "meaning": awkward}},
        "parameters": {"__proto__": {"default": 2, "meaning": awkward}},
        "outputs": {"twice": {"expression": "2*constructor", "unit": awkward}},
    }
    visit(page, "#model=reserve")
    page.get_by_label("Model", exact=True).select_option("custom")
    expect(page.get_by_role("heading", level=1)).to_have_text("Your own model")
    page.get_by_text("The whole definition").click()
    edit(page, "Definition as JSON", json.dumps(definition))
    page.get_by_role("button", name="Values").click()
    enter(page, "__proto__", "3")
    assert final(page, "twice") == 6

    visit(page, copied(page, "Copy link"))
    assert cells(page, RUN, "twice")[0] == awkward
    expect(page.locator("main img")).to_have_count(0)
    command = copied(page, "Copy as curl")
    assert run_in_shell(command)["outputs"]["twice"][-1] == pytest.approx(6)
    # A function of the same name shows what the shell hands to curl.
    sent = run_in_shell(f'curl() {{ for last; do :; done; printf %s "$last"; }}; {command}')
    assert sent["model"] == definition


def test_the_address_follows_the_view_and_back_returns_to_it(page):
    visit(page, "#model=stage-delay")
    assert copied(page, "Copy link").endswith("/#model=stage-delay")
    enter(page, "tau", "3")
    page.wait_for_url(re.compile("state="))
    open_tab(page, "Stability")
    page.wait_for_url(re.compile("tab=stability"))
    page.go_back()
    expect(page.get_by_role("tab", selected=True)).to_have_text("Trajectory")
    expect(page.get_by_role("textbox", name="tau")).to_have_value("3")


def test_a_faulty_link_says_so(page):
    page.goto("#model=reserve&state=eJyrVkpJ")
    expect(page.get_by_role("alert")).to_contain_text("That link is damaged")
    expect(visit(page, "#model=reserv")).to_contain_text("Did you mean 'reserve'?")
    page.get_by_role("button", name="Start afresh").click()
    expect(page.get_by_role("heading", name="Coexistence")).to_be_visible()


def test_tabs_and_downloads_work_by_keyboard(page):
    visit(page, "#model=reserve")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("tabpanel")).to_be_focused()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("tab", name="Stability", exact=True, selected=True)).to_be_focused()
    settled(page)
    expect(page.locator("#announcer")).to_contain_text("Coexistence")

    view = page.get_by_role("button", name="Eigenvalues")
    view.press("Enter")
    expect(view).to_have_attribute("aria-pressed", "true")
    expect(view).to_be_focused()
    page.get_by_text("Download").press("Enter")
    page.keyboard.press("Tab")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert json.loads(download.value.path().read_text())["outcome"] == "coexistence"
    expect(page.get_by_text("Download")).to_be_focused()
