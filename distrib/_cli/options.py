"""The options of the command line, derived from the declaration of a command."""

import inspect
import re
from typing import Annotated, Any

import typer

from distrib._commands.base.command import Command, with_options
from distrib._commands.base.options import Declared, declared


def _offered(command: type[Command[Any]]) -> dict[str, Declared]:
    """The options that the command line has, by their names there."""
    options = [each for each in declared(command) if each.option.on_command_line]
    return {each.option.name or each.field: each for each in options}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parameter(name: str, declaration: Declared) -> inspect.Parameter:
    option = declaration.option
    text = re.sub(r"`(\w+)`", lambda found: _flag(found[1]), option.help)
    if option.is_argument:
        described = typer.Argument(metavar=option.metavar, help=text)
    else:
        flag = _flag(name)
        if declaration.default is True:
            flag += "/" + _flag(f"no_{name}")
        flags = flag, *option.aliases
        described = typer.Option(*flags, metavar=option.metavar, help=text, hidden=option.is_hidden)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if declaration.is_required else declaration.default,
        annotation=Annotated[declaration.plain_type, described],
    )


def parameters(command: type[Command[Any]]) -> list[inspect.Parameter]:
    """The command's options, as Typer reads them from a function's signature."""
    return [_parameter(name, each) for name, each in _offered(command).items()]


def filled(command: type[Command[Any]], given: dict[str, Any]) -> Command[Any]:
    """The command, with the values that Typer has read."""
    options = {}
    for name, each in _offered(command).items():
        value = given[name]
        if each.option.parse and value is not None:
            value = each.option.parse(value)
        options[each.field] = value
    made = with_options(command, options)
    made.is_on_command_line = True
    return made
