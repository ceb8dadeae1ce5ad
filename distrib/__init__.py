"""Build and check Hadamard matrices and orthogonal designs that are too large for memory.

The names in `__all__` are the public interface. They load on first use, which keeps
`distrib --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from distrib._version import __version__

if TYPE_CHECKING:
    from distrib._api.public import build, check, export, file, find, maximize, open  # noqa: A004
    from distrib._api.words import (
        biregular,
        biregular_cod,
        cod,
        cod4,
        conj,
        evaluate,
        high_excess,
        kron,
        negate,
        normalize,
        paley1,
        paley2,
        paley_conference,
        product_excess,
        recurse,
        regular,
        regular_double,
        regular_real,
        signed,
        skew_biregular,
        skew_core,
        skew_double,
        skew_regular,
        switch,
        sylvester,
        to_real,
        transpose,
        twin_excess,
    )
    from distrib._compute.check.report import Report, Witness
    from distrib._compute.maximize.certificate import Certificate
    from distrib._errors import DistribError, IncompleteError, InputError
    from distrib._recipes.matrix import Matrix
    from distrib._recipes.sums import Sum

__all__ = [
    "Certificate",
    "DistribError",
    "IncompleteError",
    "InputError",
    "Matrix",
    "Report",
    "Sum",
    "Witness",
    "__version__",
    "biregular",
    "biregular_cod",
    "build",
    "check",
    "cod",
    "cod4",
    "conj",
    "evaluate",
    "export",
    "file",
    "find",
    "high_excess",
    "kron",
    "maximize",
    "negate",
    "normalize",
    "open",
    "paley1",
    "paley2",
    "paley_conference",
    "product_excess",
    "recurse",
    "regular",
    "regular_double",
    "regular_real",
    "signed",
    "skew_biregular",
    "skew_core",
    "skew_double",
    "skew_regular",
    "switch",
    "sylvester",
    "to_real",
    "transpose",
    "twin_excess",
]

_MODULES = ("_errors", "_recipes.sums", "_api.words", "_api.public", "_compute.check.report")


def __getattr__(name: str) -> object:
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
