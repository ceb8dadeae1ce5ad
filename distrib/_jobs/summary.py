"""The results of a job's steps: their exit status, and their text."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from operator import itemgetter

from distrib._base.errors import IncompleteError
from distrib._commands.base.display import Data, named, say
from distrib._commands.base.step import with_tables
from distrib._commands.matrix import MatrixStep

_FAILED = "failed"


def _table_of(data: Data) -> str:
    """The kind of table that a result comes from. Only a check's report does not name it."""
    return str(data.get("task", MatrixStep.table))


def exit_status(data: Data) -> int:
    if "error" in data:
        return IncompleteError.exit_status
    return with_tables()[_table_of(data)].exit_status(data)


def _section(data: Data) -> str:
    """Neighbouring results of one section are printed together."""
    if "error" in data and "task" in data:
        return _FAILED
    return _table_of(data)


def _show_failures(results: list[Data]) -> None:
    """Print one line for each step that failed, however many matrices it had."""
    from distrib._commands.base.reports import verdict  # noqa: PLC0415 - slow to import

    for _, of_step in itertools.groupby(results, itemgetter("step")):
        first = next(of_step)
        say(verdict(first) + f": {first['task']} {named(first)}: {first['error']}")


def show(results: list[Data], totals: Mapping[str, int]) -> None:
    """Print the results of a job, with a table for each kind. `totals` counts all of its steps."""
    for position, (section, grouped) in enumerate(itertools.groupby(results, _section)):
        members = list(grouped)
        if position > 0:
            say("")
        if section == _FAILED:
            _show_failures(members)
        else:
            with_tables()[section].summarize(members, totals.get(section, len(members)))
