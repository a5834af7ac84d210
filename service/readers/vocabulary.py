"""What a heading or a file's name says about a series."""

import re
from enum import Enum, auto
from functools import lru_cache

from service.readers.names import key, split_words, word_parts, words


class Role(Enum):
    """What a series is to an assessment."""

    CATCH = auto()
    INDEX = auto()
    ERROR = auto()
    EFFORT = auto()
    # Says nothing of itself, as a fleet's code does.
    UNKNOWN = auto()
    # Known to be something else. Used only when asked for by name.
    OTHER = auto()


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(words(text))


_YEAR = _vocabulary(
    "year years yr yy yyyy tsyear año anno année jahr jaar år aar ár vuosi rok год "
    "年 年度 年份 년 연도 년도"
)
_DATE = _vocabulary("season date time datetime timestamp period fecha datum temporada saison")
_NOT_THE_YEAR = _vocabulary("assessment per class publication")
_CATCH = _vocabulary(
    "catch catches landing landings yield harvest removals capture captures captura capturas "
    "desembarques débarquements fang fangst vangst catture afli улов "
    "漁獲量 渔获量 捕捞量 捕撈量 产量 產量 水揚量 어획량"
)
_CATCH_RATE = _vocabulary(
    "cpue lpue wpue npue 单位努力渔获量 單位努力漁獲量 单位捕捞努力量渔获量 단위노력당어획량"
)
_INDEX = _CATCH_RATE | _vocabulary(
    "index indices índice indeks idx survey surveys abundance density "
    "资源量指数 丰度指数 資源量指数"
)
_ESTIMATE = _vocabulary("ssb biomass tsb spawners")
_ERROR = _vocabulary("se cv stderr error errors logse selog")
_STATISTIC = _vocabulary(
    "sd stdev stddev std var variance low lower high upper lo hi lcl ucl lci uci ci min max log ln "
    "flag id code limit tac quota price revenue recruit recruits recruitment "
    "fitted predicted residual lwr upr lcb ucb sigma quantile percentile cumulative "
    "advice advised anomaly stdevfac"
)
_MONEY = _vocabulary(
    "usd eur gbp nok dkk sek isk cad aud nzd jpy cny dollar dollars euro euros kroner yen valor "
    "valeur verdi wert income earnings profit"
)
_SHARE = _vocabulary("share prop proportion pct percent percentage perc fraction")
_EFFORT = _vocabulary("effort esfuerzo esforço aufwand obse 努力量 捕捞努力量 노력량")
# Beside the word "survey" these describe it, unless they are what a catch is divided by.
_SAMPLING = _EFFORT | _vocabulary(
    "records hauls tows samples stations month timing temperature temp sst salinity depth "
    "latitude longitude doy julian"
)
_EFFORT_UNITS = _vocabulary("hooks hours days trips sets kwdays kwd seadays")
_OTHER = _vocabulary(
    "geom vessels boats fishers rec discard discards bycatch mortality fbar fmort fmsy msy "
    "exploitation pressure cost lat lon quarter week day age length weight note notes comment "
    "comments remarks source row unnamed area region zone station "
    "decade tsn mm qq qtr"
)
_ALONE = {
    Role.CATCH: _vocabulary("c ct obsc tonnes tons tonnage production"),
    Role.INDEX: _vocabulary("i it obsi"),
    Role.OTHER: _vocabulary("f e n x r m no type gear country sex unit units"),
}
_MASS = _vocabulary(
    "t mt kt kg g lb lbs tonne tonnes ton tons kilograms kilotonnes pounds thousand thousands "
    "million millions numbers 000 1000"
)
_WEIGHT = _vocabulary("tonne tonnes ton tons pounds lbs kilograms kg mt tlw")
_AMOUNT = _vocabulary("qty quantity metric live landed weight total")
_SPECIES = _vocabulary("species especie especies espece taxon sp spp")
_OF_A_NAME = _vocabulary("name code id alpha 3 3a a en asfis fao scientific latin common english")
_SPECIES_HEADINGS = _vocabulary(
    "nmfsname afsname scientificname sciename sciname latinname commonname tsn stockkeylabel"
)
_UNIT_HEADINGS = _vocabulary(
    "unit units unitname unitcode catchunit catchunits catchunitcode measurementunit "
    "unitofmeasure unitmeasure uom measure"
)
_VALUE_HEADINGS = _vocabulary("value obs estimate obsvalue measurementvalue")
_ERROR_QUALIFIERS = _vocabulary("log ln of standard std")
_PERCENTILE = re.compile(r"\d ?%")
_BRACKETED = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")
_PLAIN_CATCH = ({"catch"}, {"catches"}, {"total", "catch"}, {"total", "catches"})


@lru_cache(maxsize=4096)
def year_merit(heading: str) -> int:
    """Return how surely a heading names the years: 0 for not at all, 3 for certainly."""
    parts = frozenset(words(split_unit(heading)[0]))
    if len(parts) == 1 and parts <= _YEAR:
        return 3
    parts = word_parts(split_unit(heading)[0])
    # "Survey year" is a year, but "catch/year" and "catch by year" are not.
    names_a_series = parts & (_CATCH | _INDEX) and (len(parts) > 2 or "/" in heading)
    if len(parts) > 3 or parts & _NOT_THE_YEAR or names_a_series:
        return 0
    return 2 if parts & _YEAR else int(bool(parts & _DATE))


