"""Ways to read tables and charts as their users would."""

import csv
import io
from copy import copy
from functools import cache
from xml.etree import ElementTree

from service.core.analyses import ANALYSES
from service.core.encoding import decode, encode
from service.output.formats import negotiate, render

SVG = "{http://www.w3.org/2000/svg}"


class Asked:
    """One answer, in any format."""

    def __init__(self, analysis, **body):
        self.analysis = ANALYSES[analysis] if isinstance(analysis, str) else analysis
        self.request = self.analysis.parse(decode(encode(body)))
        self.payload = self.request.answer()

    def stored(self, answer):
        """The same request, with this answer as a job might hold it."""
        other = copy(self)
        other.payload = answer
        return other

    @property
    def json(self):
        return decode(encode(self.payload))

    def render(self, format, view=None, width=None, caption=None):
        form = negotiate(format, None, view, width, caption)
        return render(form, self.analysis, self.request, self.payload)

    def rows(self, view=None):
        return list(csv.DictReader(io.StringIO(self.render("csv", view).decode(), newline="")))

    def spec(self, view=None, width=None):
        return decode(self.render("vega-lite", view, width))

    def svg(self, view=None, width=None):
        return ElementTree.fromstring(self.render("svg", view, width))


@cache
def first_example(analysis):
    return Asked(analysis, **next(iter(ANALYSES[analysis].request.examples.values())))


def panels(spec):
    return next((part["concat"] for part in spec["vconcat"] if "concat" in part), [])


def layers(spec, kind=None, name=None):
    """Those of one type of mark, or with one name."""
    return [
        layer
        for panel in panels(spec)
        for layer in panel["layer"]
        if "tooltip" not in layer["encoding"]
        and kind in (None, layer["mark"]["type"])
        and name in (None, layer["mark"].get("tooltip"))
    ]


def readings(spec):
    """What hovering shows."""
    every = [layer for panel in panels(spec) for layer in panel["layer"]]
    return values([layer for layer in every if "tooltip" in layer["encoding"]], "reading")


def values(found, field):
    return [row[field] for layer in found for row in layer["data"]["values"]]


def words(svg):
    return " ".join(" ".join(text.itertext()) for text in svg.iter(f"{SVG}text"))


def keys_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()
