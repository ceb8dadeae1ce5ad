"""`export`: write a matrix in another program's format."""

import os
import sys
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, ClassVar

from distrib._base.errors import printable, resumable
from distrib._commands.base.command import Command, as_function
from distrib._commands.base.options import Columns, Option, Overwrite, Rows
from distrib._commands.base.target import OnMatrix

_PATH = Option(
    "The file to write. On the command line, - is standard output.",
    "FILE",
    is_argument=True,
    name="output",
)
_FORMAT = Option(
    "npy, safetensors, safetensors-f16, safetensors-bf16, csv, signs, butson, latex, sage, magma, "
    "gap or matlab. By default, that of the suffix.",
    "NAME",
)


@dataclass
class Export(OnMatrix, Command[None]):
    """Write a matrix, or a window of it, in another format.

    `open` reads the file back.

    Returns
    -------
    None

    Examples
    --------
    >>> export(sylvester(1), "small.npy")
    >>> np.load("small.npy").tolist()
    [[1, 1], [1, -1]]
    """

    name: ClassVar[str] = "export"

    path: Annotated[str | os.PathLike[str], _PATH]
    _: KW_ONLY
    format: Annotated[str | None, _FORMAT] = None
    rows: Rows = None
    columns: Columns = None
    overwrite: Overwrite = False

    def _window(self) -> tuple[range, range]:
        from distrib._formats import export

        self.term.warn()
        return export.window(self.term.order, self.rows, self.columns)

    def _write(self) -> str:
        """Write the file, and return its format."""
        from distrib._formats import export

        window = self._window()
        path = os.fspath(self.path)
        with resumable(keeps_work=False):
            return export.to_file(
                path, self.format, self.term.node, window, overwrite=self.overwrite
            )

    def call(self) -> None:
        self._write()

    def main(self) -> int:
        from distrib._formats import export

        if self.path == "-":
            node = self.term.node
            window = self._window()
            chosen = export.choose_format("", self.format, node.alphabet)
            sys.stdout.buffer.writelines(export.pieces(node, *window, chosen))
        else:
            print(f"Wrote {printable(os.fspath(self.path))} as {self._write()}.")
        return 0


export = as_function(Export)
