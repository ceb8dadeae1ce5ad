"""Options that several commands take together, and receive as one value."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Group:
    """Marks a command's parameter that stands for those of `make`, and gets its result."""

    make: Callable[..., Any]


def _makers(command: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    return {
        name: mark.make
        for name, parameter in inspect.signature(command).parameters.items()
        for mark in getattr(parameter.annotation, "__metadata__", ())
        if isinstance(mark, Group)
    }


def declare(command: Callable[..., Any], parameters: list[inspect.Parameter]) -> None:
    """Make a function of **keywords show these parameters to Typer."""
    named = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    vars(command)["__signature__"] = inspect.Signature(named)
    command.__annotations__ = {each.name: each.annotation for each in named}


def spread(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command with each of its groups spread out, as Typer must see it."""
    makers, own = _makers(command), inspect.signature(command).parameters
    members = {name: inspect.signature(make).parameters for name, make in makers.items()}

    @functools.wraps(command)
    def call(**values: Any) -> Any:
        for name, make in makers.items():
            values[name] = make(**{key: values.pop(key) for key in members[name]})
        return command(**values)

    flat = [each for name in own for each in members.get(name, {name: own[name]}).values()]
    # The help lists a command's own options before the shared ones.
    flat.sort(key=lambda each: each.default is not each.empty and each.name not in own)
    declare(call, flat)
    return call
