"""Redraws the manual's charts: python docs/make_figures.py"""

from dataclasses import replace
from pathlib import Path

from schemas.base import Payload
from service.core.analyses import ANALYSES
from service.output.formats import PNG, render
from service.readers import SeriesChoice, SeriesFile, read_series

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"
STOCK = ROOT / "examples" / "data" / "simulated_stock.csv"


def draw(name: str, body: Payload, *views: str) -> None:
    """Write the analysis's overview under its name, and each other view under its own."""
    analysis = ANALYSES[name]
    request = analysis.parse(body)
    answer = request.answer()
    formats = {name: PNG} | {view: replace(PNG, view=view, caption=False) for view in views}
    for stem, format in formats.items():
        path = IMAGES / f"{stem}.png"
        path.write_bytes(render(format, analysis, request, answer))
        print(path.relative_to(ROOT))


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    vary = {"parameter": "beta1", "from": 0, "to": 30, "points": 301}
    draw("bifurcation", {"model": "reserve", "preset": "cycling", "vary": vary})
    data = read_series([SeriesFile(STOCK.name, STOCK.read_bytes())], SeriesChoice())
    assessment = {
        "method": "bayesian",
        "data": data | {"stock": "A simulated stock", "units": {"catch": "t"}},
        "projection": {"years": 10, "catches": [900, 1100, 1300], "rule": "ices"},
    }
    draw("assessment", assessment, "fit", "kobe", "priors", "projection")


if __name__ == "__main__":
    main()
