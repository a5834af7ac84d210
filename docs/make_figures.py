"""Redraws the README's charts: python docs/make_figures.py"""

from pathlib import Path

from schemas.base import Payload
from service.core.analyses import ANALYSES
from service.output.formats import PNG, render
from service.readers import SeriesChoice, SeriesFile, read_series

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"
STOCK = ROOT / "examples" / "data" / "simulated_stock.csv"


def draw(name: str, body: Payload) -> None:
    analysis, path = ANALYSES[name], IMAGES / f"{name}.png"
    request = analysis.parse(body)
    path.write_bytes(render(PNG, analysis, request, request.answer()))
    print(path.relative_to(ROOT))


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    vary = {"parameter": "beta1", "from": 0, "to": 30, "points": 301}
    draw("bifurcation", {"model": "reserve", "preset": "cycling", "vary": vary})
    data = read_series([SeriesFile(STOCK.name, STOCK.read_bytes())], SeriesChoice())
    draw(
        "assessment",
        {
            "method": "bayesian",
            "data": data | {"stock": "A simulated stock", "units": {"catch": "t"}},
        },
    )


if __name__ == "__main__":
    main()
