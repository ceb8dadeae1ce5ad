"""Choosing between a kernel and its fallback in `plain`.

Compiling a kernel takes seconds, once for each installation. So a kernel leaves its first small
calls to its fallback. It takes all calls once one is large, or once the small ones add up.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Work is counted in entries, of which NumPy takes some nanoseconds each.
LARGEST_CALL = 2**21
ALLOWANCE = 2**24  # for each kernel
_CALL = 2**12  # the work of a call, however small


def entries(first: Any, *_: object) -> float:
    """The usual measure of a call's work: the size of its first argument."""
    return float(first.size)


def small_work_by(
    fallback: Callable[..., Any], work: Callable[..., float] = entries
) -> Callable[[Function], Function]:
    """Give a kernel its fallback. `work` measures a call by its arguments."""

    def decorate(kernel: Function) -> Function:
        spent = 0.0

        @functools.wraps(kernel)
        def call(*values: Any) -> Any:
            nonlocal spent
            if spent < ALLOWANCE:
                needed = work(*values)
                if needed <= LARGEST_CALL:
                    spent += needed + _CALL
                    return fallback(*values)
                spent = ALLOWANCE
            return kernel(*values)

        vars(call)["fallback"] = fallback
        return cast(Function, call)

    return decorate
