"""A computation that shows its progress and stops at Ctrl-C."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from service.cli.exits import Exit, abandon
from service.cli.terminal import console, print_notice, say
from service.core.execution import new_context
from service.core.settings import read_settings
from service.warmup import compile_ahead
from solvers.core.compiling import on_first_compile

Outcome = TypeVar("Outcome")

_SECONDS_BEFORE_A_BAR = 0.5
_SECONDS_TO_STOP = 1.0
_COMPILING = "Compiling the solvers, which can take half a minute. Later runs reuse them."
_COMPILED = "This run spent time compiling the solvers. Later runs reuse them."


def compute(function: Callable[[], Outcome], analysis: str, quiet: bool) -> Outcome:
    """Return the function's value, from a thread: compiled code would hold up a signal here."""
    columns = TextColumn(analysis), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console(sys.stderr), transient=True, redirect_stdout=False)
    # Until the work reports a share, the bar only shows that it is alive.
    task = bar.add_task(analysis, total=None)
    context = new_context(
        read_settings(), "job", on_progress=lambda share: bar.update(task, total=1, completed=share)
    )
    outcome: Future[Outcome] = Future()

    watched, compiled = sys.stderr.isatty() and not quiet, threading.Event()

    def note_compiling() -> None:
        compiled.set()
        compile_ahead(analysis)
        if watched:
            say(bar.console, _COMPILING)

    def run() -> None:
        try:
            with context.active(), on_first_compile(note_compiling):
                outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        if wait([outcome], _SECONDS_BEFORE_A_BAR).not_done and watched:
            with bar:
                _wait_for(outcome)
        _wait_for(outcome)
    except KeyboardInterrupt:
        context.stop("Interrupted.")
        try:
            wait([outcome], _SECONDS_TO_STOP)
        finally:
            # A compiler, or a read from stdin, heeds no flag.
            if not outcome.done():
                abandon(Exit.INTERRUPTED)
        raise
    value = outcome.result()
    # A program is told only after success, since a failure's stderr is its problem and no more.
    if compiled.is_set() and not (watched or quiet):
        print_notice(_COMPILED)
    return value


def _wait_for(outcome: Future[Outcome]) -> None:
    """Wait in short spells, since a signal that lands on another thread ends no wait here."""
    while wait([outcome], 0.1).not_done:
        pass
