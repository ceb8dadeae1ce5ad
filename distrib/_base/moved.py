"""Modules that have moved, under the names by which older pickles know their classes."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "distrib._errors": "distrib._base.errors",
    "distrib._matrices.framed": "distrib._matrices.blocks",
    "distrib._compute.classify": "distrib._searches.classify",
    "distrib._compute.classify.result": "distrib._searches.classify.result",
    "distrib._compute.determinant": "distrib._searches.determinant",
    "distrib._compute.maximize": "distrib._searches.maximize",
    "distrib._compute.maximize.certificate": "distrib._searches.maximize.certificate",
    "distrib._compute.switch": "distrib._searches.switch",
}


class _Importer:
    """Imports a former name as a module that has the attributes of the present one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        present = vars(importlib.import_module(_MOVED[module.__name__]))
        vars(module).update({name: x for name, x in present.items() if not name.startswith("__")})


def install() -> None:
    sys.meta_path.append(_Importer())
