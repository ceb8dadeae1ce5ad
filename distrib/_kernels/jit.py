"""How kernels are compiled: one signature each, on first call, cached, without the GIL."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types

Function = TypeVar("Function", bound=Callable[..., Any])

INT = types.int64
_compiling = threading.Lock()


def reads(dtype: str, dimensions: int) -> Any:
    """The type of an array argument that a kernel only reads."""
    return types.Array(getattr(types, dtype), dimensions, "A", readonly=True)


def writes(dtype: str, dimensions: int) -> Any:
    """The type of an array argument that a kernel changes."""
    return types.Array(getattr(types, dtype), dimensions, "A")


def kernel(*arguments: Any) -> Callable[[Function], Function]:
    """Compile a function for these argument types when it is first called."""

    def decorate(function: Function) -> Function:
        dispatcher: Any = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
        ready = False

        @functools.wraps(function)
        def call(*values: Any) -> Any:
            nonlocal ready
            if not ready:
                with _compiling:
                    dispatcher.disable_compile(False)
                    dispatcher.compile(arguments)
                    dispatcher.disable_compile()
                    ready = True
            return dispatcher(*values)

        return cast(Function, call)

    return decorate


def inline(function: Function) -> Function:
    """A helper that is merged into its caller, so that constant arguments fold away."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, cast(Any, numba.njit)(error_model="numpy", **options)(function))
