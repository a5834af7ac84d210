"""Decorators for compiled kernels.

With any numba but the tested one they are plain `njit`, which is slower to compile and to load.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from solvers.core.kernel_cache import folder_for, has_room

Function = TypeVar("Function", bound=Callable[..., Any])

IS_TESTED_NUMBA = numba.__version__.startswith("0.68.")
# The tests turn this on, so that `with_fixed_types` holds its callers to their promise.
check_fixed_types = False

if IS_TESTED_NUMBA:
    from solvers.core import numba_internals


def _njit(function: Function, **options: Any) -> Function:
    # "contract" allows fused multiply-adds, and keeps the meaning of NaN and infinity.
    decorate = numba.njit(nogil=True, fastmath={"contract"}, error_model="numpy", **options)
    return cast(Function, decorate(function))


def kernel(function: Function) -> Function:
    """Return it compiled and cached, for Python alone. It releases the GIL and may allocate."""
    folder = folder_for(Path(function.__code__.co_filename))
    if IS_TESTED_NUMBA:
        compiled = _njit(function, **numba_internals.KERNEL_OPTIONS)
        numba_internals.cache_in(folder, compiled)
        return compiled
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        # numba's own cache would raise on a full disk.
        return _njit(function, cache=has_room())
    finally:
        numba.config.CACHE_DIR = usual


def inner(function: Function) -> Function:
    """Return it compiled for kernels alone to call. It must allocate nothing."""
    return _inner(function)


def inlined(function: Function) -> Function:
    """Return it as `inner` does, for a hot loop, where even passing the arguments would show."""
    return _inner(function, forceinline=True)


def _inner(function: Function, **options: Any) -> Function:
    if not IS_TESTED_NUMBA:
        return _njit(function)
    compiled = _njit(function, **options, **numba_internals.INNER_OPTIONS)
    numba_internals.ignore_constants(compiled)
    return compiled


def with_fixed_types(compiled: Function) -> Function:
    """Return a kernel that does not look at its arguments' types after the first call.

    For dozens of arrays that look takes a fifth as long as a small solve. The caller must always
    pass the same types, and arrays in C order: any others would be misread with no error.
    """
    if not IS_TESTED_NUMBA:
        return compiled
    dispatcher: Any = compiled
    entry_point = None

    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        if check_fixed_types:
            result = dispatcher(*arguments)
            if len(dispatcher.signatures) > 1:
                raise TypeError(f"the arguments' types changed: {dispatcher.signatures}")
            return result
        if entry_point is None:
            entry_point = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    return cast(Function, call)
