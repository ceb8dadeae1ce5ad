"""`plot`: draw a window of a matrix."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, ClassVar

from distrib._base.errors import InputError, printable
from distrib._commands.base.command import Command
from distrib._commands.base.options import Columns, Option, Overwrite, Rows
from distrib._commands.base.target import OnMatrix


@dataclass
class Plot(OnMatrix, Command[None]):
    """Draw a window, or an even sample of a huge matrix, as a PNG."""

    name: ClassVar[str] = "plot"

    output: Annotated[str, Option("The picture to write.", "FILE.png", is_argument=True)]
    _: KW_ONLY
    rows: Rows = None
    columns: Columns = None
    overwrite: Overwrite = False

    def main(self) -> int:
        from distrib._formats import export

        matrix = self.term
        matrix.warn()
        window = export.window(matrix.order, self.rows, self.columns)
        if not self.output.lower().endswith(".png"):
            raise InputError(
                f"The picture is a PNG, so its name must end in .png, unlike {self.output}."
            )
        export.require_free(self.output, 0, overwrite=self.overwrite)
        from distrib._formats.picture import draw  # slow, so bad input does not wait for it

        export.write_file(self.output, [draw(matrix.node, *window, matrix.recipe)])
        print(f"Wrote {printable(self.output)}.")
        return 0
