"""How kernels are compiled: one signature each, on first call, cached, without the GIL."""

import functools
import pickle
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import event
from numpy.typing import NDArray

from distrib._base import compiling
from distrib._base.errors import InputError
from distrib._kernels import cache
from distrib._kernels.memory import allocate

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
Buffers = tuple[NDArray[Any], ...]
Shapes = list[tuple[tuple[int, ...], str]]  # with the name of a type

INT = types.int64
_one_at_a_time = threading.Lock()


def reads(dtype: str, dimensions: int) -> Any:
    """The type of an array argument that a kernel only reads."""
    return types.Array(getattr(types, dtype), dimensions, "A", readonly=True)


def writes(dtype: str, dimensions: int) -> Any:
    """The type of an array argument that a kernel changes."""
    return types.Array(getattr(types, dtype), dimensions, "A")


def scratch(*arrays: tuple[str, int]) -> Any:
    """The type of the tuple that `with_scratch` supplies, from each array's type and dimensions."""
    return types.Tuple([types.Array(getattr(types, name), n, "C") for name, n in arrays])


class _Announcer(event.Listener):  # type: ignore[misc]
    """Announces the first compilation. Numba does not call it for code loaded from the cache."""

    def __init__(self) -> None:
        self._is_first = True

    def on_start(self, _: object) -> None:
        if self._is_first:
            self._is_first = False
            compiling.has_begun()

    def on_end(self, _: object) -> None:
        pass


def _compiled(
    function: Callable[..., Any], arguments: tuple[Any, ...], *, cached: bool = True
) -> Any:
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and the kernels of distrib run only when they are compiled. "
            "Unset it before Python starts."
        )
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        if cached:
            cache.attach(dispatcher)
        with event.install_listener("numba:compile", _Announcer()):
            dispatcher.compile(arguments)
    except (OSError, EOFError, pickle.UnpicklingError):  # a cache that is full or damaged
        if not cached:
            raise
        return _compiled(function, arguments, cached=False)
    dispatcher.disable_compile()
    return dispatcher


def kernel(*arguments: Any) -> Callable[[Function], Function]:
    """Compile a function for these argument types when it is first called."""

    def decorate(function: Function) -> Function:
        dispatcher = None

        @functools.wraps(function)
        def call(*values: Any) -> Any:
            nonlocal dispatcher
            if dispatcher is None:
                with _one_at_a_time:
                    dispatcher = dispatcher or _compiled(function, arguments)
            return dispatcher(*values)

        return cast(Function, call)

    return decorate


def with_scratch(
    buffers: Callable[..., Shapes],
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Pass a kernel a tuple of working buffers, all zeros, after the caller's own arguments.

    Kernels reach memory by raw addresses. Numba frees an array after the last use of its
    name, which can come long before the last use of its address. So no kernel takes the
    address of an array of its own making: an argument lives until the kernel returns.

    `buffers` gives the shape and type of each, from the caller's arguments.
    """

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        @functools.wraps(function)
        def call(*values: Any) -> Result:
            return function(*values, tuple(allocate(*each) for each in buffers(*values)))

        return call

    return decorate


def inline(function: Function) -> Function:
    """A helper that is merged into its caller, so that constant arguments fold away."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, cast(Any, numba.njit)(error_model="numpy", **options)(function))
