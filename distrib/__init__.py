"""Build and check Hadamard matrices and orthogonal designs that are too large for memory.

The names in `__all__` are the public interface. They load on first use, which keeps
`distrib --help` quick.
"""

# ruff: noqa: F403, F405 - type checkers take the recipes from a star import

from importlib import import_module
from typing import TYPE_CHECKING

from distrib._base.version import __version__

if TYPE_CHECKING:
    from distrib._api.public import (
        build,
        check,
        classify,
        determinant,
        export,
        file,
        find,
        find_switch,
        maximize,
        open,  # noqa: A004
    )
    from distrib._api.words import *
    from distrib._base.errors import DistribError, IncompleteError, InputError
    from distrib._compute.check.report import Report, Witness
    from distrib._recipes.matrix import Matrix
    from distrib._recipes.sums import Sum
    from distrib._searches.classify.result import Classified, Equivalence
    from distrib._searches.determinant import Determinant
    from distrib._searches.maximize.certificate import Certificate
    from distrib._searches.switch import Switching

__all__ = [
    "Certificate",
    "Classified",
    "Determinant",
    "DistribError",
    "Equivalence",
    "IncompleteError",
    "InputError",
    "Matrix",
    "Report",
    "Sum",
    "Switching",
    "Witness",
    "__version__",
    "amicable",
    "appendix",
    "biregular",
    "biregular_cod",
    "border",
    "build",
    "bush",
    "check",
    "circulant",
    "classify",
    "cod",
    "cod4",
    "conj",
    "cooper_wallis",
    "determinant",
    "doubling",
    "evaluate",
    "excess_blocks",
    "excess_paley",
    "export",
    "file",
    "find",
    "find_switch",
    "goethals_seidel",
    "hadamard",
    "half_paley",
    "high_excess",
    "identity",
    "kron",
    "maximize",
    "miyamoto",
    "negate",
    "normalize",
    "open",
    "paley1",
    "paley2",
    "paley_blocks",
    "paley_conference",
    "product_excess",
    "published",
    "randomize",
    "recurse",
    "regular",
    "regular_double",
    "regular_lines",
    "regular_product",
    "regular_real",
    "signed",
    "skew_biregular",
    "skew_conference",
    "skew_core",
    "skew_design",
    "skew_double",
    "skew_regular",
    "switch",
    "sylvester",
    "szekeres",
    "szollosi",
    "to_real",
    "transpose",
    "twin_excess",
    "wallis_whiteman",
    "walsh",
    "williamson",
    "yamada",
]

# Where the public names are looked for, the quickest to import first.
_MODULES = (
    "_base.errors",
    "_recipes.sums",
    "_api.words",
    "_api.public",
    "_compute.check.report",
    "_searches.classify.result",
)


def __getattr__(name: str) -> object:
    if name in __all__:
        for module in _MODULES:
            found = getattr(import_module(f"{__name__}.{module}"), name, None)
            if found is not None:
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
