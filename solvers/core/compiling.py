"""Notice of a kernel that is being compiled, rather than read from the cache."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _event: Any) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _event: Any) -> None:
        pass


@contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, when any thread starts to compile within the block."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield
