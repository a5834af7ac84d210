"""The RAM Legacy database's `timeseries` table: one value a row, named by `tsid`."""

from service.readers.frame import Frame
from service.readers.grouping import StockColumns, rows_by
from service.readers.names import key
from service.readers.reading import Contents, Reading, landings_only, model_output
from service.readers.table import check_size
from service.readers.vocabulary import Role

_CATCHES = ("tcbest", "tc", "ctouse", "tl")
# In order of preference. The first three are observations.
_INDICES = ("cpuestand", "cpue", "cpueraw", "tbbest", "tb", "btouse", "ssb", "tn")


def read(frame: Frame) -> Contents | None:
    """Return the stocks, with an entry for each assessment, or None for another layout."""
    names = frame.columns("stockid", "assessid")
    if not names or not frame.has("tsid", "tsyear", "tsvalue"):
        return None
    columns = StockColumns(names=names[:1], editions=names[1:], aliases=frame.columns("stocklong"))
    return frame.by_stock(columns, _read_stock)


def _read_stock(frame: Frame) -> Reading:
    tsid, tsvalue = frame.columns("tsid", "tsvalue")
    series = []
    groups = rows_by(frame.rows, tsid)
    check_size(columns=len(groups))
    for name, rows in groups.items():
        # "TB-MT" is total biomass in tonnes; "TC-1-MT" and "SSB-STDDEV-MT" are not the whole.
        quantity, _, unit = name.rpartition("-")
        found = frame.series(tsvalue, Role.OTHER, rows, name=name, unit=unit, aliases=(quantity,))
        kind = key(quantity)
        if kind in _CATCHES:
            found.role = Role.CATCH
            found.caveat = landings_only(name) if kind == "tl" else None
        elif kind in _INDICES:
            found.role, found.rank = Role.INDEX, _INDICES.index(kind)
            found.caveat = None if kind.startswith("cpue") else model_output(name)
        series.append(found)
    return frame.reading("ram-legacy", series)
