"""A table at age, as the parameters of the model `catch-at-age`."""

import re
from dataclasses import asdict

from schemas.base import VERSION, Payload
from schemas.series import AtAgeChoice, SeriesChoice
from service.readers.cells import is_missing, looks_numeric, unmarked
from service.readers.formats import read_tables
from service.readers.frame import MOST_ROWS_ABOVE_DATA, rows_not_read
from service.readers.grouping import kept_rows
from service.readers.names import column_named, key, label, listing, offers, split_words
from service.readers.numbers import NumberReader
from service.readers.reading import Series
from service.readers.sources import SeriesFile, blaming
from service.readers.table import Cell, Row, Table
from service.readers.vocabulary import Role
from solvers.core.errors import AnswerWarning, InputError, quoted, unknown_name

_AGE_HEADINGS = {"age", "ages", "ageclass", "agegroup", "ageyears", "ageyr", "edad", "alder", "wr"}
_AGE = re.compile(r"(?i:age|a|x)?[ _.]?(\d\d?)(?:\.0)? ?(\+|plus|\+ ?gp)?")
_UNIT = r"kg|g|grams?|%|percent"
_WITH_UNIT = re.compile(rf".*\d ?(?P<unit>{_UNIT})")
_WEIGHT = {"wt", "weight", "weights", "w", "waa", "mass"}
_SELECTIVITY = {
    "sel",
    "selectivity",
    "selex",
    "selection",
    "vulnerability",
    "f",
    "harvest",
    "fishing",
}
_LANDED = {"landings", "landing", "landed", "lan", "retained"}
_DISCARDED = {"discards", "discard", "discarded", "dis"}
# The short names of ICES input files.
_SHORT = {
    **dict.fromkeys(("west", "sw", "swt"), "stock_wt"),
    **dict.fromkeys(("weca", "cw", "cwt"), "catch_wt"),
    **dict.fromkeys(("lw", "lwt"), "landings_wt"),
    **dict.fromkeys(("dw", "dwt"), "discards_wt"),
    **dict.fromkeys(("natmor", "nm"), "m"),
    **dict.fromkeys(("matprop", "mo"), "maturity"),
}
# What stands in for a column that the table lacks, in order of preference.
_STAND_INS = {
    "m": (),
    "maturity": (),
    "stock_wt": ("catch_wt", "landings_wt"),
    "landings_wt": ("catch_wt", "stock_wt"),
    "discards_wt": ("catch_wt", "stock_wt", "landings_wt"),
    "selectivity_total": ("selectivity_landings",),
    "selectivity_landings": ("selectivity_total",),
}
_QUANTITIES = (*_STAND_INS, "catch_wt", "selectivity_discards")


def read_at_age(file: SeriesFile, choice: AtAgeChoice) -> Payload:
    """Return the model's name and its parameters, in the shape of `AtAgeAnswer`."""
    with blaming(file.name, file.field):
        table, header, rows = _find_table(read_tables(file.content, choice.encoding), choice)
        headings = [label(cell) for cell in header.cells]
        age = next(column for column, cell in enumerate(headings) if key(cell) in _AGE_HEADINGS)
        shared = SeriesChoice(where=choice.where, decimal=choice.decimal)
        for name, _, _ in shared.conditions():
            if column_named(headings, name) is None:
                raise InputError(unknown_name("column", name, headings), "where")
        notes = [row for row in rows if _is_note(row, age)]
        rows = kept_rows(headings, [row for row in rows if not _is_note(row, age)], shared)
        columns = _columns(headings, age, choice)
        headings, rows = _units_into_headings(headings, notes, rows)
        by_age = _by_age(rows, age, headings)
        numbers = NumberReader(table, rows, shared)
        warnings = table.warnings + rows_not_read(
            [r for r in notes if any(map(looks_numeric, r.cells))]
        )
        values = {
            quantity: _values(by_age, headings[column], column, numbers, warnings)
            for quantity, column in columns.items()
        }
    _to_model_units(values, {name: headings[column] for name, column in columns.items()}, warnings)
    parameters = _completed(values, warnings)
    if unused := [
        h or f"column {c + 1}"
        for c, h in enumerate(headings)
        if c not in (age, *columns.values()) and any(row.at(c) != "" for row in rows)
    ]:
        message = f"Not used: {listing(unused)}. To use one, give `column`, as in m=Mortality."
        warnings.append(AnswerWarning(code="unused_series", message=message))
    if (first := min(by_age)) != 1:
        message = (
            f"The table starts at age {first}, which becomes `age_1`. Recruits enter the model one "
            "year after spawning; that leaves equilibria as they are, but not paths in time."
        )
        warnings.append(AnswerWarning(code="ages_renumbered", message=message))
    return {
        "model": "catch-at-age",
        "parameters": parameters,
        "ages": list(by_age),
        "warnings": [asdict(warning) for warning in warnings],
        "version": VERSION,
    }


