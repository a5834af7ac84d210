"""Long tables whose source is known by its headings, and says a little more than they do."""

from service.readers.cells import any_number
from service.readers.frame import Frame
from service.readers.grouping import StockColumns
from service.readers.layouts import plain
from service.readers.reading import Contents, Reading, model_output
from service.readers.vocabulary import Role

_ROLES = {"catch": Role.CATCH, "indices": Role.INDEX, "errors": Role.ERROR}


def read_cmsy(frame: Frame) -> Contents | None:
    """Return the stocks of a CMSY catch file (Froese et al. 2016): Stock, yr, ct and bt."""
    if not frame.has("stock", "yr", "ct"):
        return None
    # Only CMSY's companion file says whether bt is a catch rate or an assessed biomass.
    known = {"ct": (Role.CATCH, None), "bt": (Role.INDEX, model_output("bt", "may be"))}

    def read(part: Frame) -> Reading:
        series = []
        for column, key in enumerate(part.keys):
            if key not in ("", "stock", "yr"):
                role, caveat = known.get(key, (Role.OTHER, None))
                name = key if key in known else part.names[column]
                series.append(part.series(column, role, name=name, caveat=caveat))
        return part.reading("cmsy", series)

    return frame.by_stock(StockColumns(names=frame.columns("stock")), read)


def read_erddap(frame: Frame) -> Contents | None:
    """Return the stocks of ERDDAP's tabledap, which has a row of units and times in UTC."""
    if frame.keys[frame.year] != "time" or frame.units[frame.year].upper() != "UTC":
        return None
    columns = plain.columns_of_stock(frame)

    def read(part: Frame) -> Reading:
        reading = plain.series_of(part, columns)
        for series in reading.series:
            # StdErr is on the scale of the mean, not of its logarithm.
            if series.role is Role.ERROR or "stderr" in part.keys[series.column]:
                series.role = Role.OTHER
        reading.layout, reading.mixes_species = "erddap", True
        return reading

    return frame.by_stock(columns, read)


def read_openfisheries(frame: Frame) -> Contents | None:
    """Return the one stock of OpenFisheries.org, a bare JSON array of {year, catch}."""
    if frame.table.format != "json" or sorted(frame.keys) != ["catch", "year"]:
        return None
    column = frame.keys.index("catch")
    return frame.by_stock(
        StockColumns(),
        lambda part: part.reading("openfisheries", [part.series(column, Role.CATCH)]),
    )


def read_own(frame: Frame) -> Contents | None:
    """Return the one stock of Shoal's own `data` object, whose nesting says what each series is."""
    if frame.table.format != "json" or not any(n.startswith("indices.") for n in frame.names):
        return None

    def read(part: Frame) -> Reading:
        series = []
        for column, heading in enumerate(part.names):
            group, _, name = heading.partition(".")
            if column != part.year and not (group == "timing" and f"indices.{name}" in part.names):
                role = _ROLES.get(group.lower(), Role.OTHER)
                found = part.series(column, role, error_of=name if role is Role.ERROR else "")
                found.name = name if role is Role.INDEX and name else heading
                if role is Role.INDEX and f"timing.{name}" in part.names:
                    timing = part.rows[0].at(part.names.index(f"timing.{name}"))
                    found.fractions = [any_number(timing) or 0]
                series.append(found)
        return part.reading("series", series)

    return frame.by_stock(StockColumns(), read)
