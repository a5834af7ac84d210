"""Reading time and memory up to a sixteenth of the limits. Linear growth is a ratio of 1."""

import io
import time
import tracemalloc
from collections.abc import Callable

import openpyxl
import orjson

from service.readers import SeriesChoice, SeriesFile, read_all_stocks, read_series
from service.readers.table import MOST_CELLS, MOST_ROWS

YEARS = range(1925, 2025)
SHARES = (1 / 256, 1 / 16)
CHOICE = SeriesChoice(stock="s0")
HEADINGS = ("stock", "year", "catch", "cpue")
WIDE_COLUMNS = 200


def records(share: float) -> list[tuple[str, int, int, float]]:
    """Simulated stocks, stacked up to that share of the limit on rows."""
    stocks = range(int(share * (MOST_ROWS - 1)) // len(YEARS))
    return [(f"s{s}", y, s + y, (s + y) % 97 / 10) for s in stocks for y in YEARS]


def long_csv(share: float) -> bytes:
    return "\n".join(",".join(map(str, row)) for row in [HEADINGS, *records(share)]).encode()


def wide_csv(share: float) -> bytes:
    """Up to that share of the limit on cells."""
    extra = WIDE_COLUMNS - len(HEADINGS)
    rows = records(share * MOST_CELLS / WIDE_COLUMNS / MOST_ROWS)
    header = ",".join([*HEADINGS, *(f"effort{column}" for column in range(extra))])
    return "\n".join([header, *(",".join(map(str, row)) + ",123" * extra for row in rows)]).encode()


def json_records(share: float) -> bytes:
    return orjson.dumps([dict(zip(HEADINGS, row, strict=True)) for row in records(share)])


def workbook(share: float) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [HEADINGS, *records(share)]:
        sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def cost(content: bytes) -> tuple[float, int]:
    """CPU seconds, and the peak of Python's allocations, which leave out calamine's own."""
    files = [SeriesFile("", content)]
    start = time.process_time()
    answer = read_series(files, CHOICE)
    seconds = time.process_time() - start
    assert answer["catch"] == list(YEARS)
    tracemalloc.start()
    read_series(files, CHOICE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def report(name: str, write: Callable[[float], bytes]) -> None:
    cost(write(1 / 500))  # Imports and caches.
    costs = []
    for share in SHARES:
        content = write(share)
        seconds, peak = cost(content)
        costs.append((seconds / share, peak / share))
        print(f"{name:9} {len(content) / 1e6:5.1f} MB {seconds:6.2f} s {peak / 1e6:5.0f} MB peak")
    (first_time, first_memory), *_, (last_time, last_memory) = costs
    print(
        f"{name:9} cost of a row in the largest file, over that in the smallest: "
        f"time {last_time / first_time:.2f}, memory {last_memory / first_memory:.2f}"
    )


def report_all_stocks() -> None:
    """Print the cost of reading every stock. Reading each from the start would be quadratic."""
    seconds = []
    for share in SHARES:
        files = [SeriesFile("", long_csv(share))]
        start = time.process_time()
        count = len(read_all_stocks(files, SeriesChoice()))
        seconds.append((time.process_time() - start) / count)
        print(f"all stocks {count:5} stocks {seconds[-1] * 1000:5.2f} ms each")
    print(f"all stocks cost of one among the most, over the fewest: {seconds[-1] / seconds[0]:.2f}")


def main() -> None:
    report("long CSV", long_csv)
    report("wide CSV", wide_csv)
    report("JSON", json_records)
    report("xlsx", workbook)
    report_all_stocks()


if __name__ == "__main__":
    main()
