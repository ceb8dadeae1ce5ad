"""The commands. Each is declared once, in a module with its options, work and results.

The command line, the tables of job files and the Python functions are derived from these
declarations. A module imports what is slow only when it runs, so that `--help` answers at once.
"""

# This order is that of `distrib --help`, and that in which the tables of a job run.
# isort: off
from distrib._commands.build import build as build
from distrib._commands.check import check as check
from distrib._commands.matrix import MatrixStep  # noqa: F401
from distrib._commands.gram import gram as gram
from distrib._commands.classify import classify as classify
from distrib._commands.switch import find_switch as find_switch
from distrib._commands.maximize import maximize as maximize
from distrib._commands.determinant import determinant as determinant
from distrib._commands.info import Info  # noqa: F401
from distrib._commands.show import Show  # noqa: F401
from distrib._commands.plot import Plot  # noqa: F401
from distrib._commands.export import export as export
from distrib._commands.listing import Listing  # noqa: F401
from distrib._commands.find import find as find
