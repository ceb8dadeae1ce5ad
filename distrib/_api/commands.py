"""The public classes of the commands' results, and the functions that open their targets."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import get_type_hints

from distrib import _targets as targets
from distrib._commands.base.command import FUNCTIONS
from distrib._compute.check.report import Report, Witness
from distrib._compute.gram.result import Gram
from distrib._jobs.commands.options import JobSource
from distrib._recipes.matrix import Matrix
from distrib._searches.classify.result import Classified, Equivalence
from distrib._searches.determinant import Determinant
from distrib._searches.maximize.certificate import Certificate
from distrib._searches.switch import Switching
from distrib._searches.switch.wanted import RowSums
from distrib._targets import Target

__all__ = [
    "Certificate",
    "Classified",
    "Determinant",
    "Equivalence",
    "Gram",
    "Report",
    "Switching",
    "Witness",
    "file",
    "open",
]

# A command names the types that are slow to import in quotes. Here they become real.
_TYPES = {"Iterable": Iterable, "JobSource": JobSource, "RowSums": RowSums}
for _function in FUNCTIONS.values():
    _function.__annotations__ = get_type_hints(_function, globals() | _TYPES)


def open(target: Target, *, entries: str | None = None, pick: int | None = None) -> Matrix:  # noqa: A001
    """Open a recipe, a store, a matrix file or a NumPy array as a lazy matrix.

    Parameters
    ----------
    target : Matrix, str, path or array
        A recipe such as `"regular(3, 1)"`, the path or `s3://` URL of a store, the path of a
        matrix file, or a square array. A Dask array stays lazy.
    entries : str, optional
        How a file's entries are meant, where that cannot be told: `"values"`, `"paper"`,
        `"binary"`, `"parity"`, `"exponents"`, `"levels"` or `"hex"`.
    pick : int, optional
        Which of several matrices in a file, counted from 1.

    Returns
    -------
    Matrix
        The matrix. Those of recipes and stores give their entries only when asked.

    Examples
    --------
    >>> open("regular(3, 1)")
    <distrib.Matrix regular(3, 1): order 90, quaternary>
    """
    return Matrix(targets.open_one(target, entries=entries, pick=pick))


def file(
    path: str | os.PathLike[str], *, entries: str | None = None, pick: int | None = None
) -> Matrix:
    """Open a matrix file or a store, as `file("path")` does in a recipe.

    Parameters
    ----------
    path : str or path
        The file or the store. It is never read as a recipe.
    entries : str, optional
        How a file's entries are meant, where that cannot be told: `"values"`, `"paper"`,
        `"binary"`, `"parity"`, `"exponents"`, `"levels"` or `"hex"`.
    pick : int, optional
        Which of several matrices in a file, counted from 1.

    Returns
    -------
    Matrix
        The matrix, which can be a factor of any operation.

    Examples
    --------
    >>> export(paley1(3), "mine.csv")
    >>> kron(file("mine.csv"), sylvester(1)).order
    8
    """
    return Matrix(targets.file(path, entries=entries, pick=pick))
