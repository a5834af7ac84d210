"""An answer as one HTML page that loads nothing, runs no script and prints well."""

import json
from collections.abc import Iterator
from dataclasses import replace

from service.output import charts
from service.output.charts.analyses import presentation_of
from service.output.charts.drawing.figure import Figure
from service.output.charts.drawing.spec import vega_lite
from service.output.charts.readable import single_values
from service.output.charts.result import Result
from service.output.charts.words import analysis_title
from service.output.report import models, stocks
from service.output.report.markup import Html, bullets, definitions, page, section, tag
from service.output.report.tables import DIGITS, answer_table
from service.output.verdict import doubts
from solvers.core.context import current_context

# In CSS pixels. On A4 its labels are then about 7 points high.
_FIGURE_WIDTH = 720
# A figure with more rows of panels is continued, where it would otherwise be shrunk to fit.
_ROWS_ON_A_PAGE = 4


def report(result: Result) -> bytes:
    """Return the page: the conclusion first, then what it rests on, and how to reproduce it."""
    inputs = stocks if result.analysis in stocks.ANALYSES else models
    presentation, views = presentation_of(result.analysis), charts.table_views(result)
    checks = [name for name in views if name == "checks"]
    main = [name for name in presentation.digest if name in views and name not in checks]
    main = main or views[:1]
    others = [name for name in views if name not in (*main, *checks)]
    title = analysis_title(result)
    body = [
        tag("h1", title),
        tag("p", f"Computed by Shoal {result['version']}", class_="byline"),
        section("Conclusion", _conclusion(result)),
        section("Caveats", _caveats(result)),
        section("Main results", _tables(result, main)),
        section("Checks", _tables(result, checks)),
        section("Figures", _figures(result)),
        section("Data as read", inputs.data(result)),
        section("Model", inputs.model(result)),
        section("Further tables", _tables(result, others)),
        section("To reproduce this report", _reproduction(result)),
    ]
    return page(title, body).encode(errors="replace")


def _conclusion(result: Result) -> Iterator[Html]:
    if reasons := doubts(result):
        yield tag("p", " ".join(reasons), " See the caveats.", class_="doubt")
    if summary := result.answer.get("summary") or models.summary(result):
        yield tag("p", summary, class_="summary")
    yield definitions(single_values(result, DIGITS))


def _caveats(result: Result) -> Iterator[Html]:
    failed = [
        " ".join(filter(None, [check["message"], check["advice"]]))
        for check in result.answer.get("checks", ())
        if not check["passed"]
    ]
    warned = [warning["message"] for warning in result["warnings"]]
    if caveats := list(dict.fromkeys([*failed, *warned])) or doubts(result):
        yield bullets(caveats)
    else:
        yield tag("p", "Shoal gave no warning. The results hold only as far as the model does.")


def _tables(result: Result, views: list[str]) -> Iterator[Html]:
    for view in views:
        title = presentation_of(result.analysis).tables[view].title
        yield answer_table(result, title, charts.table(result, view), view)


def _figures(result: Result) -> Iterator[Html]:
    for number, view in enumerate(charts.distinct_charts(result).values(), start=1):
        whole = view.build(result)
        at_once = _ROWS_ON_A_PAGE * whole.columns
        for first in range(0, max(len(whole.panels), 1), at_once):
            current_context().check()
            part = replace(whole, panels=whole.panels[first : first + at_once])
            heading = f"Figure {number}{', continued' if first else ''}. {view.title}. "
            caption = tag("figcaption", tag("b", heading), "" if first else " ".join(whole.notes))
            yield tag("figure", _picture(part, view.title), caption)


def _picture(figure: Figure, title: str) -> Html:
    """Return the figure as SVG, in which the renderer has escaped all text."""
    if not figure.panels:
        return Html()
    spec = vega_lite(
        figure, title=title, summary="", warnings=(), width=_FIGURE_WIDTH, caption=False
    )
    return tag("div", Html(charts.to_svg(spec).decode()), role="img", aria_label=title)


def _reproduction(result: Result) -> Iterator[Html]:
    request = result.request.as_sent()
    # With a space after each comma, so that a printed line never ends inside a number.
    lines = (f'  "{name}": {json.dumps(v, ensure_ascii=False)}' for name, v in request.items())
    yield tag(
        "p",
        f"With Shoal {result['version']}, save this request as request.json and run ",
        tag("code", f"shoal run {result.analysis} request.json -o report.html"),
        ", or post it to ",
        tag("code", f"/v1/{result.analysis}?format=html"),
        ".",
    )
    yield tag("pre", "{\n" + ",\n".join(lines) + "\n}", id="request")
