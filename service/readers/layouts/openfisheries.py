"""OpenFisheries.org: a bare JSON array of {year, catch}, which is FAO's landings."""

from service.readers.frame import Frame
from service.readers.reading import Reading
from service.readers.vocabulary import Role


def read(frame: Frame) -> Reading | None:
    if frame.table.format != "json" or sorted(frame.keys) != ["catch", "year"]:
        return None
    return frame.reading("openfisheries", [frame.series(frame.keys.index("catch"), Role.CATCH)])