def _find_table(tables: list[Table], choice: AtAgeChoice) -> tuple[Table, Row, list[Row]]:
    """Return the table, its headings and a row for each age, turned if ages run along the top."""
    found = []
    for table in tables:
        if choice.sheet and key(table.sheet) != key(choice.sheet):
            continue
        for place, row in enumerate(table.rows[:MOST_ROWS_ABOVE_DATA]):
            below = table.rows[place + 1 :]
            filled = [cell for cell in row.cells[1:] if cell != ""]
            if below and len(filled) > 1 and all(_age_of(cell) is not None for cell in filled):
                found.append((table, *_turned(row, below)))
                break
            if below and filled and any(key(cell) in _AGE_HEADINGS for cell in row.cells):
                found.append((table, row, below))
                break
    if len(found) > 1:
        sheets = offers("sheet", (table.sheet for table, _, _ in found))
        raise InputError(f"Several sheets hold tables at age. Choose {sheets}.", "sheet")
    if not found:
        raise InputError(
            f"No ages were found{' in that sheet' if choice.sheet else ''}. Give a column headed "
            "age, beside others such as m, maturity, weight and selectivity."
        )
    return found[0]


def _turned(ages: Row, below: list[Row]) -> tuple[Row, list[Row]]:
    rows = [row for row in below if any(map(looks_numeric, row.cells[1:]))]
    for row in rows:
        _check_length(row, len(ages.cells))
    header = Row(number=ages.number, cells=["age", *(row.cells[0] for row in rows)])
    columns = [column for column in range(1, len(ages.cells)) if ages.cells[column] != ""]
    return header, [
        Row(number=ages.number, cells=[row.at(column) for row in (ages, *rows)])
        for column in columns
    ]


def _check_length(row: Row, width: int) -> None:
    if len(row.cells) < width or any(cell != "" for cell in row.cells[width:]):
        raise InputError(
            f"Row {row.number} has {len(row.cells)} cells for {width} headings, so its values may "
            "be in the wrong columns. Give every cell."
        )


def _age_of(cell: Cell) -> int | None:
    found = _AGE.fullmatch(label(cell))
    return int(found[1]) if found else None


def _is_note(row: Row, age: int) -> bool:
    is_summary = key(row.at(age)) in ("total", "mean", "sum", "average")
    return _age_of(row.at(age)) is None and (is_summary or sum(map(looks_numeric, row.cells)) < 2)


def _units_into_headings(
    headings: list[str], notes: list[Row], rows: list[Row]
) -> tuple[list[str], list[Row]]:
    """Return headings and rows, with units moved up from a row of them or from every cell."""
    headings, rows = list(headings), [Row(row.number, list(row.cells)) for row in rows]
    for column, heading in enumerate(headings):
        found = [_WITH_UNIT.fullmatch(label(row.at(column))) for row in rows]
        units = {cell["unit"] if cell else "" for cell in found}
        if len(units) == 1 and (unit := units.pop()):
            for row in rows:
                row.cells[column] = label(row.cells[column]).removesuffix(unit).strip()
        else:
            said = (label(note.at(column)).strip("()[]") for note in notes)
            unit = next((text for text in said if re.fullmatch(_UNIT, text)), "")
        if unit and unit not in split_words(heading):
            headings[column] = f"{heading} ({unit})"
    return headings, rows


def _by_age(rows: list[Row], column: int, headings: list[str]) -> dict[int, Row]:
    by_age: dict[int, Row] = {}
    for row in rows:
        _check_length(row, len(headings))
        if (age := _age_of(row.at(column))) is None:
            shown = quoted(label(row.at(column)))
            raise InputError(f"Row {row.number} has {shown} for its age. Write it as 3 or 10+.")
        if (first := by_age.setdefault(age, row)) is not row:
            differing = next((c for c in range(len(headings)) if first.at(c) != row.at(c)), column)
            labels = dict.fromkeys(label(other.at(differing)) for other in rows)
            raise InputError(
                f"The age {age} is repeated, in row {first.number} and row {row.number}. Keep one "
                f"row for each, as with {offers(f'where={headings[differing]}', labels)}.",
                "where",
            )
    if gaps := sorted(set(range(min(by_age), max(by_age))) - set(by_age)):
        raise InputError(f"There is no row for age {gaps[0]}. Give every age in turn.")
    return dict(sorted(by_age.items()))


def _quantity(heading: str) -> str | None:
    """Return the quantity that a heading names."""
    parts = set(split_words(heading))
    # FLR's m.spwn and harvest.spwn are shares of a year, and a CV only describes its quantity.
    if parts & {"spwn", "cv", "sd", "se", "before", "n", "length"}:
        return None
    if key(heading) in _SHORT:
        return _SHORT[key(heading)]
    part = "landings" if parts & _LANDED else "discards" if parts & _DISCARDED else ""
    if parts & {"mat", "maturity", "mature", "ogive"}:
        return "maturity"
    if parts & _WEIGHT:
        return f"{part or ('catch' if 'catch' in parts else 'stock')}_wt"
    if parts & _SELECTIVITY:
        return f"selectivity_{part or 'total'}"
    is_mortality = parts & {"m", "natural", "mortality"} and "total" not in parts
    return "m" if is_mortality else None


