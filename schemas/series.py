"""Yearly catch and abundance series: what a file is read into, and what an assessment takes."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from schemas.base import Schema
from solvers.core.errors import AnswerWarning, quoted

MOST_YEARS = 1000
MOST_INDICES = 100
LONGEST_NAME = 200

SeriesName = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME)]
YearlyValues = Annotated[list[Annotated[float, Field(ge=0)] | None], Field(max_length=MOST_YEARS)]
NamedSeries = Annotated[dict[SeriesName, YearlyValues], Field(max_length=MOST_INDICES)]
Timing = Annotated[
    dict[SeriesName, Annotated[float, Field(ge=0, le=1)]], Field(max_length=MOST_INDICES)
]


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


Year = Annotated[int, Field(ge=0, le=9999)]
Names = Annotated[list[SeriesName], BeforeValidator(_as_list), Field(max_length=MOST_INDICES)]


def _is_condition(text: str) -> str:
    if "=" not in text[1:]:
        raise ValueError(
            f"{quoted(text)} is no condition. Write it as column=value, such as area=27.4"
        )
    return text


Condition = Annotated[str, Field(max_length=2 * LONGEST_NAME + 2), AfterValidator(_is_condition)]
Conditions = Annotated[list[Condition], BeforeValidator(_as_list), Field(max_length=200)]


class SeriesChoice(Schema):
    """What settles an ambiguous file. Names match in any letter case."""

    # The values come from a query, a form or a command line, where everything is text.
    model_config = ConfigDict(strict=False)

    stock: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    """The stock to read from a file that holds several. Give its name or code, or words of its name
    that fit no other. Add the assessment year if there are several assessments.
    """
    catch: Names = Field(default_factory=list)
    """The series that holds the catch. Several are added up."""
    index: Names = Field(default_factory=list)
    """The series to take as abundance indices."""
    effort: SeriesName | None = None
    """The column, or multipart field, that holds effort. The catch over it is an index."""
    where: Conditions = Field(default_factory=list)
    """Keep only the rows with column=value, or without it for column!=value.

    A row needs one of the values given for a column, in every column that is given.
    """
    sum: bool = False
    """Add up the catches, and the effort, in rows that share a year."""
    stock_column: SeriesName | None = None
    """The column that names each row's stock."""
    series_column: SeriesName | None = None
    """The column that names each row's series."""
    sheet: Names = Field(default_factory=list)
    """The sheet of a workbook. Several are joined on year."""
    year_column: SeriesName | None = None
    """The heading of the column of years."""
    first_year: Year | None = None
    """Leave out earlier years."""
    last_year: Year | None = None
    """Leave out later years."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where a number such as 1,234 can be read both ways."""
    missing: Names = Field(default_factory=list)
    """Codes that stand for a missing value, such as -999."""
    encoding: SeriesName | None = None
    """The encoding of a text file, such as cp1251."""

    def conditions(self) -> list[tuple[str, bool, str]]:
        """Return each of `where` as its column, whether such rows are kept, and its value."""
        parts = (condition.partition("=") for condition in self.where)
        return [(c.removesuffix("!").strip(), not c.endswith("!"), v.strip()) for c, _, v in parts]

    def covers(self, year: int) -> bool:
        """Return whether a year lies from `first_year` to `last_year`."""
        too_late = self.last_year is not None and year > self.last_year
        return year >= (self.first_year or 0) and not too_late


class SeriesUnits(Schema):
    """The units that a file states. Values are never converted."""

    catch: str | None = None
    indices: dict[str, str | None] = Field(default_factory=dict)


