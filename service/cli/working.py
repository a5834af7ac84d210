"""A computation that shows its progress and stops at Ctrl-C."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from service.cli.exits import Exit, abandon
from service.cli.terminal import console
from service.core.execution import new_context
from service.core.settings import read_settings

Outcome = TypeVar("Outcome")

_SECONDS_BEFORE_A_BAR = 0.5
_SECONDS_TO_STOP = 1.0


def compute(function: Callable[[], Outcome], label: str, quiet: bool) -> Outcome:
    """Return the function's value, from a thread: compiled code would hold up a signal here."""
    columns = TextColumn(label), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console(sys.stderr), transient=True, redirect_stdout=False)
    # Until the work reports a share, the bar only shows that it is alive.
    task = bar.add_task(label, total=None)
    context = new_context(
        read_settings(), "job", on_progress=lambda share: bar.update(task, total=1, completed=share)
    )
    outcome: Future[Outcome] = Future()

    def run() -> None:
        try:
            with context.active():
                outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        if wait([outcome], _SECONDS_BEFORE_A_BAR).not_done and sys.stderr.isatty() and not quiet:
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
    return outcome.result()


def _wait_for(outcome: Future[Outcome]) -> None:
    """Wait in short spells, since a signal that lands on another thread ends no wait here."""
    while wait([outcome], 0.1).not_done:
        pass
