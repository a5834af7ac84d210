"""An answer as one HTML page that loads nothing, runs no script and prints well."""

import json
from collections.abc import Iterator

from schemas.base import Payload
from service.output import charts
from service.output.charts.analyses import presentation_of
from service.output.charts.readable import single_values
from service.output.charts.result import Result
from service.output.charts.words import analysis_title
from service.output.report import models, stocks
from service.output.report.markup import Html, bullets, definitions, page, section, tag
from service.output.report.tables import DIGITS, answer_table
from service.output.verdict import doubts
from solvers.core.context import current_context

# In CSS pixels. On A4 its labels are then about 8 points high.
_FIGURE_WIDTH = 720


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
    for number, (name, view) in enumerate(charts.distinct_charts(result).items(), start=1):
        current_context().check()
        spec = charts.chart(result, name, _FIGURE_WIDTH, caption=False)
        about: Payload = spec["usermeta"]["shoal"]
        caption = tag(
            "figcaption", tag("b", f"Figure {number}. {view.title}. "), " ".join(about["notes"])
        )
        # The renderer escapes all text. A figure with no panels has only its notes to show.
        drawn = any("concat" in part for part in spec["vconcat"])
        picture = Html(charts.to_svg(spec).decode() if drawn else "")
        yield tag("figure", tag("div", picture, role="img", aria_label=view.title), caption)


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
