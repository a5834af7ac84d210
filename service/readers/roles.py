"""What each of several files holds: told by its form field, else its content, else its name."""

from collections import Counter
from pathlib import PurePath

from schemas.series import SeriesChoice
from service.readers.cells import looks_numeric
from service.readers.evidence import set_aside_non_indices
from service.readers.names import key, label, listing
from service.readers.reading import Series, indices_assumed
from service.readers.sources import Source
from service.readers.vocabulary import Role, role_of_file
from solvers.core.errors import AnswerWarning, InputError, quoted

# In the other layouts the source says what each series is.
_JUDGED_LAYOUTS = ("table", "wide")


def assign_roles(sources: list[Source], choice: SeriesChoice) -> None:
    """Leave no series of unknown role, and no two of one name."""
    for source in sources:
        source.reading.series = [series for series in source.reading.series if series.count]
        for series in _having(source, Role.UNKNOWN):
            if key(series.name) in map(key, choice.catch):
                series.role = Role.CATCH
    stated = {
        source: Role.EFFORT
        if source.form_field == choice.effort
        else role_of_file(source.form_field)
        for source in sources
    }
    roles = {
        source: _implied(source, sources) if role is Role.UNKNOWN else role
        for source, role in stated.items()
    }
    _refuse_lookalikes([source for source in sources if roles[source] is not Role.ERROR], stated)
    for source, role in roles.items():
        if role not in (Role.ERROR, Role.EFFORT) and source.reading.layout in _JUDGED_LAYOUTS:
            set_aside_non_indices(source.reading.series, role)
        if role is Role.ERROR:
            _hold_errors(source)
        elif role is Role.EFFORT:
            _hold_effort(source, stated[source] is Role.EFFORT)
        elif role is Role.CATCH and not _having(source, Role.CATCH):
            _recast(source, Role.UNKNOWN, Role.CATCH)
        elif role is Role.INDEX:
            _recast(source, Role.UNKNOWN, Role.INDEX)
        _settle_unknown(source, choice, any(_having(other, Role.CATCH) for other in sources))
    # A file sent as the catch gives way to one sent as the index, and the reverse.
    for role in (Role.CATCH, Role.INDEX):
        if role in stated.values():
            for source in sources:
                if stated[source] not in (role, Role.UNKNOWN):
                    _recast(source, role, Role.OTHER)
    _make_names_distinct(sources)


def _having(source: Source, *roles: Role) -> list[Series]:
    return [series for series in source.reading.series if series.role in roles]


def _recast(source: Source, old: Role, new: Role) -> None:
    for series in _having(source, old):
        series.role = new


def _index_keys(source: Source) -> set[str]:
    return {key(series.name) for series in _having(source, Role.INDEX, Role.UNKNOWN)}


def _implied(source: Source, sources: list[Source]) -> Role:
    if _having(source, Role.CATCH):
        return Role.UNKNOWN
    role = role_of_file(PurePath(source.name).stem)
    if role is Role.ERROR:
        # SE is also south-east, so a file of errors must repeat the headings of another file.
        others = (other for other in sources if other is not source)
        repeats = any(_index_keys(source) & _index_keys(other) for other in others)
        return role if repeats else Role.UNKNOWN
    return role


def _refuse_lookalikes(sources: list[Source], stated: dict[Source, Role]) -> None:
    """Two files with the same fleets may be indices and their errors, either way round."""
    names = Counter(
        key(series.name)
        for source in sources
        if stated[source] is Role.UNKNOWN
        for series in _having(source, Role.UNKNOWN)
        if key(series.name) != "value"
    )
    if shared := [name for name, count in names.items() if count > 1]:
        files = [source for source in sources if shared[0] in _index_keys(source)]
        if len({role_of_file(PurePath(source.name).stem) for source in files}) < len(files):
            raise InputError(
                f"The files {listing(label(source.name) for source in files)} have the same "
                "headings. Send each in the form field that says what it holds: `catch`, `index` "
                "or `errors`.",
                files[-1].form_field,
            )


def _hold_errors(source: Source) -> None:
    for series in _having(source, Role.INDEX, Role.UNKNOWN):
        series.role, series.error_of, series.caveat = Role.ERROR, series.name, None
        series.name = label(f"{series.name} error")


def _hold_effort(source: Source, is_stated: bool) -> None:
    if not _having(source, Role.EFFORT):
        _recast(source, Role.UNKNOWN, Role.EFFORT)
    if is_stated and not _having(source, Role.EFFORT):
        # A heading such as "days" or "boats" is the effort here.
        for series in _having(source, Role.OTHER):
            if not series.reason and any(map(looks_numeric, series.cells)):
                series.role = Role.EFFORT
    source.holds_effort = is_stated


def _settle_unknown(source: Source, choice: SeriesChoice, has_catch: bool) -> None:
    """Columns that say nothing of themselves are the indices, unless others claim to be."""
    for series in _having(source, Role.UNKNOWN):
        if series.is_likely_catch and not (has_catch or choice.index):
            message = f"{quoted(series.name)} was taken as the catch. If it is not, set `index`."
            series.role = Role.CATCH
            series.caveat = AnswerWarning(code="catch_assumed", message=message)
    unknown = _having(source, Role.UNKNOWN)
    if any(series.rank == 0 for series in _having(source, Role.INDEX)):
        _recast(source, Role.UNKNOWN, Role.OTHER)
        return
    warning = indices_assumed(series.name for series in unknown)
    for series in unknown:
        series.role, series.caveat = Role.INDEX, None if choice.index else warning
        series.is_assumed = True


def _make_names_distinct(sources: list[Source]) -> None:
    in_play = Counter(
        (key(series.name), series.role) for source in sources for series in source.reading.series
    )
    taken: Counter[tuple[str, Role]] = Counter()
    for source in sources:
        for series in source.reading.series:
            if in_play[key(series.name), series.role] > 1:
                series.aliases += (series.name,)
                if len(sources) == 1 and series.unit:
                    series.name = label(f"{series.name} ({series.unit})")
                elif len(sources) > 1:
                    series.name = f"{series.name[:90]} ({label(PurePath(source.name).stem)[:90]})"
                taken[series.name, series.role] += 1
                if (count := taken[series.name, series.role]) > 1:
                    series.name = f"{series.name[:190]} #{count}"
