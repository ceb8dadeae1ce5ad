"""How a class takes over a few of NumPy's functions, and leaves the others as they were."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np


def _operands(values: Any) -> Iterator[Any]:
    """The arguments of a call, and the members of those that are lists."""
    for value in values:
        if isinstance(value, list | tuple):
            yield from _operands(value)
        else:
            yield value


class Overrides:
    """An `__array_function__` that replaces some functions.

    NumPy looks for it on the class. xarray and Dask look on an instance, and would take one that
    has it for a full array. So instances do not show it.
    """

    def __init__(self, replacements: Mapping[Any, Callable[..., Any]]) -> None:
        self._replacements = replacements

    def __get__(self, instance: object, owner: type) -> Callable[..., Any]:
        if instance is not None:
            raise AttributeError("__array_function__")
        return self._call

    def _call(
        self,
        instance: object,
        function: Any,
        types: Collection[type],
        arguments: tuple[Any, ...],
        keywords: dict[str, Any],
    ) -> Any:
        if function in self._replacements:
            return self._replacements[function](*arguments, **keywords)
        others = [
            kind for kind in types if not isinstance(instance, kind) and kind is not np.ndarray
        ]
        if not others:
            plain = getattr(function, "__wrapped__", None)  # NumPy's own code for the function
            return plain(*arguments, **keywords) if plain else NotImplemented
        # Another library has the call, as it would have if this class took no part.
        for operand in _operands([*arguments, *keywords.values()]):
            if type(operand) in others:
                result = operand.__array_function__(function, others, arguments, keywords)
                if result is not NotImplemented:
                    return result
        return NotImplemented
