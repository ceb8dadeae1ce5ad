"""Options that several commands take together, and receive as one value."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class OptionGroup:
    """Marks a command's parameter as a group of options.

    The options are the parameters of `make`, and the command receives what `make` returns.
    """

    make: Callable[..., Any]


def _makers(command: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    """The `make` of each of a command's parameters that is a group."""
    return {
        name: mark.make
        for name, parameter in inspect.signature(command).parameters.items()
        for mark in getattr(parameter.annotation, "__metadata__", ())
        if isinstance(mark, OptionGroup)
    }


def declare(command: Callable[..., Any], parameters: list[inspect.Parameter]) -> None:
    """Make a function of **keywords show these parameters to Typer."""
    named = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    vars(command)["__signature__"] = inspect.Signature(named)
    command.__annotations__ = {each.name: each.annotation for each in named}


def spread(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command with each group replaced by its options, as Typer must see it."""
    makers = _makers(command)
    own = inspect.signature(command).parameters
    members = {name: inspect.signature(make).parameters for name, make in makers.items()}

    @functools.wraps(command)
    def call(**values: Any) -> Any:
        for name, make in makers.items():
            values[name] = make(**{key: values.pop(key) for key in members[name]})
        return command(**values)

    def is_shared_option(parameter: inspect.Parameter) -> bool:
        return parameter.default is not parameter.empty and parameter.name not in own

    flat: list[inspect.Parameter] = []
    for name, parameter in own.items():
        if name in members:
            flat.extend(members[name].values())
        else:
            flat.append(parameter)
    flat.sort(key=is_shared_option)  # the help lists a command's own options first
    declare(call, flat)
    return call
