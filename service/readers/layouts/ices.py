"""ICES Stock Assessment Graphs: the portal's download, and the icesSAG package's summary table."""

import re

from service.readers.frame import Frame
from service.readers.grouping import StockColumns
from service.readers.reading import Contents, Reading, landings_only, model_output
from service.readers.vocabulary import Role

_CATCHES = ("catches", "landings", "officiallandings")
_NUMERIC = re.compile(
    r"(low|high)?(recruitment|tbiomass|stocksize|ssb|fishingpressure|f)|custom\d+"
    r"|catches|(official)?landings|discards|ibc|unallocatedremovals|yieldssb"
)
# Stocks without an analytical assessment report a survey or a catch rate as their stock size.
_OBSERVED = re.compile(r"index|survey|uwtv|[cl]pue", re.IGNORECASE)


def read(frame: Frame) -> Contents | None:
    """Return the stocks, with an entry for each assessment, or None for another layout."""
    names = frame.columns("fishstock", "stockkeylabel")
    if not names or not frame.columns("assessmentyear", "assessmentkey", "stocksizedescription"):
        return None
    columns = StockColumns(
        names=names[:1],
        editions=frame.columns("assessmentyear", "purpose", "assessmentkey"),
        aliases=frame.columns("stockdescription", "speciesname"),
    )
    frame.numeric = {column for column, key in enumerate(frame.keys) if _NUMERIC.fullmatch(key)}
    return frame.by_stock(columns, _read_stock)


def _read_stock(frame: Frame) -> Reading:
    # "Ladings" is the portal's own spelling.
    catch_unit = frame.text("catchesladingsunits", "catcheslandingsunits", "units")
    description = frame.text("stocksizedescription")
    series = []
    for column in sorted(frame.numeric):
        key, found = frame.keys[column], frame.series(column, Role.OTHER)
        if key in _CATCHES:
            found.role, found.rank, found.unit = Role.CATCH, _CATCHES.index(key), catch_unit
            found.caveat = landings_only(found.name) if found.rank else None
        elif key == "tbiomass":
            found.role, found.rank, found.caveat = Role.INDEX, 1, model_output(found.name)
            found.unit = frame.text("totalbiomassunits")
        elif key in ("stocksize", "ssb"):
            found.role, found.unit = Role.INDEX, frame.text("stocksizeunits")
            found.aliases = (description, "StockSize")
            found.caveat = None if _OBSERVED.search(description) else model_output(found.name)
        elif key == "discards":
            found.unit = catch_unit
        elif number := key.partition("custom")[2]:
            found.aliases = (frame.text(f"customname{number}"),)
            found.unit = frame.text(f"customunits{number}")
        series.append(found)
    return frame.reading("ices", series)
