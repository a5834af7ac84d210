"""The forms that an answer can take, and the choice among them."""

import re
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import IO

from schemas.base import AnalysisRequest, Payload
from service.core.analyses import Analysis
from service.core.encoding import encode
from solvers.core.errors import InputError, unknown_name

# The fields of a query that choose the form of an answer.
QUERY_FIELDS = ("format", "view", "width", "caption")
NARROWEST, WIDEST = 280, 2000


@dataclass(frozen=True)
class Format:
    """A form of an answer, with the view and width that were asked for."""

    name: str
    media_type: str
    extension: str
    # Which of the analysis's tables or charts. None is its overview.
    view: str | None = None
    # Of a whole chart, in CSS pixels.
    width: int = 800
    # Whether a chart has its title, summary, notes and warnings printed in.
    caption: bool = True


JSON = Format("json", "application/json", ".json")
CSV = Format("csv", "text/csv", ".csv")
SVG = Format("svg", "image/svg+xml", ".svg")
PNG = Format("png", "image/png", ".png")
VEGA_LITE = Format("vega-lite", "application/vnd.vegalite+json", ".vl.json")
HTML = Format("html", "text/html", ".html")
FORMATS = {format.name: format for format in (JSON, CSV, SVG, PNG, VEGA_LITE, HTML)}
_CHARTS = (SVG.name, PNG.name, VEGA_LITE.name)

_OTHER_MEDIA_TYPES = {
    f"application/vnd.{name}{version}+json": VEGA_LITE
    for name in ("vegalite", "vega-lite")
    for version in ("", ".v5", ".v6")
}
_LONGEST_ACCEPT = 1000


def negotiate(
    format_query: str | None,
    accept: str | None,
    view: str | None = None,
    width: str | None = None,
    caption: str | None = None,
) -> Format:
    """Return the format named in the query, or else the one that the Accept header prefers."""
    if format_query is None:
        format = _preferred(accept[:_LONGEST_ACCEPT]) if accept else JSON
    elif format_query.lower() in FORMATS:
        format = FORMATS[format_query.lower()]
    else:
        raise InputError(unknown_name("format", format_query, FORMATS), "format")
    if view is not None:
        if format in (JSON, HTML):
            whole = "JSON" if format is JSON else "A report"
            detail = f"{whole} is the whole answer, so it has no views. Choose another 'format'."
            raise InputError(detail, "view")
        format = replace(format, view=view)
    for field, given in (("width", width), ("caption", caption)):
        if given is not None and format.name not in _CHARTS:
            raise InputError(f"Only a chart has a {field}. Choose svg, png or vega-lite.", field)
    if width is not None:
        format = replace(format, width=_pixels(width))
    if caption is not None:
        if caption.lower() not in ("true", "false"):
            raise InputError("'caption' must be true or false.", "caption")
        format = replace(format, caption=caption.lower() == "true")
    return format


def _pixels(width: str) -> int:
    if not (re.fullmatch("[0-9]{1,4}", width) and NARROWEST <= int(width) <= WIDEST):
        detail = f"The width must be a whole number of pixels, from {NARROWEST} to {WIDEST}."
        raise InputError(detail, "width")
    return int(width)


def check_view(format: Format, analysis: Analysis) -> None:
    """Refuse a view that the analysis never has, before any work is spent on it."""
    if format.view is not None:
        from service.output import charts

        charts.check_view(analysis.name, format.view, table=format.name == CSV.name)


def render(format: Format, analysis: Analysis, request: AnalysisRequest, payload: Payload) -> bytes:
    """Return the answer's bytes. Any format but JSON takes too long for the event loop."""
    if format.name == JSON.name:
        return encode(payload)
    from service.output import charts

    result = charts.Result.of(analysis, request, payload)
    if format.name == CSV.name:
        return charts.to_csv(charts.csv_table(result, format.view))
    if format.name == HTML.name:
        from service.output.report import report

        return report(result)
    writers = {SVG.name: charts.to_svg, PNG.name: charts.to_png, VEGA_LITE.name: encode}
    hover = format.name == VEGA_LITE.name
    spec = charts.chart(result, format.view, format.width, caption=format.caption, hover=hover)
    return writers[format.name](spec)


def table_file(
    format: Format, analysis: Analysis, request: AnalysisRequest, payload: Payload
) -> IO[bytes] | None:
    """Return the answer's CSV in a temporary file, or None if the disk will not take it."""
    from service.output import charts

    table = charts.csv_table(charts.Result.of(analysis, request, payload), format.view)
    with suppress(OSError), ExitStack() as attempt:
        file = attempt.enter_context(tempfile.TemporaryFile())
        file.writelines(charts.csv_pieces(table))
        file.flush()
        attempt.pop_all()
        return file
    return None


@lru_cache(maxsize=256)
def _preferred(accept: str) -> Format:
    """Return the format of highest weight, which its most exact range sets (RFC 9110, 12.5.1)."""
    weights = accepted_weights(accept)
    # A browser's list of picture types says what it can show, not what the caller wants.
    if weights.get("text/html", 0) > 0:
        return JSON

    def rank(format: Format) -> tuple[float, int]:
        ranges = (format.media_type, format.media_type.partition("/")[0] + "/*", "*/*")
        matches = ((weights[r], -place) for place, r in enumerate(ranges) if r in weights)
        return next(matches, (0.0, 0))

    best = max((format for format in FORMATS.values() if format is not HTML), key=rank)
    return best if rank(best)[0] > 0 else JSON


def accepted_weights(accept: str) -> dict[str, float]:
    """Return each media range of an Accept header, with its q."""
    return dict(map(_weighted_range, accept[:_LONGEST_ACCEPT].lower().split(",")))


def _weighted_range(item: str) -> tuple[str, float]:
    media_range, *parameters = (part.strip() for part in item.split(";"))
    if media_range in _OTHER_MEDIA_TYPES:
        media_range = _OTHER_MEDIA_TYPES[media_range].media_type
    given = [p.removeprefix("q=") for p in parameters if p.startswith("q=")]
    try:
        weight = float(given[0]) if given else 1.0
    except ValueError:
        weight = 0.0
    return media_range, weight if 0 <= weight <= 1 else 0.0
