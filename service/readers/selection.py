"""Which series are the catch, the indices and their errors."""

from dataclasses import dataclass

from schemas.series import MOST_INDICES, SeriesChoice
from service.readers.names import key, listing, offers, some, words
from service.readers.reading import Series, indices_assumed
from service.readers.sources import Source
from service.readers.vocabulary import Role, is_catch_rate, without_error_words
from solvers.core.errors import AnswerWarning, InputError, quoted, unknown_name

_MOST_UNUSED_NAMED = 200


@dataclass(kw_only=True)
class Selection:
    """The series to read, each in its role."""

    catch: list[Series]
    """To be added up."""
    indices: list[Series]
    errors: dict[Series, Series]
    """By index."""
    warnings: list[AnswerWarning]
    effort: Series | None = None
    """The catch over this is an index."""

    @property
    def used(self) -> list[Series]:
        """Every series that is read."""
        effort = [self.effort] if self.effort else []
        return [*self.catch, *self.indices, *self.errors.values(), *effort]


def select(source_of: dict[Series, Source], choice: SeriesChoice) -> Selection:
    """Return the series that the request names, and else the usual ones that can be read."""
    everything = list(source_of)
    catch = _named(everything, choice.catch, Role.CATCH)
    indices = _named(everything, choice.index, Role.INDEX)
    effort = _chosen_effort(source_of, choice)
    if both := [series for series in catch if series in indices]:
        raise InputError(f"{quoted(both[0].name)} cannot be both catch and index.", "index")
    catch = catch or _usual_catch([s for s in everything if s not in indices and s is not effort])
    if effort in catch + indices or (effort and not catch):
        raise InputError("An effort needs a catch, in another series. Set `catch`.", "catch")
    warnings: list[AnswerWarning] = []
    if not indices:
        indices = _usual_indices(source_of, catch, effort, choice, warnings)
    if len(indices) > MOST_INDICES:
        raise InputError(
            f"There are {len(indices):,} indices; the limit is {MOST_INDICES}. Set `index` to "
            f"those that you need: {listing(series.name for series in indices)}.",
            "index",
        )
    if not catch and not indices:
        raise _nothing_to_read(everything)
    efforts = [s for s in everything if s.role is Role.EFFORT and s not in catch]
    if not effort and not indices and len(efforts) == 1:
        effort = efforts[0] if _is_readable(efforts[0], source_of, Role.EFFORT, warnings) else None
    errors = {
        index: error
        for index, error in _errors(source_of, indices).items()
        if error.error_of or _is_readable(error, source_of, Role.ERROR, warnings)
    }
    selection = Selection(
        catch=catch, indices=indices, errors=errors, warnings=warnings, effort=effort
    )
    warnings += _remarks(selection, everything)
    return selection


def _remarks(selection: Selection, everything: list[Series]) -> list[AnswerWarning]:
    warnings = []
    for role, chosen in ((Role.CATCH, selection.catch), (Role.INDEX, selection.indices)):
        warnings += [s.caveat for s in chosen if s.caveat and s.role is role and not s.is_assumed]
    if assumed := [s.name for s in selection.indices if s.is_assumed and s.caveat]:
        warnings.append(indices_assumed(assumed))
    if len(selection.catch) > 1:
        message = f"The catch is the sum of {listing(series.name for series in selection.catch)}."
        warnings.append(AnswerWarning(code="catch_summed", message=message))
    if selection.effort:
        message = (
            f"The index is the catch divided by {quoted(selection.effort.name)}. That holds only "
            "if it is the effort behind the whole catch, and a unit of it has kept its power."
        )
        warnings.append(AnswerWarning(code="index_from_effort", message=message))
    elif not selection.indices:
        message = (
            "No index was found. An assessment needs one: add its file, or set `index` or `effort`."
        )
        warnings.append(AnswerWarning(code="no_index", message=message))
    used = set(selection.used)
    if unused := [series for series in everything if series not in used]:
        named = (f"'{s.name}' ({s.reason})" if s.reason else f"'{s.name}'" for s in unused)
        message = (
            f"Not used: {some(named, _MOST_UNUSED_NAMED)}. To use one, name it in `catch`, `index` "
            "or `effort`."
        )
        warnings.append(AnswerWarning(code="unused_series", message=message))
    return warnings


def _chosen_effort(source_of: dict[Series, Source], choice: SeriesChoice) -> Series | None:
    """Return the series that is named as the effort, or that was sent as it."""
    if choice.effort and all(s.form_field != choice.effort for s in source_of.values()):
        return _named(list(source_of), [choice.effort], Role.EFFORT)[0]
    sent = [series for series, source in source_of.items() if source.holds_effort]
    efforts = [series for series in sent if series.role is Role.EFFORT]
    if sent and len(efforts) != 1:
        names = offers("effort", (series.name for series in efforts or sent))
        raise InputError(f"It is not clear which series is the effort. Choose {names}.", "effort")
    return next(iter(efforts), None)


