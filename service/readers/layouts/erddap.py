"""ERDDAP's tabledap: a row of units under the headings, and times in UTC."""

from service.readers.frame import Frame
from service.readers.layouts import plain
from service.readers.reading import Reading
from service.readers.vocabulary import Role


def read(frame: Frame) -> Reading | None:
    if frame.keys[frame.year] != "time" or frame.units[frame.year].upper() != "UTC":
        return None
    reading = plain.read(frame)
    for series in reading.series:
        # StdErr is on the scale of the mean, not of its logarithm.
        if series.role is Role.ERROR or "stderr" in frame.keys[series.column]:
            series.role = Role.OTHER
    reading.layout, reading.mixes_species = "erddap", True
    return reading
