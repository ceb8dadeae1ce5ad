"""Build and check Hadamard matrices and orthogonal designs that are too large for memory.

The names in `__all__` are the public interface. They load on first use, which keeps
`distrib --help` quick.
"""

from collections.abc import Iterator as _Iterator
from typing import TYPE_CHECKING

from distrib._base import moved as _moved
from distrib._base.version import __version__ as __version__

if TYPE_CHECKING:
    from distrib._api.commands import *
    from distrib._api.matrices import *
    from distrib._api.recipes import *
    from distrib._commands import *
    from distrib._jobs.commands import *

_moved.install()


def _groups() -> _Iterator[dict[str, object]]:
    """The public names with their values, in groups. The quickest to import come first."""
    from distrib._api import matrices

    yield {name: getattr(matrices, name) for name in matrices.__all__}
    from distrib._api import recipes
    from distrib._families import RECIPES

    yield {name: getattr(recipes, name) for name in RECIPES}
    from distrib._api import commands
    from distrib._commands.base.command import FUNCTIONS

    yield {name: getattr(commands, name) for name in commands.__all__} | FUNCTIONS


def __dir__() -> list[str]:
    return sorted(["__version__", *(name for group in _groups() for name in group)])


if not TYPE_CHECKING:  # so that a type checker still reports a name that does not exist

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return __dir__()
        if not name.startswith("_"):
            for group in _groups():
                if name in group:
                    globals()[name] = group[name]
                    return group[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
