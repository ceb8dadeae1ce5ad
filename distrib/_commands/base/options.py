"""How a command declares an option, and the options that several commands share."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from distrib._base.errors import InputError, shorten

_SPAN = re.compile(r"(?P<start>-?\d{1,30})?(?P<colon>:)?(?P<stop>-?\d{1,30})?")


@dataclass(frozen=True)
class Option:
    """Marks a field of a command as an option, as in `exact: Annotated[bool, Option(...)]`.

    The field is then a parameter of the Python function, an option of the command line, and a
    key of the job table. A field with `init=False` is left out of the Python function.
    """

    help: str  # another option is named in `backticks`
    metavar: str | None = None  # what stands for its value in --help
    in_python: str = ""  # a further sentence, for the docstring
    is_argument: bool = False  # whether the command line takes it by its position
    name: str | None = None  # on the command line, if that is not the field's
    key: str | None = None  # in a job table, if that is not the field's name
    aliases: tuple[str, ...] = ()  # further flags
    parse: Callable[[str], Any] | None = None  # makes the value from the command line's text
    is_list: bool = False  # whether the command line and a job table take several values
    is_written: bool = False  # whether it names the store or file that the command writes
    is_hidden: bool = False  # from --help
    on_command_line: bool = True
    in_jobs: bool = True


class Declared(NamedTuple):
    """One option of one command."""

    field: str
    annotation: Any  # its type in Python
    default: Any  # MISSING if the option is required
    option: Option

    @property
    def is_required(self) -> bool:
        return self.default is MISSING

    @property
    def plain_type(self) -> Any:
        """Its type on the command line and in a job table, where all else is text."""
        if self.option.is_list:
            return list[str]
        if self.annotation in (bool, int, int | None, float, float | None):
            return self.annotation
        return str if self.is_required else str | None


@functools.cache
def declared(command: Any) -> tuple[Declared, ...]:
    """The options of a command's class: its arguments, its own options, and inherited ones."""
    found = []
    for each in fields(command):
        if isinstance(each.type, str):
            raise TypeError(
                f"The type of {command.__name__}.{each.name} is text, so its option cannot be "
                "read. The module of a command must not import `annotations` from `__future__`."
            )
        if get_origin(each.type) is Annotated:
            annotation, option = get_args(each.type)
            found.append(Declared(each.name, annotation, each.default, option))
    names = [name for base in command.__mro__ for name in inspect.get_annotations(base)]
    arguments = [each for each in found if each.option.is_argument]
    others = [each for each in found if not each.option.is_argument]
    return *arguments, *sorted(others, key=lambda each: names.index(each.field))


def _span(text: str) -> slice:
    """Read START:STOP as Python does, or one index as a slice of one."""
    found = _SPAN.fullmatch(text.strip())
    if not found or not found.group():
        raise InputError(f"{shorten(text)!r} is not a range. Write START:STOP, such as 0:20.")
    start, stop = (None if part is None else int(part) for part in found.group("start", "stop"))
    if found["colon"]:
        return slice(start, stop)
    if start == -1:  # a stop of 0 would leave nothing
        return slice(start, None)
    return slice(start, (start or 0) + 1)


Rows = Annotated[
    slice | None, Option("A window's rows, counted from 0.", "START:STOP", parse=_span)
]
Columns = Annotated[
    slice | None, Option("A window's columns.", "START:STOP", aliases=("--cols",), parse=_span)
]
Overwrite = Annotated[bool, Option("Replace a file, or a store of another recipe.", in_jobs=False)]
Seed = Annotated[
    int | None, Option("The seed of the random choices, to repeat a run. By default fresh.", "N")
]
Workers = Annotated[
    int | None,
    Option(
        "Worker processes. By default one for each core, and none for a small job.",
        "N",
        in_jobs=False,
    ),
]
Memory = Annotated[
    str | int | None, Option("The memory of each worker, such as 1GB.", "SIZE", in_jobs=False)
]
