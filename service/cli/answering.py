"""What `run` and `assess` share: from a request's body to the answer on screen or in a file."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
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
from service.output.formats import CSV, FORMATS, HTML, JSON, PNG, check_view, negotiate, render
from service.output.verdict import doubts
from solvers.core.errors import InputError, unknown_name

TABLE = "table"
# The longest first, since .vl.json also ends in .json.
_BY_EXTENSION = dict(
    sorted(
        {
            ".txt": TABLE,
            ".htm": HTML.name,
            **{f.extension: f.name for f in FORMATS.values()},
        }.items(),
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
    no_caption: bool
    quiet: bool
    strict: bool
    require_sound: bool

    @classmethod
    def of(cls, flags: Mapping[str, Any]) -> "OutputOptions":
        """Return those among all of a command's flags."""
        return cls(**{field.name: flags[field.name] for field in fields(cls)})


def find_analysis(name: str) -> Analysis:
    """Return the analysis with its solvers imported, or raise with the names that there are."""
    if name not in ANALYSES:
        raise InputError(unknown_name("analysis", name, ANALYSES))
    return ANALYSES[name].loaded()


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
    asked, caption = CSV.name if name == TABLE else name, "false" if options.no_caption else None
    form = negotiate(asked, None, options.view, options.width, caption)
    check_view(form, analysis)
    files.check_writable(output, inputs)

    def produce() -> tuple[bytes, list[Payload], list[str]]:
        request = analysis.parse(body())
        payload = request.answer()
        payload["warnings"] = [*from_inputs, *payload["warnings"]]
        warnings = decode_stored(encode(payload["warnings"]))
        read = partial(charts.Result.of, analysis, request, payload)
        reasons = doubts(read()) if options.require_sound else []
        if name != TABLE:
            return render(form, analysis, request, payload), warnings, reasons
        return terminal.answer_text(read(), form.view, on_screen), warnings, reasons

    content, warnings, reasons = compute(produce, analysis.name, options.quiet)
    files.write(output, content + b"\n" if on_screen and not content.endswith(b"\n") else content)
    holds_warnings = name == TABLE or form is JSON
    if not options.quiet and not (holds_warnings and output == files.STREAM):
        terminal.print_warnings(terminal.console(sys.stderr), warnings)
    if reasons:
        terminal.print_notice(f"Not sound: {' '.join(reasons)}")
        raise typer.Exit(Exit.DOUBTFUL)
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
