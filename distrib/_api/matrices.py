"""The public classes that recipes return and raise. They need no workers or stores."""

from distrib._base.errors import DistribError, IncompleteError, InputError
from distrib._recipes.matrix import Matrix
from distrib._recipes.sums import Sum

__all__ = ["DistribError", "IncompleteError", "InputError", "Matrix", "Sum"]
