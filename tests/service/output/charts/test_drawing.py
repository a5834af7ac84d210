from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from service.core.errors import RendererError
from service.output.charts import renderer, to_svg
from service.output.charts.drawing.figure import Figure, Panel
from service.output.charts.drawing.marks import Band, Dots, Line, Points
from service.output.charts.drawing.scale import Axis
from service.output.charts.drawing.spec import MOST_POINTS, vega_lite
from service.output.charts.drawing.text import text_width
from service.output.charts.drawing.theme import LABEL_SIZE, Style
from service.output.charts.panels import alike, judged_lines
from solvers.core.context import ExecutionContext
from solvers.core.errors import StoppedError
from tests.service.output.charts.support import SVG, layers, panels, values, words


def spec_of(*marks, x=None, y=None, title="Title", warnings=()):
    figure = Figure([Panel(x or Axis("x"), y or Axis("y"), list(marks))])
    return vega_lite(figure, title=title, summary="", warnings=warnings, width=800)


def test_thinning_keeps_every_spike():
    x, y = np.arange(1e6), np.zeros(1_000_000)
    y[[123_457, 700_001]] = 9, -4
    line = layers(spec_of(Line(x, y, Style())), "line")
    drawn = dict(zip(values(line, "x"), values(line, "y"), strict=True))
    assert len(drawn) < MOST_POINTS
    assert {0: 0, 123_457: 9, 700_001: -4, 999_999: 0}.items() <= drawn.items()


def test_a_cycle_run_many_times_is_still_a_circle():
    angle = np.linspace(0, 2000 * np.pi, 300_000)
    drawn = layers(spec_of(Line(np.cos(angle), np.sin(angle), Style())))
    seen = np.sort(np.arctan2(values(drawn, "y"), values(drawn, "x")))
    assert len(seen) <= MOST_POINTS
    assert np.diff(seen).max() < 0.03


def test_all_marks_together_keep_within_the_bound():
    random, x = np.random.default_rng(0), np.arange(20_000)
    marks = [Line(x, random.random(len(x)), Style()) for _ in range(100)]
    marks += [
        Dots(x, random.random(len(x)), Style()),
        Band(x, *random.random((2, len(x))), Style()),
    ]
    assert len(values(layers(spec_of(*marks)), "x")) <= MOST_POINTS


def test_a_missing_value_breaks_the_line():
    line = layers(spec_of(Line([0, 1, 2, 3, 4], [1, 2, None, 2, 1], Style())), "line")
    first, second, third, fourth = values(line, "part")
    assert first == second != third == fourth


def test_stability_changes_at_the_marginal_point():
    verdicts = ["stable", "stable", "marginal", "unstable", "marginal", "stable"]
    lines = judged_lines(range(6), range(6), verdicts, alike(Style()))
    steps = {
        v: [x for x, dx in zip(m.x, np.diff(m.x), strict=False) if dx == 1]
        for v, m in lines.items()
    }
    assert steps == {"stable": [0, 1, 4], "unstable": [2, 3]}
    assert lines["unstable"].style.dash
    assert not lines["stable"].style.dash


def test_crowded_labels_do_not_overlap():
    names = [f"Branch point {n}" for n in range(8)]
    crowd = Points(0.5 + 1e-3 * np.arange(8), [0.5] * 8, Style(), labels=names)
    spec = spec_of(crowd, x=Axis(limits=(0, 1)), y=Axis(limits=(0, 1)))
    (panel,), placed = panels(spec), layers(spec, "text")[-1]["data"]["values"]
    assert [label["text"] for label in placed] == names
    for a, b in combinations(placed, 2):
        beside = abs(a["x"] - b["x"]) * panel["width"] >= text_width(a["text"], LABEL_SIZE)
        assert beside or abs(a["y"] - b["y"]) * panel["height"] >= LABEL_SIZE


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    "y", [[0, 0], [None, None], [5, 5 + 1e-13], [-1.7e308, 1.7e308], [0, 5e-324], [1e-290, 1e290]]
)
def test_any_numbers_give_a_picture(y, log):
    svg = to_svg(spec_of(Line([0, 1], y, Style()), y=Axis("y", log)))
    assert b"NaN" not in svg
    assert float(ElementTree.fromstring(svg).get("height")) > 300


@pytest.mark.parametrize(
    "name", ["constructor", "__proto__", "if", "a.b[0]", "\"'\\", "</text><script>&", "a\x00\x1bb"]
)
def test_a_name_stays_text(name):
    marks = Line([0, 1], [0, 1], Style(), name), Points([0], [1], Style(), labels=[name])
    svg = ElementTree.fromstring(to_svg(spec_of(*marks, y=Axis(name), title=name, warnings=[name])))
    assert not list(svg.iter(f"{SVG}script"))
    # The title, legend, axis and warning, and the label with its halo.
    assert words(svg).count(name if name.isprintable() else "a b") >= (
        6 if name.isprintable() else 3
    )


def test_a_picture_does_not_depend_on_those_before_it():
    spec = spec_of(Line([0, 2], [0, 2], Style(), "Key"), x=Axis(limits=(0, 1)))
    assert to_svg(spec) == to_svg(spec)


def test_a_renderer_that_dies_is_reported_and_replaced(monkeypatch, tmp_path):
    spec = spec_of(Line([0, 1], [0, 1], Style()))
    renderer._renderer.close()
    with monkeypatch.context() as patch:
        patch.setattr(renderer._renderer, "_script", tmp_path / "absent.py")
        with pytest.raises(RendererError):
            to_svg(spec)
    assert to_svg(spec).startswith(b"<svg")


def test_drawing_stops_at_a_deadline_and_then_recovers():
    spec = spec_of(Line([0, 1], [0, 1], Style()))
    picture = to_svg(spec)
    renderer._renderer.close()
    with ExecutionContext(seconds=0).active(), pytest.raises(StoppedError):
        to_svg(spec)
    assert to_svg(spec) == picture
