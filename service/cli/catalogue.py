"""`shoal models`: the catalogue, as GET /v1/models gives it."""

from collections.abc import Callable, Mapping
from functools import partial

from rich.console import Console

from schemas.base import Payload
from schemas.catalogue import describe, list_models
from service.cli import files
from service.cli.terminal import is_screen, page, print_table, say
from service.core.encoding import decode_stored, encode
from service.output.charts.table import Table, fields
from solvers.catalog import built_in, entries
from solvers.core.errors import InputError, unknown_name

_FORMATS = ("table", "json")


def show_models(model_id: str | None, format: str | None) -> None:
    if format not in (None, *_FORMATS):
        raise InputError(unknown_name("format", str(format), _FORMATS), "format")
    write: Callable[[Payload, Console], None]
    if model_id is None:
        content, write = encode(list_models()), _write_list
    elif model_id in entries():
        content, write = encode(describe(entries()[model_id], built_in(model_id))), _write_model
    else:
        raise InputError(unknown_name("model", model_id, entries()))
    if format == "table" or (format is None and is_screen()):
        content = page(partial(write, decode_stored(content)), is_screen())
    elif is_screen():
        content += b"\n"
    files.write(files.STREAM, content)


def _write_list(answer: Payload, out: Console) -> None:
    print_table(out, "Built-in models", Table(fields(answer["models"], ["id", "kind", "title"])))
    out.print()
    say(out, "For a model's equations, parameters and presets: shoal models ID", "dim")


def _write_model(model: Payload, out: Console) -> None:
    say(out, model["title"], "bold")
    say(out, model["description"])
    say(out, f"Source: {model['source']}", "dim")
    definition = model["definition"]
    change = "next {}" if model["kind"] == "map" else "d{}/dt"
    equations = {change.format(name): s["equation"] for name, s in definition["states"].items()}
    for name, term in (definition.get("terms", {}) | definition.get("outputs", {})).items():
        equations[name] = term if isinstance(term, str) else term["expression"]
    print_table(out, "Equations", Table({"name": list(equations), "is": list(equations.values())}))
    for part, names in (
        ("states", ["initial", "unit", "meaning"]),
        ("parameters", ["default", "min", "max", "unit", "meaning"]),
        ("options", ["default", "choices", "meaning"]),
        ("presets", ["description"]),
    ):
        if model[part]:
            print_table(out, part.capitalize(), _by_name(model[part], names))
    if model["corrections"]:
        out.print()
        say(out, "Corrections to the source", "bold")
        for correction in model["corrections"]:
            say(out, f"- {correction}")


def _by_name(records: Mapping[str, Payload], names: list[str]) -> Table:
    columns = {
        name: [", ".join(map(str, cell)) if isinstance(cell, list) else cell for cell in cells]
        for name, cells in fields(records.values(), names).items()
    }
    return Table({"name": list(records)}, columns)
