"""Chunks for the cluster's tests, in a module that its workers can import quickly."""

import random
import time

from solvers.core.context import current_context
from solvers.core.errors import InputError


def note_and_square(folder, number):
    (folder / str(number)).touch()
    time.sleep(0.02 * (number % 3))
    return number**2


def refuse(number):
    raise InputError("No.", "runs", number)


def spin_unless_first(number):
    while number:
        current_context().check()
        time.sleep(0.01)


def noise(size):
    """Bytes that do not compress."""
    return random.Random(size).randbytes(size)
