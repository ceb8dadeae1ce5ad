"""Laying a user's directives over ours.

Schedulers reject some pairs of options, such as Slurm's --mem and --mem-per-cpu. So where two
options have the same *subject*, only the later one is kept.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

CORES = "cores"
MEMORY = "memory"
WALLTIME = "walltime"

_ARGUMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|\S)+""")


_CLOCK_UNITS = 1, 60, 3600, 86400  # seconds in each field of a time, from the last on
_SIZE_PREFIXES = "kmgt"


def seconds_in(clock: str) -> int | None:
    """The seconds in a time such as 1-2:3:4. None if it sets no limit."""
    if not re.fullmatch(r"(\d+[-:])?(\d*:){2}\d*", clock):
        return None
    fields = reversed(re.split(r"[-:]", clock))
    seconds = sum(int(x or 0) * unit for x, unit in zip(fields, _CLOCK_UNITS, strict=False))
    return seconds or None


def bytes_in(size: str, bare_unit: int) -> float | None:
    """The bytes in a size such as 2G or 500mb. None if it is a formula, or sets no limit."""
    found = re.fullmatch(rf"(\d+(?:\.\d+)?) *([{_SIZE_PREFIXES}]?)b?", size.lower())
    if not found:
        return None
    number, prefix = found.groups()
    unit = 1024 ** (1 + _SIZE_PREFIXES.index(prefix)) if prefix else bare_unit
    return float(number) * unit or None


@dataclass(frozen=True)
class Syntax:
    """How one scheduler's directives are written, without the prefix that a script gives each."""

    patterns: dict[str, str]  # for the start of each subject's options
    has_resource_lists: bool = False  # as in "-l a=1,b=2"

    def options(self, line: str) -> list[str]:
        """The options on a line, each with its values."""
        found: list[str] = []
        for argument in _ARGUMENT.findall(line):
            if found and not re.match(r"-\D", argument):
                found[-1] += f" {argument}"
            else:
                found.append(argument)
        return [single for option in found for single in self._resources(option)]

    def _resources(self, option: str) -> list[str]:
        if not self.has_resource_lists or not re.fullmatch(r"""-l[^"']*""", option):
            return [option]
        return [f"-l {resource.strip()}" for resource in option.removeprefix("-l").split(",")]

    def all_options(self, lines: Iterable[str]) -> list[str]:
        return [option for line in lines for option in self.options(line)]

    def subjects(self, option: str) -> set[str]:
        return {name for name, pattern in self.patterns.items() if re.match(pattern, option)}

    def rewritten(self, lines: Iterable[str], change: Callable[[str], str]) -> list[str]:
        """Pass each option through a function, which may drop it. Other lines stay as they are."""
        result: list[str] = []
        for line in lines:
            options = self.options(line)
            changed = list(map(change, options))
            if changed == options:
                result.append(line)
            else:
                result += filter(None, changed)
        return result

    def overlaid(self, lower: Sequence[str], upper: Sequence[str]) -> list[str]:
        """Both sets of lines, without the lower options whose subjects the upper ones set."""
        taken = {name for option in self.all_options(upper) for name in self.subjects(option)}
        kept = self.rewritten(lower, lambda option: "" if self.subjects(option) & taken else option)
        return [*kept, *upper]
