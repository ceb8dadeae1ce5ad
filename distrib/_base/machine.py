"""What this process may use: cores, memory, and folders for caches."""

from __future__ import annotations

import contextlib
import os
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path


def cores() -> int:
    """The number of cores, within the process's affinity and its cgroup's quota."""
    from dask.system import cpu_count  # noqa: PLC0415 - slow to import

    return int(cpu_count())


def memory() -> int:
    """The bytes of memory, within the cgroup's limit."""
    from distributed.system import memory_limit  # noqa: PLC0415 - slow to import

    return int(memory_limit())


def _private_temporary() -> Path:
    """A temporary folder that no other user can fill, since a cache holds code."""
    path = Path(tempfile.gettempdir(), f"distrib-{os.getuid()}")
    path.mkdir(0o700, exist_ok=True)
    found = path.lstat()
    others_may_write = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or others_may_write:
        raise PermissionError(f"{path} is not private")
    return path


def cache_folders() -> Iterator[Path]:
    """The user's own cache, and then a temporary one. Either may be out of reach."""
    with contextlib.suppress(RuntimeError):  # there is no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "distrib")
    with contextlib.suppress(OSError):
        yield _private_temporary()


def writable(folders: Iterator[Path], name: str = "") -> Path | None:
    """The subfolder of this name in the first folder where it can be made and written."""
    for folder in folders:
        with contextlib.suppress(OSError):
            (folder / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / name).close()
            return folder / name
    return None
