"""Child processes for library calls that hold the GIL, and so would stall every other request.

A child is a script that reads pickled requests on stdin, and writes a pickled reply to each on
stdout, until stdin closes. So it ends when its parent does.
"""

import atexit
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from solvers.core.context import POLL_SECONDS, current_context

Child = subprocess.Popen[bytes]


class ChildProcesses:
    """Starts a child for each caller that finds none idle, and keeps one for the next."""

    def __init__(self, script: Path) -> None:
        self._script = script
        self._idle: list[Child] = []
        atexit.register(self.close)

    def ask(self, request: Any) -> Any:
        """Return a child's reply, or raise `ChildProcessError`. A stop or a deadline kills it."""
        context = current_context()
        context.leave_event_loop()
        context.check()
        child = self._taken()
        # A thread waits on the pipes, so that this one is free to notice a stop.
        courier = ThreadPoolExecutor(1, thread_name_prefix=self._script.stem)
        try:
            exchange = courier.submit(_exchange, child, request)
            while wait([exchange], POLL_SECONDS).not_done:
                context.check()
            reply = exchange.result()
        except BaseException:
            _end(child)
            raise
        finally:
            courier.shutdown(wait=False)
        self.close()
        self._idle.append(child)
        return reply

    def close(self) -> None:
        """End the idle children."""
        with suppress(IndexError):
            while True:
                _end(self._idle.pop())

    def _taken(self) -> Child:
        with suppress(IndexError):
            while (child := self._idle.pop()).poll() is not None:
                _end(child)
            return child
        # By its path, since importing its package would load every solver.
        command = [sys.executable, "-P", str(self._script)]
        try:
            return subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
        except OSError as error:
            raise ChildProcessError(f"{self._script.name} could not be started") from error


def _exchange(child: Child, request: Any) -> Any:
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        pickle.dump(request, child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError) as error:
        raise ChildProcessError("the child process ended before it replied") from error


def _end(child: Child) -> None:
    with suppress(OSError), child:
        child.kill()