class SeriesData(Schema):
    """Catch and abundance indices by year, with null for missing.

    An answer of POST /v1/series is accepted unchanged. So are a data frame's records or columns,
    which are read as a file is.
    """

    year: Annotated[list[Year], Field(min_length=1, max_length=MOST_YEARS)]
    """Each year once."""
    catch: YearlyValues
    """The removals in each year. 0 means that the fishery was closed. Nulls at either end shorten
    an assessment, and a gap is refused.
    """
    indices: NamedSeries = Field(default_factory=dict)
    """Series proportional to biomass, such as CPUE or a survey."""
    errors: NamedSeries = Field(default_factory=dict)
    """Standard errors of the log index, under the name of their index."""
    timing: Timing = Field(default_factory=dict)
    """By index, the fraction of the year at which it is taken. An index left out has 0."""
    layout: str | None = None
    """The layout of the file that was read; the layouts of several are joined by "+"."""
    stock: str | None = None
    """The stock's name, where the file gives one."""
    units: SeriesUnits = Field(default_factory=SeriesUnits)
    warnings: list[AnswerWarning] = Field(default_factory=list)
    """What the reader noticed in the file, by `code`:

    - `index_is_model_output`: the index is, or may be, an assessment's estimate.
    - `landings_only`: the catch leaves out discards.
    - `catch_summed`, `effort_summed`: it is a sum of rows or series.
    - `part_year`: a sum lacks some months or quarters, or some of its rows have no value, or the
      last year lacks a country or fleet with a tenth of the catch before it.
    - `identical_rows`: a sum counts two rows that are the same.
    - `possible_total`: one of the amounts that were added may be the total of others.
    - `catch_assumed`: a species' only series was taken as its catch.
    - `flagged_values`: these years or values had a flag or a footnote mark.
    - `decimal_mark_doubtful`: a value such as 1.200, beside 820, may be in thousands.
    - `timing_varies`: an index's time moves by over a tenth of a year. Its mean is used.
    - `series_not_read`: a series that was not asked for has a fault.
    - `no_catch`, `no_index`: an assessment needs another file or a choice.
    - `years_without_catch`: an index starts before the catch or ends after it.
    - `indices_assumed`: a column was taken as an index although its heading is unfamiliar, or only
      adds a word to another's.
    - `index_from_effort`: the index "cpue" is the catch over the effort.
    - `several_species`, `different_stocks`: the series may not all be of one stock.
    - `errors_read_as_log`: an error column does not state its scale.
    - `errors_not_used`: an error column has a value above 2, too large for a log scale.
    - `unused_series`, `unused_fields`, `unheaded_column`, `years_not_used`, `rows_not_read`,
      `columns_not_read`, `cells_not_read`, `sheets_not_read`: parts of the file were not read.
    - `ragged_rows`: some rows have too many or too few cells.
    - `seasons_as_years`: each season counts as the year in which it starts.
    - `encoding_guessed`: the file is not UTF-8.
    """
    version: str | None = None

    @model_validator(mode="after")
    def _one_value_a_year(self) -> Self:
        year, count = Counter(self.year).most_common(1)[0]
        if count > 1:
            raise ValueError(f"The year {year} is given {count} times. Give each year once")
        lengths = {"The catch": len(self.catch)}
        lengths |= {f"The index {quoted(name)}": len(v) for name, v in self.indices.items()}
        lengths |= {f"The error of {quoted(name)}": len(v) for name, v in self.errors.items()}
        for what, length in lengths.items():
            if length != len(self.year):
                raise ValueError(
                    f"{what} has {length} values for {len(self.year)} years. "
                    "Give one value a year, with null for missing"
                )
        for name in self.errors:
            if name not in self.indices:
                raise ValueError(
                    f"There are errors for {quoted(name)}, but no index of that name. "
                    "Give errors under the name of their index"
                )
        for name in self.timing:
            if name not in self.indices:
                raise ValueError(
                    f"There is a timing for {quoted(name)}, but no index of that name. "
                    "Give each timing under the name of its index"
                )
        return self


class SeriesAnswer(SeriesData):
    """The series in a file, over consecutive years. A file without catch has nulls for it."""

    layout: str
    """The layout of the file that was read: "ices", "stock-smart", "fishstatj", "ram-legacy",
    "cmsy", "erddap", "openfisheries", "series" (an answer of this route), "wide" (years along the
    top) or "table". The layouts of several are joined by "+".
    """
    version: str


class AtAgeChoice(Schema):
    """What settles an ambiguous table at age."""

    model_config = ConfigDict(strict=False)

    column: Conditions = Field(default_factory=list)
    """A quantity and the heading that holds it, such as m=Mortality."""
    where: Conditions = Field(default_factory=list)
    """Keep only the rows with column=value, such as those of one year."""
    sheet: SeriesName | None = None
    """The sheet of a workbook."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where a number such as 1,234 can be read both ways."""
    encoding: SeriesName | None = None
    """The encoding of a text file, such as cp1251."""


class AtAgeAnswer(Schema):
    """A table at age, as the `model` and `parameters` of a request."""

    model: Literal["catch-at-age"]
    parameters: dict[str, list[float]]
    """A value for each age."""
    ages: list[int]
    """As the table gives them."""
    warnings: list[AnswerWarning]
    """One for each change made to the table: a weight or selectivity copied for those that it
    lacks; grams turned into kg or percentages into shares, where a heading, a row of units or every
    cell says so; F at age taken as the selectivity; and a first age other than 1.
    """
    version: str
