"""`show`: print a window of a matrix."""

import sys
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from distrib._base.errors import InputError
from distrib._commands.base.command import Command
from distrib._commands.base.options import Columns, Rows
from distrib._commands.base.target import OnMatrix

_SHOWN_WHOLE = 64  # the largest order that is printed whole by default
_SHOWN_CORNER = 32  # the side of the corner that is printed of a larger matrix
_MOST_SHOWN = 10**7  # entries


@dataclass
class Show(OnMatrix, Command[None]):
    """Print a window in the paper's notation: - is -1, and j is -i."""

    name: ClassVar[str] = "show"

    _: KW_ONLY
    rows: Rows = None
    columns: Columns = None

    def main(self) -> int:
        from distrib._formats import export

        self.term.warn()
        order = self.term.order
        corner = slice(None if order <= _SHOWN_WHOLE else _SHOWN_CORNER)
        rows, columns = export.window(order, self.rows or corner, self.columns or corner)
        if len(rows) * len(columns) > _MOST_SHOWN:
            raise InputError(
                f"A window may show {_MOST_SHOWN:,} entries. Use `distrib export` for more."
            )
        for line in export.aligned(self.term.node, rows, columns):
            print(line)
        if len(rows) * len(columns) < order**2:
            sys.stdout.flush()
            where = f"--rows {rows.start}:{rows.stop} --columns {columns.start}:{columns.stop}"
            print(f"({where} of order {order:,})", file=sys.stderr)
        return 0
