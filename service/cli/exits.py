"""How a command ends: its exit code, and its error on stderr."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

import typer


class Exit(IntEnum):
    """docs/command-line.md explains each one. Pipelines rely on the numbers."""

    FAULT = 1
    INVALID = 2
    FILE = 3
    UNAVAILABLE = 4
    WARNED = 5
    DOUBTFUL = 6
    # As a shell reports a command that these signals ended.
    INTERRUPTED = 128 + signal.SIGINT
    PIPE_CLOSED = 128 + 13


@contextmanager
def reporting_failures(*, into_log: bool = False) -> Iterator[None]:
    """`into_log` is for the command whose stderr is the service's log."""
    try:
        yield
    except typer.Exit:
        raise
    except KeyboardInterrupt:
        raise typer.Exit(Exit.INTERRUPTED) from None
    except BrokenPipeError:
        raise typer.Exit(Exit.PIPE_CLOSED) from None
    except Exception as error:
        with suppress(OSError):
            _report(error, into_log)
        raise typer.Exit(_code_of(error)) from None


def abandon(code: Exit) -> None:
    """End the process without waiting for its threads."""
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(code)


def _code_of(error: Exception) -> Exit:
    # These load NumPy, which --help has no need to wait for.
    from service.core.errors import ClusterError, FileError, RendererError, SettingsError
    from solvers.core.errors import ShoalError

    if isinstance(error, FileError):
        return Exit.FILE
    if isinstance(error, SettingsError | ClusterError | RendererError):
        return Exit.UNAVAILABLE
    return Exit.INVALID if isinstance(error, ShoalError) else Exit.FAULT


def _report(error: Exception, into_log: bool) -> None:
    """Words for a person, or one line of JSON for a program."""
    from service.cli.terminal import print_problem
    from service.core.encoding import encode
    from service.core.logs import write_line
    from service.core.problems import problem_of

    # For a fault in Shoal itself, this also logs the traceback.
    problem = problem_of(error)
    if sys.stderr.isatty():
        print_problem(problem)
    elif into_log:
        write_line("error", problem["detail"])
    else:
        sys.stderr.buffer.write(encode(problem) + b"\n")
        sys.stderr.flush()
