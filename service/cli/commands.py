"""The commands and their flags."""

from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer import Argument, Option

from service.cli.exits import reporting_failures

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _output(description: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=description, metavar=metavar, rich_help_panel="Output")


def _reading(description: str, metavar: str) -> Any:
    return Option(help=description, metavar=metavar, rich_help_panel="Reading the files")


def _fitting(description: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=description, metavar=metavar, rich_help_panel="Assessment")


OutputFile = Annotated[
    str | None,
    _output(
        "Write here: .json, .csv, .svg, .png, .vl.json or .txt.", "-o", "--output", metavar="FILE"
    ),
]
FormatName = Annotated[
    str | None,
    _output(
        "table, json, csv, svg, png or vega-lite. By default table, or json into a pipe.",
        "--format",
        metavar="NAME",
    ),
]
ViewName = Annotated[
    str | None, _output("Which table or chart. An unknown name lists them.", metavar="NAME")
]
Width = Annotated[str | None, _output("The width of a chart.", metavar="PIXELS")]
Quiet = Annotated[bool, _output("Print nothing on stderr but errors.", "-q", "--quiet")]
Strict = Annotated[bool, _output("Exit with 5 if the answer has warnings.", "--strict")]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"shoal {version('shoal')}")
        raise typer.Exit


@app.callback()
def shoal(
    _version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fishery population models: as an HTTP service, or straight from a file."""


@app.command()
def serve(
    host: Annotated[str | None, Option(help="The address. By default, SHOAL_HOST.")] = None,
    port: Annotated[int | None, Option(min=0, max=65535, help="By default, SHOAL_PORT.")] = None,
    workers: Annotated[
        int | None, Option(min=1, help="Server processes. By default, SHOAL_WORKERS.")
    ] = None,
) -> None:
    """Start the HTTP service and its explorer page."""
    with reporting_failures(into_log=True):
        from service import server

        server.serve(host, port, workers)


@app.command()
def run(
    analysis: Annotated[
        str, Argument(help="Such as trajectory, stability or yield. An unknown name lists them.")
    ],
    request: Annotated[str, Argument(help="A file with the JSON request, or - for stdin.")],
    at_age: Annotated[
        str | None, _reading("A table at age, for the model catch-at-age.", "FILE")
    ] = None,
    output: OutputFile = None,
    format: FormatName = None,
    view: ViewName = None,
    width: Width = None,
    quiet: Quiet = False,
    strict: Strict = False,
) -> None:
    """Run one analysis without a server. The answer is that of POST /v1/ANALYSIS."""
    with reporting_failures():
        from service.cli.answering import OutputOptions, answer, find_analysis
        from service.cli.files import read
        from service.core.encoding import decode

        options = OutputOptions(
            output=output, format=format, view=view, width=width, quiet=quiet, strict=strict
        )
        found = find_analysis(analysis)
        if at_age is None:
            answer(found, [request], lambda: decode(read(request)), options)
        else:
            from service.cli.at_age import with_table

            body, warnings = with_table(decode(read(request)), at_age)
            answer(found, [request, at_age], lambda: body, options, warnings)


@app.command()
def assess(
    context: typer.Context,
    files: Annotated[
        list[str] | None,
        Argument(help="CSV, TSV, a workbook or JSON, joined on year; - is stdin.", metavar="FILE"),
    ] = None,
    catch_file: Annotated[list[str] | None, _reading("A file that holds catches.", "FILE")] = None,
    index_file: Annotated[list[str] | None, _reading("A file that holds indices.", "FILE")] = None,
    errors_file: Annotated[
        list[str] | None, _reading("A file of standard errors of the log indices.", "FILE")
    ] = None,
    effort_file: Annotated[list[str] | None, _reading("A file that holds effort.", "FILE")] = None,
    stock: Annotated[str | None, _reading("The stock, in a file of several.", "NAME")] = None,
    catch: Annotated[
        list[str] | None, _reading("The series of catch. Repeat it to add several.", "NAME")
    ] = None,
    index: Annotated[
        list[str] | None, _reading("A series to take as an index. Repeatable.", "NAME")
    ] = None,
    effort: Annotated[
        str | None, _reading("The series of effort. The catch over it is an index.", "NAME")
    ] = None,
    where: Annotated[
        list[str] | None, _reading("Keep only these rows. Repeatable.", "COLUMN=VALUE")
    ] = None,
    sum: Annotated[
        bool,
        Option(
            "--sum", help="Add up the catches of each year.", rich_help_panel="Reading the files"
        ),
    ] = False,
    stock_column: Annotated[str | None, _reading("The heading of the stocks.", "NAME")] = None,
    series_column: Annotated[
        str | None, _reading("The heading of the series' names.", "NAME")
    ] = None,
    sheet: Annotated[list[str] | None, _reading("A workbook's sheet. Repeatable.", "NAME")] = None,
    year_column: Annotated[str | None, _reading("The heading of the years.", "NAME")] = None,
    first_year: Annotated[int | None, _reading("Leave out earlier years.", "YEAR")] = None,
    last_year: Annotated[int | None, _reading("Leave out later years.", "YEAR")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: point or comma.", "MARK")] = None,
    missing: Annotated[
        list[str] | None, _reading("A code for a missing value, such as -999. Repeatable.", "CODE")
    ] = None,
    encoding: Annotated[str | None, _reading("Of a text file, such as cp1251.", "NAME")] = None,
    form: Annotated[
        str | None, _fitting("schaefer, fox or pella-tomlinson.", metavar="NAME")
    ] = None,
    m: Annotated[float | None, _fitting("Fix the shape of pella-tomlinson.", "--m")] = None,
    initial_depletion: Annotated[
        str | None, _fitting("The first biomass as a share of K, or estimate.", metavar="SHARE")
    ] = None,
    bootstrap: Annotated[
        int | None, _fitting("Refits for intervals and risks; 0 for none.")
    ] = None,
    confidence: Annotated[float | None, _fitting("The intervals' coverage, such as 0.9.")] = None,
    seed: Annotated[int | None, _fitting("One seed always gives one answer.")] = None,
    retrospective: Annotated[int | None, _fitting("Years to peel off; 0 for none.")] = None,
    projection_years: Annotated[int | None, _fitting("Years to project; 0 for none.")] = None,
    projection_catch: Annotated[
        list[float] | None, _fitting("A yearly catch to project. Repeatable.")
    ] = None,
    samples: Annotated[int | None, _fitting("Refits to return, for an ensemble.")] = None,
    output: OutputFile = None,
    format: FormatName = None,
    view: ViewName = None,
    width: Width = None,
    quiet: Quiet = False,
    strict: Strict = False,
) -> None:
    """Assess a stock from files of catch and abundance."""
    paths = {
        "file": files,
        "catch": catch_file,
        "index": index_file,
        "errors": errors_file,
        "effort": effort_file,
    }
    given = [(role, path) for role, listed in paths.items() for path in listed or ()]
    if not given:
        raise typer.BadParameter("Give a file of catch and abundance.", param_hint="FILE")
    with reporting_failures():
        from service.cli.answering import OutputOptions, answer, find_analysis
        from service.cli.assessing import assessment_body

        answer(
            find_analysis("assessment"),
            [path for _, path in given],
            lambda: assessment_body(given, context.params),
            OutputOptions(
                output=output, format=format, view=view, width=width, quiet=quiet, strict=strict
            ),
        )


@app.command()
def models(
    model: Annotated[str | None, Argument(help="A model to describe.", metavar="ID")] = None,
    format: Annotated[
        str | None,
        Option(help="table or json. By default, table at a terminal.", metavar="NAME"),
    ] = None,
) -> None:
    """List the built-in models, or describe one."""
    with reporting_failures():
        from service.cli.catalogue import show_models

        show_models(model, format)
