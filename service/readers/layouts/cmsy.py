"""The catch file of CMSY (Froese et al. 2016): stocks stacked under Stock, yr, ct and bt."""

from service.readers.frame import Frame
from service.readers.reading import Reading, model_output
from service.readers.vocabulary import Role


def read(frame: Frame) -> Reading | None:
    if not frame.has("stock", "yr", "ct"):
        return None
    frame.keep_one_stock(frame.columns("stock"))
    # Only CMSY's companion file says whether bt is a catch rate or an assessed biomass.
    known = {"ct": (Role.CATCH, None), "bt": (Role.INDEX, model_output("bt", "may be"))}
    series = []
    for column, key in enumerate(frame.keys):
        if key not in ("", "stock", "yr"):
            role, caveat = known.get(key, (Role.OTHER, None))
            name = key if key in known else frame.names[column]
            series.append(frame.series(column, role, name=name, caveat=caveat))
    return frame.reading("cmsy", series)
