"""The figures of an assessment."""

from dataclasses import replace
from typing import Any

import numpy as np

from schemas.base import Payload
from service.output.charts.analyses.assessment.axes import (
    band_axis,
    closed,
    in_catch_units,
    interval_key,
    year_axis,
)
from service.output.charts.analyses.assessment.diagnostics import caution
from service.output.charts.drawing import theme
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Band, Bars, Line, Mark, Points, Rule
from service.output.charts.drawing.scale import Axis, extent, floats
from service.output.charts.drawing.theme import BLUE, GREY, INK, OBSERVED, REFERENCE, Style
from service.output.charts.panels import first_few
from service.output.charts.result import Result
from solvers.catalog import built_in
from solvers.core.text import figure
from solvers.model.scenario import Scenario

_MOST_INDICES = len(theme.PALETTE)
# A gap between MSY and the top of the production curve shows once it passes this share.
_OFF_THE_CURVE = 0.01
_TITLES = {"b_over_b_msy": "B / Bmsy", "f_over_f_msy": "F / Fmsy"}


def overview(result: Result) -> Figure:
    """Return the catch, the fitted biomass and the two ratios to MSY levels."""
    fitted, notes = _indices_panel(result)
    ratios = [_ratio_panel(result, name) for name in _TITLES]
    return Figure([_catch_panel(result), fitted, *ratios], 2, [*caution(result), *notes])


def status(result: Result) -> Figure:
    """Return biomass and F by year, as they are and relative to their MSY levels."""
    reference = result["reference_points"]
    panels = [
        _estimate_panel(result, "biomass", in_catch_units(result, "Biomass")),
        _estimate_panel(result, "f", "F (per year)"),
    ]
    for panel, name, label in zip(panels, ("b_msy", "f_msy"), ("Bmsy", "Fmsy"), strict=True):
        level = reference[name]["value"]
        panel.marks.append(Rule("y", level, REFERENCE, label=f"{label} {figure(level)}"))
    ratios = [_ratio_panel(result, name) for name in _TITLES]
    return Figure([*panels, *ratios], 2, caution(result))


def production(result: Result) -> Figure:
    """Return the surplus production curve, with each year's catch at its biomass."""
    series, reference = result["series"], result["reference_points"]
    biomass, catch = series["biomass"]["value"], series["catch"]
    b_msy, msy = reference["b_msy"]["value"], reference["msy"]["value"]
    ends = [str(series["year"][0]), str(series["year"][-1])]
    levels, surplus = _production_curve(result)
    notes = caution(result)
    if abs(extent(surplus)[1] - msy) > _OFF_THE_CURVE * msy:
        notes.append("MSY allows for the uncertainty or noise that the one curve leaves out.")
    marks = [
        Line(levels, surplus, Style(BLUE, width=2.4), "Surplus production"),
        Line(biomass, catch, Style(GREY, width=1)),
        Points([b_msy], [msy], Style(BLUE), labels=[f"MSY {figure(msy)}"]),
        Points(biomass, catch, OBSERVED, "Catch", [ends[0], *[""] * (len(catch) - 2), ends[1]]),
    ]
    x_axis = Axis(in_catch_units(result, "Biomass"))
    y_axis = Axis(in_catch_units(result, "Yearly production and catch"))
    return Figure([Panel(x_axis, y_axis, marks)], notes=notes)


def _production_curve(result: Result) -> tuple[Any, Any]:
    """Return biomass from 0 to K, and the model's own `surplus` at each."""
    model = built_in(result["model"])
    scenario = Scenario.of(model, result["parameters"])
    compiled, place = scenario.compiled, list(model.outputs).index("surplus")
    biomass = np.linspace(1e-9, 1, 121) * scenario.values["K"]
    inputs = (compiled.inputs(np.array([level]), scenario.parameters) for level in biomass)
    return biomass, [compiled.observe(row)[place] for row in inputs]


