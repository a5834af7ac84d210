"""From catch files to an assessment."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.service.http.explorer.browser import (
    PHONE,
    cells,
    copied,
    enter,
    number,
    overhang,
    run_in_shell,
    settled,
    visit,
)

EXAMPLES = Path(__file__).parents[4] / "examples" / "data"
# Of the example files, and of the page's own simulated stock.
TRUE_MSY = pytest.approx(1000, rel=0.05)

_TRANSFER = """([name, text]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], name));
    return transfer;
}"""


def drop(page, name, text):
    transfer = page.evaluate_handle(_TRANSFER, [name, text])
    page.locator("#drop").dispatch_event("drop", {"dataTransfer": transfer})
    return settled(page)


def msy(page):
    settled(page)
    return number(cells(page, "Estimates", "MSY")[0])


@pytest.fixture(autouse=True)
def _at_the_assessment(page):
    page.goto("#tab=assessment")
    expect(page.get_by_role("heading", name="Start with a catch history")).to_be_visible()


def test_the_simulated_stock_is_assessed_on_a_phone(page):
    page.set_viewport_size(PHONE)
    page.get_by_role("button", name="Try a simulated stock").click()
    expect(settled(page).get_by_role("listitem").filter(has_text="Convergence")).to_contain_text(
        "Passed"
    )
    expect(page.get_by_role("heading", level=1)).to_contain_text("simulated")
    assert overhang(page) == 0
    assert msy(page) == TRUE_MSY


def test_chosen_files_are_joined_and_their_link_holds_the_data(page):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose files").click()
    chooser.value.set_files([EXAMPLES / f"simulated_{part}.csv" for part in ("catch", "indices")])
    expect(page.get_by_text("Indices: cpue, survey")).to_be_visible()
    enter(page, "Catches to compare", "500 900")
    assert msy(page) == TRUE_MSY

    visit(page, copied(page, "Copy link"))
    assert cells(page, "Catch options", "900")
    answer = run_in_shell(copied(page, "Copy as curl"))
    assert answer["reference_points"]["msy"]["value"] == pytest.approx(msy(page), rel=1e-3)

    page.get_by_role("button", name="Models", exact=True).click()
    settled(page)
    assert "state=" not in copied(page, "Copy link")


def test_an_index_dropped_after_its_catch_joins_it(page):
    alone = drop(page, "catch.csv", (EXAMPLES / "simulated_catch.csv").read_text())
    expect(alone.locator(".notice")).to_contain_text("index")
    drop(page, "indices.csv", (EXAMPLES / "simulated_indices.csv").read_text())
    assert msy(page) == TRUE_MSY


def test_an_ambiguous_file_leads_to_the_choice(page):
    heading, *rows = (EXAMPLES / "simulated_stock.csv").read_text().splitlines()
    stocks = [f"{stock},{row}" for stock in ("Cod", "O'Hara <b>bank</b>") for row in rows]
    result = drop(page, "two.csv", "\n".join([f"stock,{heading}", *stocks]))
    field = page.get_by_role("textbox", name="Stock")
    expect(field).to_have_accessible_description(re.compile("2 stocks"))
    result.get_by_role("button", name="O'Hara <b>bank</b>").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("O'Hara <b>bank</b>")
    assert msy(page) == TRUE_MSY


def test_a_status_that_the_data_cannot_bear_does_not_lead(page):
    flat = [f"{2000 + year},100,{1 + 0.01 * (-1) ** year}" for year in range(15)]
    result = drop(page, "flat.csv", "\n".join(["year,catch,cpue", *flat]))
    expect(result.get_by_role("heading", level=2)).to_contain_text("Unreliable")
    expect(result.locator(".check-list li").first).to_contain_text("Failed")


def test_files_stay_listed_until_each_is_removed(page):
    for part in ("catch", "indices"):
        drop(page, f"{part}.csv", (EXAMPLES / f"simulated_{part}.csv").read_text())
    drop(page, "third.csv", "year,acoustic index\n1990,8\n1995,6\n2000,4\n2005,4.5\n")
    listed = page.get_by_role("list", name="Files").get_by_role("listitem")
    expect(listed).to_have_count(3)
    expect(page.get_by_text("Indices: cpue, survey, acoustic index")).to_be_visible()
    page.get_by_role("button", name="Remove third.csv").click()
    expect(listed).to_have_count(2)
    assert msy(page) == TRUE_MSY


def test_a_large_table_is_sent_compressed(page):
    heading, *rows = (EXAMPLES / "simulated_stock.csv").read_text().split()
    lines = [f"{heading},notes", *(f"{row},{'x' * 50_000}" for row in rows)]
    page.evaluate("""() => {
        const send = fetch;
        window.fetch = (url, options) => {
            window.sentBytes ??= options?.body?.get?.("file")?.size;
            return send(url, options);
        };
    }""")
    drop(page, "export.csv", "\n".join(lines))
    assert msy(page) == TRUE_MSY
    assert page.evaluate("sentBytes") < 50_000


def test_repeated_years_are_settled_by_clicks(page):
    rows = [line.split(",") for line in (EXAMPLES / "simulated_stock.csv").read_text().split()[1:]]
    lines = [
        f"{year},{gear},{fate},{float(catch) / 2},{cpue}"
        for year, catch, cpue, *_ in rows
        for gear in ("pots", "nets")
        for fate in ("kept", "released")
    ]
    result = drop(page, "long.csv", "\n".join(["year,method,fate,catch,cpue", *lines]))
    result.get_by_role("button", name="Only fate: kept").click()
    settled(page).get_by_role("button", name="Add them up").click()
    assert msy(page) == TRUE_MSY