def time_subject(heading: str) -> str | None:
    """Return what a heading gives the times of: "index1" for year.index1. None if of nothing."""
    parts, timely = split_words(heading), _YEAR | _DATE | {"timing"}
    if timely.isdisjoint(parts) or not _NOT_THE_YEAR.isdisjoint(parts):
        return None
    return "".join(part for part in parts if part not in timely and part != "of")


def split_unit(heading: str) -> tuple[str, str]:
    """Return a name and a unit, as in "Catch (t)". "CPUE (trawl)" is all name."""
    found = _BRACKETED.fullmatch(heading)
    if found and ("/" in found[2] or {*words(found[2])} & (_MASS | {"per", "utc"})):
        return found[1], found[2]
    return heading, ""


def unit_suffix(name: str) -> str:
    """Return the unit in a name such as catch_kg."""
    if set(words(name)) == {"metric", "tons"}:
        return name
    *_, last = "", *words(name)
    return last if last in _MASS else ""


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role:
    """Return what a heading says that its series is."""
    parts = word_parts(name)
    if parts & _ERROR and not (parts & _CATCH and not parts & _INDEX):
        return Role.ERROR
    if parts & (_STATISTIC | _ERROR) or _PERCENTILE.search(name):
        return Role.OTHER
    if _is_money(name) or ((parts & _SHARE or "%" in name) and not parts & (_INDEX | _ESTIMATE)):
        return Role.OTHER
    if is_effort(name):
        return Role.EFFORT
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
    whole = set(words(name))
    if (
        whole <= _AMOUNT | _WEIGHT | {"t"}
        and whole & (_WEIGHT | {"qty"})
        and whole != {"weight", "kg"}
    ):
        return Role.CATCH
    if parts & (_OTHER | _SAMPLING | _EFFORT_UNITS):
        return Role.OTHER
    if parts & _ESTIMATE:
        return Role.INDEX
    whole = {re.sub(r"(?<=obsi)\d+$", "", word) for word in whole}
    return next((role for role, alone in _ALONE.items() if whole and whole <= alone), Role.UNKNOWN)


def _is_money(name: str) -> bool:
    parts = word_parts(name)
    is_value = "value" in parts and bool(parts & {"landed", "vessel", "exvessel", "sale", "real"})
    return bool(is_value or parts & _MONEY or set(name) & set("$€£¥"))


def role_of_file(name: str) -> Role:
    """Return what a file's, a sheet's or a form field's name says that it holds."""
    parts = word_parts(name)
    if parts & _ERROR:
        return Role.ERROR
    if parts & _EFFORT and not parts & (_CATCH | _INDEX):
        return Role.EFFORT
    if bool(parts & _CATCH) == bool(parts & _INDEX):
        return Role.UNKNOWN
    return Role.CATCH if parts & _CATCH else Role.INDEX


def is_measure(name: str) -> bool:
    """Return whether a heading is of an amount, and not of a label such as a month or an area."""
    is_amount = _is_money(name) or is_value_column(name) or word_parts(name) & _EFFORT_UNITS
    return bool(is_amount) or role_of(name) not in (Role.OTHER, Role.UNKNOWN)


def is_catch_rate(name: str) -> bool:
    """Return whether the name is of a catch over an effort."""
    return bool(word_parts(name) & (_CATCH_RATE | _CATCH))


def names_species(heading: str) -> bool:
    """Return whether a heading is of species' names or codes, and not of groups of species."""
    parts = set(split_words(heading))
    return key(heading) in _SPECIES_HEADINGS or bool(
        parts & _SPECIES and parts <= _SPECIES | _OF_A_NAME
    )


@lru_cache(maxsize=4096)
def is_unit_column(heading: str) -> bool:
    """Return whether a heading is of each row's unit."""
    return key(heading) in _UNIT_HEADINGS


def is_value_column(heading: str) -> bool:
    """Return whether a heading leaves it to the other columns to say what is measured."""
    return key(heading) in _VALUE_HEADINGS


def is_live_weight(unit: str) -> bool:
    """Return whether a unit is one that only catches are given in, such as TLW."""
    return bool({"tlw", "live"} & set(words(unit)))


def is_weight(unit: str) -> bool:
    """Return whether a unit is a plain weight, such as tonnes, and not a weight per tow."""
    return bool(words(unit)) and set(words(unit)) <= _WEIGHT | {"t", "metric"}


def known_words(text: str) -> int:
    """Return how many of a text's words outside ASCII are in the vocabulary."""
    known = _YEAR | _CATCH | _INDEX | _EFFORT
    return sum(word in known and not word.isascii() for word in set(words(text)))


def is_effort(name: str) -> bool:
    """Return whether the name is of the whole fishery's effort, and of no part of it."""
    parts = set(words(name.partition("(")[0]))
    return bool(parts & _EFFORT) and parts <= _EFFORT | _EFFORT_UNITS | {"fishing", "total"}


def is_estimate(name: str) -> bool:
    """Return whether the name is of something that a stock assessment puts out."""
    parts = word_parts(name)
    return bool(parts & _ESTIMATE) and not parts & _INDEX


def is_whole_catch(name: str) -> bool:
    """Return whether the name is of the catch and of no part of it."""
    return set(words(name)) - _MASS in _PLAIN_CATCH


def standard_spelling(name: str) -> str:
    """Return cpue for CPUE or Cpue. A fleet's code keeps its case."""
    return name.lower() if name.lower() in _INDEX | _ESTIMATE else name


def without_error_words(name: str) -> str:
    """Return the key of an error's index: "cpue" for cpue_se or SE of log CPUE."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return "".join(w for w in words(spaced) if w not in _ERROR | _ERROR_QUALIFIERS)
