"""Numba loops over arrays. Nothing here knows about Dask or files.

Importing Numba takes a third of a second, so the submodules load on first use:
write `from distrib import _kernels as kernels`, then `kernels.blocks.expand(...)`.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = [
    "bitplanes",
    "blocks",
    "butterflies",
    "fields",
    "gram",
    "gram_tables",
    "orbits",
    "products",
    "profile",
    "search",
    "sequency",
    "tile_sums",
]

if TYPE_CHECKING:
    from distrib._kernels import (
        bitplanes,
        blocks,
        butterflies,
        fields,
        gram,
        gram_tables,
        orbits,
        products,
        profile,
        search,
        sequency,
        tile_sums,
    )


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    return import_module(f"{__name__}.{name}")