def _columns(headings: list[str], age: int, choice: AtAgeChoice) -> dict[str, int]:
    """Return the column of each quantity: the one that is named, or else the one that fits."""
    chosen = {}
    for pair in choice.column:
        quantity, _, heading = (part.strip() for part in pair.partition("="))
        if quantity not in _QUANTITIES:
            raise InputError(unknown_name("quantity", quantity, _QUANTITIES), "column")
        if (column := column_named(headings, heading)) is None:
            raise InputError(unknown_name("column", heading, headings), "column")
        chosen[quantity] = column
    taken = {age, *chosen.values()}
    for quantity in _QUANTITIES:
        fits = [c for c, h in enumerate(headings) if c not in taken and _quantity(h) == quantity]
        if len(fits) > 1 and quantity not in chosen:
            choices = offers(f"column={quantity}", (headings[column] for column in fits))
            raise InputError(f"Several columns could be {quantity}. Choose {choices}.", "column")
        if fits:
            chosen.setdefault(quantity, fits[0])
    if not chosen:
        raise InputError(
            f"None of {listing(headings)} is known as a quantity at age. Give `column` as "
            f"quantity=heading, for any of {', '.join(_QUANTITIES)}.",
            "column",
        )
    return chosen


def _values(
    by_age: dict[int, Row],
    heading: str,
    column: int,
    numbers: NumberReader,
    warnings: list[AnswerWarning],
) -> list[float]:
    rows = list(by_age.values())
    cells = [row.at(column) for row in rows]
    for age, cell in zip(by_age, cells, strict=True):
        if is_missing(cell):
            raise InputError(f"{quoted(heading)} has no value at age {age}. Give one, or 0.")
        if unmarked(cell) != cell:
            message = (
                f"{quoted(heading)} at age {age} was read without its mark: {quoted(label(cell))}."
            )
            warnings.append(AnswerWarning(code="flagged_values", message=message))
    series = Series(name=heading, role=Role.OTHER, rows=rows, years=[""] * len(rows), cells=cells)
    values, doubts = numbers.read(series, range(len(rows[0].cells)))
    warnings += doubts
    return [value or 0.0 for value in values]


def _to_model_units(
    values: dict[str, list[float]], headings: dict[str, str], warnings: list[AnswerWarning]
) -> None:
    """Turn grams into kg and percentages into shares, where a heading states them."""
    for quantity, heading in headings.items():
        parts = set(split_words(heading))
        if quantity.endswith("_wt") and parts & {"g", "gram", "grams"}:
            divisor, unit = 1000, "grams, and was turned into kg"
        elif "%" in heading or parts & {"pct", "percent"}:
            divisor, unit = 100, "percent, and was turned into shares"
        else:
            continue
        values[quantity] = [value / divisor for value in values[quantity]]
        message = f"{quoted(heading)} is in {unit}."
        warnings.append(AnswerWarning(code="unit_converted", message=message))
    if parts_of_f := [
        h for h in headings.values() if {"f", "harvest", "fishing"} & {*split_words(h)}
    ]:
        message = f"{listing(parts_of_f)} is the selectivity, so `F` is a multiple of it."
        warnings.append(AnswerWarning(code="selectivity_from_f", message=message))


def _completed(values: dict[str, list[float]], warnings: list[AnswerWarning]) -> Payload:
    """Return the model's lists, with stand-ins for those that the table lacks."""
    total, landed, discarded = (
        values.get(f"selectivity_{part}") for part in ("total", "landings", "discards")
    )
    if discarded and landed and not total:
        values["selectivity_total"] = [a + b for a, b in zip(landed, discarded, strict=True)]
    elif discarded and total and not landed:
        values["selectivity_landings"] = [a - b for a, b in zip(total, discarded, strict=True)]
    parameters, copied, lacking = {}, [], []
    for name, stand_ins in _STAND_INS.items():
        source = next((other for other in (name, *stand_ins) if other in values), None)
        if source is None:
            lacking.append(name)
            continue
        parameters[name] = values[source]
        if source != name:
            copied.append(f"{name} from {source}")
    if copied:
        message = f"The table lacks some columns, which were copied: {', '.join(copied)}."
        warnings.append(AnswerWarning(code="columns_copied", message=message))
    if lacking:
        message = f"The table has no {', '.join(lacking)}. Give each among the `parameters`."
        warnings.append(AnswerWarning(code="columns_lacking", message=message))
    return parameters
