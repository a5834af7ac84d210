"""Shoal's own `data` object, whose nesting states what each series is."""

from service.readers.frame import Frame
from service.readers.reading import Reading
from service.readers.vocabulary import Role

_ROLES = {"catch": Role.CATCH, "indices": Role.INDEX, "errors": Role.ERROR}


def read(frame: Frame) -> Reading | None:
    if frame.table.format != "json" or not any(n.startswith("indices.") for n in frame.names):
        return None
    series = []
    for column, heading in enumerate(frame.names):
        group, _, name = heading.partition(".")
        if column != frame.year:
            role = _ROLES.get(group.lower(), Role.OTHER)
            error_of = name if role is Role.ERROR else ""
            name = name if role is Role.INDEX and name else heading
            series.append(frame.series(column, role, name=name, error_of=error_of))
    return frame.reading("series", series)