def retrospective(result: Result) -> Figure:
    """Return the estimates with each peel drawn over them, and Mohn's ρ."""
    peels, rho = result["retrospective"]["peels"], result["retrospective"]["mohns_rho"]
    panels = []
    for name, title in {"biomass": in_catch_units(result, "Biomass"), **_TITLES}.items():
        panel = _estimate_panel(result, name, title, Style(INK), "All years")
        for place, (peel, colour) in enumerate(zip(peels, theme.ramp(len(peels)), strict=True)):
            style = Style(
                colour, width=1.3, size=24, dash=() if peel["converged"] else theme.DASHED
            )
            keyed = place % (len(peels) // len(theme.PALETTE) + 1) == 0
            key = f"To {peel['last_year']}" + ("" if peel["converged"] else " (not converged)")
            panel.marks.append(Line(peel["year"], peel[name], style, key if keyed else "", key))
            panel.marks.append(Points(peel["year"][-1:], peel[name][-1:], style))
        panel.y = band_axis(title, result["series"][name], *(peel[name] for peel in peels))
        if name in _TITLES:
            panel.marks.append(Rule("y", 1, REFERENCE))
        panel.title = f"Mohn's ρ = {rho[name]:.3f}" if rho.get(name) is not None else ""
        panels.append(panel)
    return Figure(panels, notes=caution(result))


def projection(result: Result) -> Figure:
    """Return B / Bmsy under each policy, the risk that it is below 1, and the catch taken."""
    years, every = result["projection"]["year"], result["projection"]["scenarios"]
    places = np.unique(np.linspace(0, len(every) - 1, len(theme.PALETTE)).round().astype(int))
    scenarios = [every[place] for place in places] if len(every) > len(places) else every
    # The last known catch leads to the start that every scenario shares.
    start, series = every[0]["b_over_b_msy"], result["series"]
    past = {part: [*values, start[part][0]] for part, values in series["b_over_b_msy"].items()}
    marks = _estimate(result, [*series["year"], years[0]], past, Style(INK), "Estimate")
    ahead = (scenario["b_over_b_msy"][part] for scenario in scenarios for part in start)
    stock = Panel(year_axis(), band_axis("B / Bmsy", past, *ahead), marks, height=1.4)
    risk = Panel(year_axis(), Axis("Risk that B < Bmsy (%)", include=(0, 100)), height=0.9)
    taken = Panel(
        year_axis(), Axis(in_catch_units(result, "Catch taken"), include=(0,)), height=0.9
    )
    for scenario, style in zip(scenarios, theme.series_styles(len(scenarios)), strict=True):
        key = _policy(result, scenario)
        band = closed(scenario["b_over_b_msy"])
        stock.marks.insert(
            0, Band(years, band["lower"], band["upper"], replace(style, opacity=0.1))
        )
        stock.marks.append(Line(years, band["value"], style, key))
        if "taken" in scenario:
            taken.marks.append(Line(years[:-1], scenario["taken"]["value"], style, key))
        if scenario["below_b_msy"]:
            risk.marks.append(Line(years, 100 * floats(scenario["below_b_msy"]), style, key))
    stock.marks.append(Rule("y", 1, REFERENCE))
    note = f"Showing {len(scenarios)} of {len(every)} options; the tables have them all."
    notes = caution(result) + ([note] if len(scenarios) < len(every) else [])
    if any(scenario.get("policy") == "ices" for scenario in scenarios):
        notes.append(
            "As projected, ICES's rule knows the stock exactly and has no buffer for uncertainty, "
            "so its catch differs from the advice and its risks are too low."
        )
    return Figure([panel for panel in (stock, risk, taken) if panel.marks], notes=notes)


def _policy(result: Result, scenario: Payload) -> str:
    if scenario.get("policy") == "ices":
        return "ICES's rule"
    if scenario.get("policy") == "f":
        return f"F {figure(scenario['f'])}"
    return f"Catch {figure(scenario['catch'])} {result['units']['catch'] or ''}".strip()


def _estimate_panel(
    result: Result, name: str, title: str, style: Style = theme.FITTED, key: str = "Estimate"
) -> Panel:
    years, band = result["series"]["year"], result["series"][name]
    return Panel(year_axis(), band_axis(title, band), _estimate(result, years, band, style, key))


def _estimate(result: Result, years: Any, band: Payload, style: Style, key: str) -> list[Mark]:
    marks: list[Mark] = [Line(years, band["value"], style, key)]
    band = closed(band)
    if any(bound is not None for bound in band["upper"]):
        shade = replace(style, opacity=0.18)
        marks.insert(0, Band(years, band["lower"], band["upper"], shade, interval_key(result)))
    return marks


def _ratio_panel(result: Result, name: str) -> Panel:
    panel = _estimate_panel(result, name, _TITLES[name])
    panel.title = "Relative biomass" if name == "b_over_b_msy" else "Relative fishing pressure"
    panel.marks.append(Rule("y", 1, REFERENCE))
    return panel


def _catch_panel(result: Result) -> Panel:
    years, msy = floats(result["series"]["year"]), result["reference_points"]["msy"]["value"]
    marks = [
        Bars(years, result["series"]["catch"], Style(theme.SKY)),
        Rule("y", msy, REFERENCE, label=f"MSY {figure(msy)}"),
    ]
    return Panel(
        year_axis(),
        Axis(in_catch_units(result, "Catch"), include=(1.2 * msy,)),
        marks,
        "Catch",
    )


def _indices_panel(result: Result) -> tuple[Panel, list[str]]:
    """Return biomass with each index over its catchability, and a note on any left out."""
    indices = result["series"]["indices"]
    names, notes = first_few(indices, _MOST_INDICES, "indices")
    title = in_catch_units(result, "Biomass")
    panel = _estimate_panel(result, "biomass", title)
    scaled = {name: floats(indices[name]["observed"]) / indices[name]["q"] for name in names}
    # The first colour is the estimate's own, so it is used last.
    first, *rest = theme.series_styles(_MOST_INDICES)
    for name, style in zip(names, [*rest, first], strict=False):
        times = floats(indices[name]["year"]) + indices[name].get("timing", 0)
        panel.marks.append(Points(times, scaled[name], replace(style, size=14), name))
    panel.y = band_axis(title, result["series"]["biomass"], *scaled.values())
    panel.title = "Biomass, with the indices scaled to it" if indices else "Biomass"
    return panel, notes
