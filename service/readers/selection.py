"""Which series are the catch, the indices and their errors."""

from dataclasses import dataclass

from schemas.series import MOST_INDICES, SeriesChoice
from service.readers.names import key, listing, words
from service.readers.reading import Series, indices_assumed
from service.readers.sources import Source
from service.readers.vocabulary import Role, is_effort, without_error_words
from solvers.core.errors import AnswerWarning, InputError, quoted, unknown_name


@dataclass
class Selection:
    catch: list[Series]
    """To be added up."""
    indices: list[Series]
    errors: dict[Series, Series]
    """By index."""
    warnings: list[AnswerWarning]
    effort: Series | None = None
    """Where there is no index, the catch over this is one."""

    @property
    def used(self) -> list[Series]:
        effort = [self.effort] if self.effort else []
        return [*self.catch, *self.indices, *self.errors.values(), *effort]


def select(source_of: dict[Series, Source], choice: SeriesChoice) -> Selection:
    everything = list(source_of)
    catch = _named(everything, choice.catch, Role.CATCH)
    indices = _named(everything, choice.index, Role.INDEX)
    if both := [series for series in catch if series in indices]:
        raise InputError(f"{quoted(both[0].name)} cannot be both catch and index.", "index")
    catch = catch or _usual_catch([series for series in everything if series not in indices])
    warnings = []
    if not indices:
        for source in dict.fromkeys(source_of.values()):
            found = _best([s for s in source.reading.series if s not in catch], Role.INDEX)
            if source.reading.mixes_species and len(found) > 1:
                warnings.append(_of_several_species(found, has_catch=bool(catch)))
            indices += found
        # An observed index in one file makes an assessment's biomass in another redundant.
        indices = [series for series in indices if not _is_estimate(series)] or indices
        warnings += _possible_companions(indices)
    if len(indices) > MOST_INDICES:
        raise InputError(
            f"There are {len(indices):,} indices; the limit is {MOST_INDICES}. Set `index` to "
            f"those that you need: {listing(series.name for series in indices)}.",
            "index",
        )
    if not catch and not indices:
        raise _nothing_to_read(everything)
    selection = Selection(catch, indices, _errors(source_of, indices), warnings)
    for role, chosen in ((Role.CATCH, catch), (Role.INDEX, indices)):
        warnings += [series.caveat for series in chosen if series.caveat and series.role is role]
    if len(catch) > 1:
        message = f"The catch is the sum of {listing(series.name for series in catch)}."
        warnings.append(AnswerWarning("catch_summed", message))
    efforts = [series for series in everything if is_effort(series.name) and series not in catch]
    if not indices and len(efforts) == 1:
        selection.effort = efforts[0]
        message = (
            f"The index is the catch divided by {quoted(efforts[0].name)}. That holds only if it "
            "is the effort behind the whole catch, and a unit of it has kept its power."
        )
        warnings.append(AnswerWarning("index_from_effort", message))
    elif not indices:
        message = "No index was found. An assessment needs one: add its file, or set `index`."
        warnings.append(AnswerWarning("no_index", message))
    used = set(selection.used)
    if unused := [series.name for series in everything if series not in used]:
        message = f"Not used: {listing(unused)}. To use one, name it in `catch` or `index`."
        warnings.append(AnswerWarning("unused_series", message))
    return selection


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
    return AnswerWarning("several_species", message)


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
                source.field,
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