def _usual_indices(
    source_of: dict[Series, Source],
    catch: list[Series],
    effort: Series | None,
    choice: SeriesChoice,
    warnings: list[AnswerWarning],
) -> list[Series]:
    """Return each file's best indices. One that cannot be read is left out, with a warning."""
    indices: list[Series] = []
    for source in dict.fromkeys(source_of.values()):
        others = [s for s in source.reading.series if s not in catch and s is not effort]
        if effort and source in (source_of[effort], source_of[catch[0]]):
            # The file's own catch rate would count the same evidence twice.
            others = [s for s in others if not s.is_assumed and not is_catch_rate(s.name)]
        found = _best(others, Role.INDEX)
        if source.reading.mixes_species and len(found) > 1:
            warnings.append(_of_several_species(found, has_catch=bool(catch)))
        indices += found
    # An observed index in one file makes an assessment's biomass in another redundant.
    indices = [series for series in indices if not _is_estimate(series)] or indices
    if len(indices) > MOST_INDICES:
        return indices
    readable = [s for s in indices if _is_readable(s, source_of, Role.INDEX, warnings)]
    # With nothing else to go on, the fault in the one evident index is the thing to report.
    if indices and not readable and not effort:
        is_evident = not (indices[0].is_assumed or choice.catch or choice.sum)
        if is_evident or not catch or source_of[indices[0]] is not source_of[catch[0]]:
            for series in catch:
                source_of[series].by_year(series, Role.CATCH)
            source_of[indices[0]].by_year(indices[0], Role.INDEX)
    warnings += _possible_companions(readable)
    return readable


def _is_readable(
    series: Series, source_of: dict[Series, Source], use: Role, warnings: list[AnswerWarning]
) -> bool:
    """Return whether a series that nobody asked for can be read, and warn if it cannot."""
    try:
        source_of[series].by_year(series, use)
    except InputError as error:
        if error.path == ("decimal",) and not series.is_assumed:
            raise
        message = f"{quoted(series.name)} was left out. {error.detail}"
        warnings.append(AnswerWarning(code="series_not_read", message=message))
        return False
    return True


def _is_estimate(series: Series) -> bool:
    return series.caveat is not None and series.caveat.code == "index_is_model_output"


def _possible_companions(indices: list[Series]) -> list[AnswerWarning]:
    """Beside "cpue", a "cpue_q5" or a "nominal cpue" may describe it, or be a second index."""
    named = {series.name: set(words(series.name)) for series in indices[:MOST_INDICES]}
    longer = [name for name, own in named.items() if any(base < own for base in named.values())]
    return [indices_assumed(longer)] if longer else []


def _named(everything: list[Series], names: list[str], role: Role) -> list[Series]:
    field = role.name.lower()
    chosen = []
    for name in names:
        wanted = key(name)
        found = (
            [series for series in everything if series.name == name]
            or [series for series in everything if key(series.name) == wanted]
            or [series for series in everything if key(series.name + series.unit) == wanted]
            or [series for series in everything if wanted and wanted in map(key, series.aliases)]
        )
        found = [series for series in found if series.role is role] or found
        if not found:
            known = sorted(everything, key=lambda series: series.role is not role)
            message = unknown_name("series", name, [series.name for series in known])
            raise InputError(f"{message} A series without values is not offered.", field)
        if len(found) > 1:
            raise InputError(
                f"{quoted(name)} fits several series. Set `{field}` to one of: "
                f"{listing(series.name for series in found)}.",
                field,
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def _best(everything: list[Series], role: Role) -> list[Series]:
    candidates = [series for series in everything if series.role is role]
    best = min((series.rank for series in candidates), default=0)
    return [series for series in candidates if series.rank == best]


def _usual_catch(everything: list[Series]) -> list[Series]:
    """The one that the layout prefers, unless an equal differs from it or another runs longer."""
    best = _best(everything, Role.CATCH)
    if not best:
        return []
    first = best[0]
    rivals = [series for series in everything if series.role is Role.CATCH]
    agree = all((s.years, s.cells, s.unit) == (first.years, first.cells, first.unit) for s in best)
    if agree and first.count == max(series.count for series in rivals):
        return [first]
    raise InputError(
        "Several series could be the catch. Set `catch` to one of: "
        f"{listing(series.name for series in rivals)}. Repeat it to add up parts, such as fleets.",
        "catch",
    )


def _of_several_species(indices: list[Series], has_catch: bool) -> AnswerWarning:
    message = (
        "The survey has several series, which may be of different species. Set `index` to those "
        f"of your stock: {listing(series.name for series in indices)}."
    )
    if has_catch:
        raise InputError(message, "index")
    return AnswerWarning(code="several_species", message=message)


def _errors(source_of: dict[Series, Source], indices: list[Series]) -> dict[Series, Series]:
    errors: dict[Series, Series] = {}
    candidates = [series for series in source_of if series.role is Role.INDEX or series in indices]
    by_name: dict[str, list[Series]] = {}
    for series in candidates:
        for name in {key(series.name), *map(key, series.aliases)}:
            by_name.setdefault(name, []).append(series)
    for error, source in source_of.items():
        if error.role is not Role.ERROR or error in indices:
            continue
        name = key(error.error_of) or without_error_words(error.name)
        # A bare "se" belongs to the only index there is.
        owners = by_name.get(name, []) if name else candidates
        owners = [owner for owner in owners if source_of[owner] is source] or owners
        if len(owners) != 1 and error.error_of:
            raise InputError(
                f"The errors headed {quoted(error.error_of)} fit no single index. Head them as "
                f"their index is headed: {listing(series.name for series in candidates)}.",
                source.form_field,
            )
        is_used = len(owners) == 1 and owners[0] in indices
        if is_used and (error.error_of or owners[0] not in errors):
            errors[owners[0]] = error
    return errors


def _nothing_to_read(everything: list[Series]) -> InputError:
    if not everything:
        return InputError("The file has years but no values. Export it again.", "file")
    return InputError(
        "No series is known as a catch or an index. Set `catch` or `index` to one of: "
        f"{listing(series.name for series in everything)}.",
        "catch",
    )
