"""Theorems: the families of matrices, and the search for a recipe of a given order.

Importing a family makes it part of the recipe language, so take the language from here.
"""

# isort: off
# This order decides that of `distrib list --json`.
from distrib._families import paper, classical, catalogue, arrays, regular, orders, largest  # noqa: F401
from distrib._families import conference  # noqa: F401

# isort: on
from distrib._recipes.parser import parse
from distrib._recipes.registry import RECIPES

__all__ = ["RECIPES", "parse"]
