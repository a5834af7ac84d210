"""Answers as tables and charts.

analyses/ says what each analysis shows, and drawing/ lays a figure out as a Vega-Lite spec, from
which the renderer makes every picture.
"""

from collections.abc import Mapping
from typing import TypeVar

from schemas.base import Payload
from service.output.charts.analyses import presentation_of
from service.output.charts.drawing.figure import Figure
from service.output.charts.drawing.spec import vega_lite
from service.output.charts.presentation import View
from service.output.charts.renderer import to_png, to_svg
from service.output.charts.result import Result
from service.output.charts.table import Table, csv_pieces, to_csv
from solvers.core.errors import InputError, quoted, unknown_name

__all__ = [
    "Result",
    "chart",
    "check_view",
    "csv_pieces",
    "csv_table",
    "distinct_charts",
    "table",
    "table_views",
    "tables_by_title",
    "to_csv",
    "to_png",
    "to_svg",
]

Shown = TypeVar("Shown")
# Other programs read these tables as matrices, so they get no column of text.
_MATRICES = ("samples", "correlation")


def check_view(analysis: str, view: str, *, table: bool) -> None:
    """Refuse a view that the analysis never has."""
    presentation = presentation_of(analysis)
    kind, known = ("table", presentation.tables) if table else ("chart", presentation.charts)
    if view not in known:
        raise InputError(unknown_name(f"{kind} view", view, known), "view")


def table(result: Result, view: str | None = None) -> Table:
    """Return the view's table, or the default one."""
    if view is not None:
        check_view(result.analysis, view, table=True)
    tables = presentation_of(result.analysis).tables
    return tables[_chosen(tables, result, view)].build(result)


def csv_table(result: Result, view: str | None) -> Table:
    """Return a table for a CSV, which travels alone, so each row ends in the answer's verdict."""
    found = table(result, view)
    names = () if view in _MATRICES else presentation_of(result.analysis).verdict
    return Table(found.columns, {name: [result[name]] * len(found) for name in names})


def tables_by_title(result: Result, view: str | None) -> dict[str, Table]:
    """Return the one table asked for, or else those that a person reads first."""
    presentation = presentation_of(result.analysis)
    names = [name for name in presentation.digest if name in table_views(result)]
    if view is not None or not names:
        names = [_chosen(presentation.tables, result, view)]
    return {presentation.tables[name].title: table(result, name) for name in names}


def table_views(result: Result) -> list[str]:
    """Return the names of the tables that this answer has."""
    return list(_available(presentation_of(result.analysis).tables, result))


def distinct_charts(result: Result) -> dict[str, View[Figure]]:
    """Return the charts that this answer has, but for those that its overview holds."""
    available = _available(presentation_of(result.analysis).charts, result)
    return {name: view for name, view in available.items() if not view.in_overview}


def chart(
    result: Result, view: str | None, width: int, *, caption: bool = True, hover: bool = False
) -> Payload:
    """Return a self-contained Vega-Lite spec, about `width` pixels wide in all.

    The `caption` is its title, summary, notes and warnings. `hover` adds the values as tooltips.
    """
    if view is not None:
        check_view(result.analysis, view, table=False)
    presentation = presentation_of(result.analysis)
    name = _chosen(presentation.charts, result, view)
    chosen = presentation.charts[name]
    figure = chosen.build(result)
    spec = vega_lite(
        figure,
        title=": ".join(filter(None, [chosen.title, result.subject])),
        summary=result.answer.get("summary") or "",
        warnings=[warning["message"] for warning in result["warnings"]],
        width=width,
        caption=caption,
        hover=hover,
    )
    about = {
        "view": name,
        "views": _listed(presentation.charts, result),
        "tables": _listed(presentation.tables, result),
        "notes": list(figure.notes),
        "warnings": result["warnings"],
    }
    return spec | {"usermeta": {"shoal": about}}


def _available(views: Mapping[str, View[Shown]], result: Result) -> dict[str, View[Shown]]:
    return {name: view for name, view in views.items() if view.applies(result)}


def _listed(views: Mapping[str, View[Shown]], result: Result) -> list[Payload]:
    return [{"name": name, "title": v.title} for name, v in _available(views, result).items()]


def _chosen(views: Mapping[str, View[Shown]], result: Result, name: str | None) -> str:
    available = _available(views, result)
    if name is None:
        return next(iter(available))
    if name not in available:
        raise InputError(
            f"The view {quoted(name)} needs {views[name].needs}. "
            f"This answer has: {', '.join(available)}.",
            "view",
        )
    return name
