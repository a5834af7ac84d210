"""What `run` and `assess` share: from a request's body to the answer on screen or in a file."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from schemas.base import Payload
from service.cli import files, terminal
from service.cli.exits import Exit
from service.cli.working import compute
from service.core.analyses import ANALYSES, Analysis
from service.core.encoding import decode_stored, encode
from service.output import charts
from service.output.formats import CSV, FORMATS, JSON, PNG, check_view, negotiate, render
from solvers.core.errors import InputError, unknown_name

TABLE = "table"
# The longest first, since .vl.json also ends in .json.
_BY_EXTENSION = dict(
    sorted(
        {".txt": TABLE, **{f.extension: f.name for f in FORMATS.values()}}.items(),
        key=lambda item: -len(item[0]),
    )
)


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """The flags that say what to do with an answer."""

    output: str | None
    format: str | None
    view: str | None
    width: str | None
    quiet: bool
    strict: bool


def find_analysis(name: str) -> Analysis:
    """Return the analysis, or raise with the names that there are."""
    if name not in ANALYSES:
        raise InputError(unknown_name("analysis", name, ANALYSES))
    return ANALYSES[name]


def answer(
    analysis: Analysis,
    inputs: Sequence[str],
    body: Callable[[], Any],
    options: OutputOptions,
    from_inputs: Sequence[Payload] = (),
) -> None:
    """Compute and write an answer. `body` reads the `inputs`, and gives the request as JSON.

    `from_inputs` are warnings from reading them, which the answer then carries.
    """
    output = files.STREAM if options.output in (None, "/dev/stdout") else str(options.output)
    on_screen = output == files.STREAM and terminal.is_screen()
    name = _format_name(options.format, output, on_screen)
    # At a terminal, the views are those of CSV.
    form = negotiate(CSV.name if name == TABLE else name, None, options.view, options.width)
    check_view(form, analysis)
    files.check_writable(output, inputs)

    def produce() -> tuple[bytes, list[Payload]]:
        request = analysis.parse(body())
        payload = request.answer()
        payload["warnings"] = [*from_inputs, *payload["warnings"]]
        warnings = decode_stored(encode(payload["warnings"]))
        if name != TABLE:
            return render(form, analysis, request, payload), warnings
        result = charts.Result.of(analysis, request, payload)
        return terminal.answer_text(result, form.view, on_screen), warnings

    content, warnings = compute(produce, analysis.name, options.quiet)
    files.write(output, content + b"\n" if on_screen and not content.endswith(b"\n") else content)
    holds_warnings = name == TABLE or form is JSON
    if not options.quiet and not (holds_warnings and output == files.STREAM):
        terminal.print_warnings(terminal.console(sys.stderr), warnings)
    if options.strict and warnings:
        raise typer.Exit(Exit.WARNED)


def _format_name(given: str | None, output: str, on_screen: bool) -> str:
    if given is None and output == files.STREAM:
        return TABLE if on_screen else JSON.name
    if given is None:
        return _by_extension(output)
    if given.lower() not in (TABLE, *FORMATS):
        raise InputError(unknown_name("format", given, [TABLE, *FORMATS]), "format")
    if given.lower() == PNG.name and on_screen:
        raise InputError("A PNG would garble the terminal. Write it with -o FILE.png.", "format")
    return given.lower()


def _by_extension(output: str) -> str:
    for extension, name in _BY_EXTENSION.items():
        if output.lower().endswith(extension):
            return name
    if not Path(output).suffix:
        return JSON.name
    raise InputError(
        f"The name {output!r} does not say which format to write. "
        f"End it in one of {', '.join(sorted(_BY_EXTENSION))}, or give --format.",
        "output",
    )
