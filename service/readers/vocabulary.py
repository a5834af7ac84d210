"""What a heading or a file's name says about a series."""

import re
from enum import Enum, auto

from service.readers.names import word_parts, words


class Role(Enum):
    CATCH = auto()
    INDEX = auto()
    ERROR = auto()
    # Says nothing of itself, as a fleet's code does.
    UNKNOWN = auto()
    # Known to be something else. Used only when asked for by name.
    OTHER = auto()


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(words(text))


_YEAR = _vocabulary(
    "year years yr yyyy tsyear año anno année jahr jaar år aar ár vuosi rok год 年 年度 년"
)
_DATE = _vocabulary("season date time datetime timestamp period fecha datum temporada saison")
_NOT_THE_YEAR = _vocabulary("assessment per class publication")
_CATCH = _vocabulary(
    "catch catches landing landings yield harvest removals capture captures captura capturas "
    "desembarques débarquements fang fangst vangst catture afli улов 漁獲量"
)
_CATCH_RATE = _vocabulary("cpue lpue wpue npue")
_INDEX = _CATCH_RATE | _vocabulary(
    "index indices índice indeks idx survey surveys abundance density"
)
_ESTIMATE = _vocabulary("ssb biomass tsb spawners")
_ERROR = _vocabulary("se cv stderr error errors logse selog")
_STATISTIC = _vocabulary(
    "sd stdev stddev std var variance low lower high upper lo hi lcl ucl lci uci ci min max log ln "
    "flag id code limit tac quota price revenue recruit recruits recruitment "
    "fitted predicted residual lwr upr lcb ucb sigma quantile percentile cumulative "
    "advice advised usd eur gbp"
)
_EFFORT = _vocabulary("effort esfuerzo esforço aufwand")
# Beside the word "survey" these describe it, unless they are what a catch is divided by.
_SAMPLING = _EFFORT | _vocabulary(
    "records hauls tows samples stations month timing temperature temp sst salinity depth "
    "latitude longitude"
)
_EFFORT_UNITS = _vocabulary("hooks hours days trips sets")
_OTHER = _vocabulary(
    "geom vessels boats fishers rec discard discards bycatch mortality fbar fmort fmsy "
    "exploitation pressure cost lat lon quarter week day age length weight note notes comment "
    "comments remarks source row unnamed area region zone station"
)
_ALONE = {
    Role.CATCH: _vocabulary("c ct obsc tonnes tons tonnage production"),
    Role.INDEX: _vocabulary("i it obsi"),
    Role.OTHER: _vocabulary("f e n x r m no"),
}
_MASS = _vocabulary(
    "t mt kt kg g lb lbs tonne tonnes ton tons kilograms kilotonnes pounds thousand thousands "
    "million millions numbers 000 1000"
)
_ERROR_QUALIFIERS = _vocabulary("log ln of standard std")
_PERCENTILE = re.compile(r"\d ?%")
_BRACKETED = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")
_PLAIN_CATCH = ({"catch"}, {"catches"}, {"total", "catch"}, {"total", "catches"})


def year_merit(heading: str) -> int:
    """How surely a heading names the years: 0 for not at all, 3 for certainly."""
    parts = set(words(split_unit(heading)[0]))
    if len(parts) == 1 and parts <= _YEAR:
        return 3
    parts = word_parts(split_unit(heading)[0])
    # "Survey year" is a year, but "catch/year" and "catch by year" are not.
    names_a_series = parts & (_CATCH | _INDEX) and (len(parts) > 2 or "/" in heading)
    if len(parts) > 3 or parts & _NOT_THE_YEAR or names_a_series:
        return 0
    return 2 if parts & _YEAR else int(bool(parts & _DATE))


def split_unit(heading: str) -> tuple[str, str]:
    """A name and a unit, as in "Catch (t)". "CPUE (trawl)" is all name."""
    found = _BRACKETED.fullmatch(heading)
    if found and ("/" in found[2] or {*words(found[2])} & (_MASS | {"per", "utc"})):
        return found[1], found[2]
    return heading, ""


def unit_suffix(name: str) -> str:
    """The unit in a name such as catch_kg."""
    *_, last = "", *words(name)
    return last if last in _MASS else ""


def role_of(name: str) -> Role:
    parts = word_parts(name)
    if parts & _ERROR and not (parts & _CATCH and not parts & _INDEX):
        return Role.ERROR
    if parts & (_STATISTIC | _ERROR) or _PERCENTILE.search(name):
        return Role.OTHER
    is_ratio = "per" in parts or "/" in name
    if year_merit(name) or (parts & _SAMPLING and not is_ratio) or parts >= {"harvest", "rate"}:
        return Role.OTHER
    if parts & _EFFORT_UNITS and not (is_ratio or parts & _CATCH_RATE):
        return Role.OTHER
    if parts & _INDEX:
        return Role.INDEX
    if parts & _CATCH:
        is_rate = "rate" in parts or (is_ratio and not parts & _YEAR)
        return Role.INDEX if is_rate else Role.CATCH
    if parts & (_OTHER | _SAMPLING | _EFFORT_UNITS):
        return Role.OTHER
    if parts & _ESTIMATE:
        return Role.INDEX
    return next((role for role, alone in _ALONE.items() if parts and parts <= alone), Role.UNKNOWN)


def role_of_file(name: str) -> Role:
    """What a file's, a sheet's or a form field's name says that it holds."""
    parts = word_parts(name)
    if parts & _ERROR:
        return Role.ERROR
    if bool(parts & _CATCH) == bool(parts & _INDEX):
        return Role.UNKNOWN
    return Role.CATCH if parts & _CATCH else Role.INDEX


def is_effort(name: str) -> bool:
    """Whether the name is of the whole fishery's effort, and of no part or statistic of it."""
    parts = set(words(name.partition("(")[0]))
    return bool(parts & _EFFORT) and parts <= _EFFORT | _EFFORT_UNITS | {"fishing", "total"}


def is_estimate(name: str) -> bool:
    """Whether the name is of something that a stock assessment puts out."""
    parts = word_parts(name)
    return bool(parts & _ESTIMATE) and not parts & _INDEX


def is_whole_catch(name: str) -> bool:
    return set(words(name)) - _MASS in _PLAIN_CATCH


def standard_spelling(name: str) -> str:
    """CPUE, Cpue and cpue are one name; a fleet's code keeps its case."""
    return name.lower() if name.lower() in _INDEX | _ESTIMATE else name


def without_error_words(name: str) -> str:
    """The key of the index that an error belongs to: "cpue" for cpue_se or SE of log CPUE."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return "".join(w for w in words(spaced) if w not in _ERROR | _ERROR_QUALIFIERS)
