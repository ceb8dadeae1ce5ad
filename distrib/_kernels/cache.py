"""Where compiled kernels are kept."""

import functools
import hashlib
import itertools
from pathlib import Path
from typing import Any

import numba
from numba.core.registry import cpu_target

from distrib._base import machine


@functools.cache
def folder() -> Path | None:
    """The cache's folder for this CPU and this source of the kernels. None if none can be written.

    Numba numbers its cache's files without a lock, so two types of CPU could load each other's
    code from one folder. Nor does it notice a change in a helper from another file.
    """
    here = Path(__file__).parent
    key = hashlib.sha256(ascii(cpu_target.target_context.codegen().magic_tuple()).encode())
    for path in sorted(here.glob("*.py")):
        key.update(path.read_bytes())
    chosen = [Path(numba.config.CACHE_DIR)] if numba.config.CACHE_DIR else []
    folders = itertools.chain(chosen, [here / "__pycache__"], machine.cache_folders())
    return machine.writable(folders, f"kernels-{key.hexdigest()[:16]}")


def attach(dispatcher: Any) -> None:
    """Make a function use our cache. Numba reads its setting at the moment caching is enabled."""
    if path := folder():
        before = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(path)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = before
