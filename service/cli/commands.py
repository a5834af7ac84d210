"""The commands and their flags."""

from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer import Argument, Option

from service.cli.exits import reporting_failures
from service.core import memory

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _examples(*commands: str) -> str:
    """Return the end of a command's help. Only a blank line keeps two lines apart there."""
    return "\n\n".join(["Examples:", *(f"shoal {command}" for command in commands)])


def _request(description: str, *names: str, metavar: str) -> Any:
    return Option(*names, help=description, metavar=metavar, rich_help_panel="Request")


def _output(description: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=description, metavar=metavar, rich_help_panel="Output")


def _reading(description: str, metavar: str) -> Any:
    return Option(help=description, metavar=metavar, rich_help_panel="Reading the files")


def _fitting(description: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=description, metavar=metavar, rich_help_panel="Assessment")


OutputFile = Annotated[
    str | None,
    _output(
        "Write here: .html for a report, .json, .csv, .svg, .png, .vl.json or .txt.",
        "-o",
        "--output",
        metavar="FILE",
    ),
]
FormatName = Annotated[
    str | None,
    _output(
        "table, json, csv, svg, png, vega-lite or html. By default table, or json into a pipe.",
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
NoCaption = Annotated[bool, _output("Draw a chart without its title and summary.", "--no-caption")]
RequireSound = Annotated[
    bool, _output("Exit with 6 if the answer is doubtful or undetermined.", "--require-sound")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"shoal {version('shoal')}")
        raise typer.Exit


@app.callback(epilog=_examples("run stability --model reserve", "assess stock.csv -o report.html"))
def shoal(
    _version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fishery population models: as an HTTP service, or straight from a file."""


@app.command(epilog=_examples("serve", "serve --port 8080 --workers 2"))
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


@app.command(
    epilog=_examples(
        "run stability --model reserve --set alpha2=60",
        "run trajectory --model pond --set t_end=24 --set initial.biomass=50 -o pond.png",
        "run yield request.json -o report.html",
    )
)
def run(
    context: typer.Context,
    analysis: Annotated[
        str, Argument(help="Such as trajectory, stability or yield. An unknown name lists them.")
    ],
    request: Annotated[
        str | None, Argument(help="A file with the JSON request, or - for stdin.")
    ] = None,
    model: Annotated[
        str | None, _request("A built-in model. shoal models lists them.", metavar="ID")
    ] = None,
    preset: Annotated[str | None, _request("One of its presets.", metavar="NAME")] = None,
    sets: Annotated[
        list[str] | None,
        _request(
            "A parameter, or a field such as t_end or vary.to. Repeatable.",
            "--set",
            metavar="NAME=VALUE",
        ),
    ] = None,
    at_age: Annotated[
        str | None, _request("A table at age, for the model catch-at-age.", metavar="FILE")
    ] = None,
    output: OutputFile = None,
    format: FormatName = None,
    view: ViewName = None,
    width: Width = None,
    no_caption: NoCaption = False,
    quiet: Quiet = False,
    strict: Strict = False,
    require_sound: RequireSound = False,
) -> None:
    """Run one analysis without a server. The answer is that of POST /v1/ANALYSIS."""
    if request is None and model is None and at_age is None and not sets:
        raise typer.BadParameter("Give a request's file, or --model.", param_hint="REQUEST")
    with reporting_failures():
        with memory.loading():
            from service.cli.answering import OutputOptions, answer, find_analysis
            from service.cli.files import read
            from service.cli.request_flags import with_flags
            from service.core.encoding import decode

            found, options = find_analysis(analysis), OutputOptions.of(context.params)
        inputs = [path for path in (request, at_age) if path is not None]

        def body() -> Any:
            from_file = {} if request is None else decode(read(request))
            return with_flags(found, from_file, model, preset, sets or ())

        if at_age is None:
            answer(found, inputs, body, options)
        else:
            from service.cli.at_age import with_table

            whole, warnings = with_table(body(), at_age)
            answer(found, inputs, lambda: whole, options, warnings)


@app.command(
    epilog=_examples(
        "assess stock.csv --method bayesian -o report.html",
        "assess catch.csv survey.csv --view kobe --no-caption -o kobe.svg",
        "assess stock.csv --require-sound -o stock.json",
    )
)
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
    all_stocks: Annotated[bool, _fitting("Assess every stock in the files.", "--all")] = False,
    method: Annotated[
        str | None,
        _fitting(
            "bayesian (recommended), state-space, catch-only or observation-error (the default).",
            metavar="NAME",
        ),
    ] = None,
    resilience: Annotated[
        str | None, _fitting("A prior on r: very-low, low, medium or high.", metavar="NAME")
    ] = None,
    priors: Annotated[
        str | None, _fitting('Such as {"r": {"low": 0.2, "high": 0.8}}.', metavar="JSON")
    ] = None,
    default_priors: Annotated[
        str | None, _fitting("jabba, for JABBA's default priors.", metavar="NAME")
    ] = None,
    error_floor: Annotated[float | None, _fitting("An error to add to every log index.")] = None,
    steps_per_year: Annotated[int | None, _fitting("Time steps, for state-space.")] = None,
    form: Annotated[
        str | None, _fitting("schaefer, fox or pella-tomlinson.", metavar="NAME")
    ] = None,
    m: Annotated[float | None, _fitting("Fix the shape of pella-tomlinson.", "--m")] = None,
    initial_depletion: Annotated[
        str | None, _fitting("The first biomass as a share of K, or estimate.", metavar="SHARE")
    ] = None,
    bootstrap: Annotated[
        int | None, _fitting("Replicates for intervals and risks; 0 for none.")
    ] = None,
    confidence: Annotated[float | None, _fitting("The intervals' coverage, such as 0.9.")] = None,
    seed: Annotated[int | None, _fitting("One seed always gives one answer.")] = None,
    retrospective: Annotated[int | None, _fitting("Years to peel off; 0 for none.")] = None,
    hindcast: Annotated[int | None, _fitting("Years to predict from earlier data.")] = None,
    projection_years: Annotated[int | None, _fitting("Years to project; 0 for none.")] = None,
    projection_catch: Annotated[
        list[float] | None, _fitting("A yearly catch to project. Repeatable.")
    ] = None,
    projection_f: Annotated[list[float] | None, _fitting("An F to project. Repeatable.")] = None,
    projection_rule: Annotated[
        str | None, _fitting("ices, to project ICES's rule.", metavar="NAME")
    ] = None,
    samples: Annotated[int | None, _fitting("Draws to return, for an ensemble.")] = None,
    output: OutputFile = None,
    format: FormatName = None,
    view: ViewName = None,
    width: Width = None,
    no_caption: NoCaption = False,
    quiet: Quiet = False,
    strict: Strict = False,
    require_sound: RequireSound = False,
) -> None:
    """Assess a stock, or every stock, from files of catch and abundance."""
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
        with memory.loading():
            from service.cli.answering import OutputOptions, answer, find_analysis
            from service.cli.assessing import assessment_body

            found = find_analysis("assessments" if all_stocks else "assessment")
        answer(
            found,
            [path for _, path in given],
            lambda: assessment_body(given, context.params),
            OutputOptions.of(context.params),
        )


@app.command(epilog=_examples("models", "models reserve"))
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
