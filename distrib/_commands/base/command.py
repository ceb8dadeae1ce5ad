"""The base of every command, and the Python function that is derived from one."""

import contextlib
import inspect
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    ForwardRef,
    Generic,
    ParamSpec,
    TypeVar,
    get_args,
)

from distrib._commands.base import display
from distrib._commands.base.display import Data
from distrib._commands.base.options import Declared, Option, declared

if TYPE_CHECKING:
    from distrib._engine.progress import Progress

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")
Made = TypeVar("Made", bound="Command[Any]")

_DOCSTRING_WIDTH = 88

COMMANDS: list[type["Command[Any]"]] = []
"""Every command, in the order of `distrib --help`."""

FUNCTIONS: dict[str, Callable[..., Any]] = {}
"""The public function of each command that has one, by its name."""


@dataclass
class Command(ABC, Generic[Returned]):
    """A command with values for its options, which are the fields of the dataclass.

    The first line of its docstring is its line in `distrib --help`. `Returned` is what its
    Python function returns.
    """

    name: ClassVar[str] = ""  # on the command line
    is_on_command_line = False  # whether that is where it was called from

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" in vars(cls):
            COMMANDS.append(cls)

    @abstractmethod
    def main(self) -> int:
        """Do the work for the command line, print its results, and return the exit status."""

    def call(self) -> Returned:
        """Do the work for the Python function, if the command has one."""
        raise NotImplementedError

    @property
    def resumes(self) -> bool:
        """Whether it keeps its finished work when it is interrupted."""
        return False

    def progress_display(self, wanted: bool | None = None) -> "Progress":
        from distrib._engine import bars

        return bars.for_command() if self.is_on_command_line else bars.for_library(wanted)


@dataclass
class Reporting(Command[Returned]):
    """A command whose results are JSON objects. Its text is drawn from those."""

    _: KW_ONLY
    json: Annotated[
        bool, Option("Print one JSON object for each result, one to a line.", in_jobs=False)
    ] = field(default=False, init=False)

    @abstractmethod
    def results(self) -> Generator[Data, None, None]:
        """Do the work, and yield each result as it comes."""

    @staticmethod
    def exit_status(data: Data) -> int:
        """The exit status that one result calls for. The highest counts."""
        return 0

    @staticmethod
    def show(data: Data) -> None:
        """Print one result as text. Results that share a table use `show_all` instead."""
        raise NotImplementedError

    def show_all(self, results: Iterable[Data]) -> None:
        """Print all results as text, each as it comes."""
        for position, data in enumerate(results):
            if position > 0:
                print()
            self.show(data)

    def main(self) -> int:
        statuses = [0]

        def noted(data: Data) -> Data:
            statuses.append(self.exit_status(data))
            return data

        with contextlib.closing(self.results()) as results:  # this ends the work if printing fails
            if self.json:
                for data in results:
                    display.print_json(noted(data))
            else:
                self.show_all(display.escaped(noted(data)) for data in results)
        return max(statuses)


def with_options(command: type[Made], options: dict[str, Any]) -> Made:
    """A command with values for its options, even those that its Python function lacks."""
    accepted = {each.name for each in fields(command) if each.init}
    made = command(**{name: value for name, value in options.items() if name in accepted})
    for name in options.keys() - accepted:
        setattr(made, name, options[name])
    return made


def _type_text(annotation: Any) -> str:
    if isinstance(annotation, ForwardRef):
        return annotation.__forward_arg__
    return inspect.formatannotation(annotation)


def _docstring(text: str, parameters: list[Declared]) -> str:
    """A command's docstring, with a section that lists its parameters."""
    lines = ["Parameters", "----------"]
    for each in parameters:
        kind = _type_text(each.annotation)
        if not each.is_required:
            kind += f", default {each.default}"
        lines.append(f"{each.field} : {kind}")
        meaning = textwrap.fill(f"{each.option.help} {each.option.in_python}", _DOCSTRING_WIDTH)
        lines.append(textwrap.indent(meaning, "    "))
    summary, *sections = re.split(r"\n\n(?=\w+\n---)", inspect.cleandoc(text))
    return "\n\n".join([summary, "\n".join(lines), *sections])


def as_function(
    command: Callable[Parameters, Command[Returned]], name: str | None = None
) -> Callable[Parameters, Returned]:
    """The public Python function of a command's class. By default it has the command's name."""

    def function(*arguments: Parameters.args, **options: Parameters.kwargs) -> Returned:
        try:
            signature.bind(*arguments, **options)
        except TypeError as error:
            raise TypeError(f"{function.__name__}(): {error}") from None
        return command(*arguments, **options).call()

    accepted = inspect.signature(command).parameters
    parameters = [each for each in declared(command) if each.field in accepted]
    (returned,) = get_args(vars(command)["__orig_bases__"][-1])
    types = {each.field: each.annotation for each in parameters} | {"return": returned}
    signature = inspect.Signature(
        [
            accepted[each.field].replace(annotation=_type_text(each.annotation))
            for each in parameters
        ],
        return_annotation=_type_text(returned),
    )
    function.__name__ = function.__qualname__ = name or vars(command)["name"]
    function.__module__ = "distrib"
    function.__annotations__ = types
    function.__doc__ = _docstring(command.__doc__, parameters) if command.__doc__ else None
    vars(function)["__signature__"] = signature
    FUNCTIONS[function.__name__] = function
    return function
