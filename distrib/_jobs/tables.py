"""The tables of a job file, derived from the commands, and the steps that each stands for."""

from __future__ import annotations

import itertools
import keyword
import math
import re
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import AfterValidator, Field, create_model

from distrib._base.errors import InputError, concerning, is_undefined, shorten, undefined
from distrib._clusters.settings import Table
from distrib._commands.base.command import with_options
from distrib._commands.base.options import Declared, declared
from distrib._commands.base.step import Step, with_tables
from distrib._families import RECIPES
from distrib._recipes import parser, tree

Values = dict[str, Any]  # one for each name of a sweep

_RANGE = re.compile(r" *(-?[0-9]{1,18}) *\.\. *(-?[0-9]{1,18}) *")


def _filled_in(key: str, template: str, values: Values) -> str:
    """The path that a table gives under `key`, with each {name} replaced by the sweep's value."""

    def value(found: re.Match[str]) -> str:
        name = found["name"]
        if name not in values:
            raise InputError(
                f"The {key} names {shorten(found.group())}, which is not a parameter of the sweep."
            )
        return str(values[name])

    return re.sub(r"\{(?P<name>[^{}]*)\}", value, template)


def _as_value(value: Any) -> Any:
    """A sweep's value as a recipe takes it. Text that calls a function of recipes is a recipe."""
    if isinstance(value, str) and parser.is_call(value):
        return parser.Definition(value)
    return value


def definitions(table: Values) -> Values:
    """The names under [define], as recipes take them."""
    defined = {}
    for name, value in table.items():
        is_taken = keyword.iskeyword(name) or name in (*RECIPES, "file", "i", "j")
        if is_taken or not (name.isascii() and name.isidentifier()):
            raise InputError(f"{shorten(name)!r} cannot be a name. Choose one such as A or core.")
        if type(value) not in (int, str):
            raise InputError(f"{shorten(name)} must be a whole number, or a recipe in quotes.")
        with concerning(f"the value of {name}"):
            tree.read(str(value))
        defined[name] = parser.Definition(str(value))
    return defined


def keys_of(command: type[Step[Any]]) -> dict[str, Declared]:
    """The options that a command's table has, by their keys."""
    options = [each for each in declared(command) if each.option.in_jobs]
    return {each.option.key or each.field: each for each in options}


def _is_swept_by_name(option: Declared) -> bool:
    """Whether its value may be a name of the sweep, as a number in a recipe may."""
    return option.is_required and option.annotation is int


def _swept(given: Any) -> list[Any] | range:
    """The values of one name of a sweep: a list, or a range such as "3..99" with both its ends."""
    if isinstance(given, list):
        if not given:
            raise ValueError("the list needs at least 1 item")
        return given
    found = _RANGE.fullmatch(given) if isinstance(given, str) else None
    if not found:
        raise ValueError('write a list such as [3, 5], or a range such as "3..99"')
    first, last = map(int, found.groups())
    if first > last:
        raise ValueError(f"the range {first}..{last} is empty")
    return range(first, last + 1)


class Expanded(NamedTuple):
    """What a table stands for."""

    steps: list[Step[Any]]
    passed_over: list[Values]  # the combinations, from its ranges, for which there is no matrix


class StepTable(Table):
    """A table that stands for steps: one for each combination of its sweep's values."""

    command: ClassVar[type[Step[Any]]]
    sweep: dict[str, Annotated[Any, AfterValidator(_swept)]] = Field(default_factory=dict)

    @property
    def size(self) -> int:
        """How many steps the table stands for."""
        return math.prod(map(len, self.sweep.values()))

    def _step(self, values: Values, defined: Values, *, overwrite: bool) -> Step[Any]:
        options: dict[str, Any] = {"overwrite": overwrite}
        used = set()
        for key, each in keys_of(self.command).items():
            value = getattr(self, key)
            if each.option.is_written and value is not None:
                value = _filled_in(key, value, values)
            elif _is_swept_by_name(each) and isinstance(value, str):
                if value not in values:
                    raise InputError(
                        f"The {key} is {shorten(value)!r}. Write a number without quotes, or a "
                        "parameter of the sweep."
                    )
                used.add(value)
                value = values[value]
            options[each.field] = value
        try:
            step = with_options(self.command, options)
        except InputError as error:
            raise (undefined(error) if used else error) from None
        step.parameters = values
        names = defined | {name: _as_value(value) for name, value in values.items()}
        if values:
            used.update(*(parser.names_in(recipe, names) for recipe in step.recipes()))
        if unused := values.keys() - used:
            raise InputError(
                f"The sweep sets {shorten(min(unused))}, which the recipe does not use."
            )
        step.open_with(names)
        return step

    def expanded(self, defined: Values, *, overwrite: bool) -> Expanded:
        """A step for each combination of the sweep. `defined` has the names under [define].

        Only a range may have values without a matrix. So each combination of the lists must
        have one somewhere in the ranges.
        """
        if both := self.sweep.keys() & defined.keys():
            raise InputError(f"{shorten(min(both))} is both in the sweep and under [define].")
        lists = [name for name, given in self.sweep.items() if isinstance(given, list)]
        found = Expanded([], [])
        refusals: dict[str, InputError | None] = {}  # by the lists' values; None once one is made
        for choice in itertools.product(*self.sweep.values()):
            values = dict(zip(self.sweep, choice, strict=True))
            listed = repr([values[name] for name in lists])
            try:
                found.steps.append(self._step(values, defined, overwrite=overwrite))
                refusals[listed] = None
            except InputError as error:
                if len(lists) == len(self.sweep) or not is_undefined(error):
                    raise
                refusals.setdefault(listed, error)
                found.passed_over.append(values)
        for refusal in filter(None, refusals.values()):
            raise InputError(f"No value of the range gives a matrix. {refusal}")
        return found


def _field(option: Declared) -> tuple[Any, Any]:
    """The type and the default of a key, as pydantic takes them."""
    if option.option.is_list:
        return option.plain_type, Field(min_length=1)
    if _is_swept_by_name(option):
        return Any, ...  # the command refuses what is no whole number
    return option.plain_type, ... if option.is_required else option.default


def _table(command: type[Step[Any]]) -> type[StepTable]:
    fields: dict[str, Any] = {key: _field(each) for key, each in keys_of(command).items()}
    table = create_model(command.table, __base__=StepTable, **fields)
    table.command = command
    return table


TABLES = {name: _table(command) for name, command in with_tables().items()}
"""The kinds of table, in the order in which their steps run."""
