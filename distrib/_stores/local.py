"""Folders and files on a file system."""

from __future__ import annotations

import contextlib
import fcntl
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from distrib._base.waits import waiting_for
from distrib._stores.folders import PARTIAL, FileInfo, Folder, Listing, Pieces, without_partial

_SECOND = 10**9  # nanoseconds
_TICK = _SECOND // 100  # the longest step of the clock from which Linux takes a file's times


def _rename_if_new(source: Path, path: Path) -> None:
    """Give a file a name that no other has, or raise FileExistsError."""
    try:
        os.link(source, path)
    except FileExistsError:
        raise
    except OSError:  # a file system without links
        path.touch(exist_ok=False)
        source.replace(path)


def _raise_unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError | NotADirectoryError):
        raise error


@contextlib.contextmanager
def replacing(
    path: Path, *, durable: bool = False, mode: int = 0o666, new: bool = False
) -> Iterator[IO[bytes]]:
    """A file that takes its name only once it is complete. With `new`, it replaces none."""
    partial = path.with_name(f"{path.name[:100]}.{secrets.token_hex(6)}{PARTIAL}")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if new:
            _rename_if_new(partial, path)
        else:
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class LocalFolder(Folder):
    """A folder on a file system. It may be one file too, whose key is then empty."""

    _link: Path | None = None  # the path as it was given, if it passes through a link

    def __init__(self, name: str, path: Path | None = None) -> None:
        given = path or Path(os.path.expanduser(name)).absolute()
        self.name = name
        self.path = Path(os.path.realpath(given))
        self.address = str(self.path)
        if given != self.path:
            self._link = given

    @property
    def given(self) -> Path:
        """Its absolute path, with any links left in it."""
        return self._link or self.path

    def resolved_again(self) -> LocalFolder:
        return LocalFolder(self.name, self.given)

    def has_moved(self) -> bool:
        return self._link is not None and os.path.realpath(self._link) != self.address

    def _path_of(self, key: str) -> str:
        return f"{self.address}/{key}" if key else self.address

    def fetch(self, key: str, start: int = 0, length: int | None = None) -> tuple[bytes, FileInfo]:
        with open(self._path_of(key), "rb") as file:
            if start < 0:
                start = max(0, file.seek(0, os.SEEK_END) + start)
            file.seek(start)
            data = file.read(length)
            # A write changes the times before the bytes, so they are taken after the read.
            return data, FileInfo.of(os.fstat(file.fileno()))

    def describe(self, key: str) -> FileInfo | None:
        try:
            return FileInfo.of(os.stat(self._path_of(key)))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def outlast_timestamps(self, listed: Listing) -> None:
        latest = max((file.changed_at for file in listed.values()), default=0)
        tick = _TICK if latest % _SECOND else _SECOND  # some file systems count whole seconds
        age = time.time_ns() - latest
        if abs(age) < tick:
            time.sleep((tick - age) / _SECOND)

    def _prepared(self, key: str) -> Path:
        """The path of a key, with its subfolders made. The folder itself is never made here."""
        for parent in reversed(Path(key).parents[:-1]):
            (self.path / parent).mkdir(exist_ok=True)
        return self.path / key

    def write(self, key: str, pieces: Pieces) -> None:
        # Shards are not flushed to the disk: one that a power cut empties fails its checksum.
        with replacing(self._prepared(key)) as file:
            file.writelines(pieces())

    def save(self, key: str, data: bytes, *, new: bool = False) -> None:
        with (
            waiting_for(f"the file system of {self.name}"),
            replacing(self._prepared(key), durable=True, new=new) as file,
        ):
            file.write(data)

    def shrink(self, key: str, text: bytes) -> None:
        try:
            self.save(key, text)
        except OSError:
            with open(self.path / key, "r+b") as file:  # Overwrite it in place, padded with spaces.
                file.write(text.ljust(os.fstat(file.fileno()).st_size))
                file.flush()
                os.fsync(file.fileno())

    def _walk(self, prefix: str, *, links: bool) -> Listing:
        found = {}
        walk = os.walk(self.path / prefix, onerror=_raise_unless_gone, followlinks=links)
        with waiting_for(f"the file system of {self.name}") as wait:
            for parent, _, names in walk:
                start = os.path.relpath(parent, self.path)
                for name in names:
                    key = f"{start}/{name}".removeprefix("./")
                    if file := self.describe(key):
                        found[key] = file
                wait.moved()
        return found

    def list(self, prefix: str) -> Listing:
        return self._walk(prefix, links=False)

    def finished(self, prefix: str) -> Listing:
        """The whole files below a subfolder. Unlike `list`, it follows links, as a reader does."""
        if not prefix and os.path.isfile(self.address) and (file := self.describe("")):
            return {"": file}
        return without_partial(self._walk(prefix, links=True))

    def names(self) -> set[str]:
        return set(os.listdir(self.path)) if self.path.exists() else set()

    def delete(self, key: str) -> None:
        (self.path / key).unlink(missing_ok=True)

    def clear(self, prefix: str) -> None:
        path = self.path / prefix
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def exists(self) -> bool:
        return os.path.isdir(self.path)

    def existing_parent(self) -> Path:
        return next(path for path in [self.path, *self.path.parents] if path.exists())

    def free_space(self) -> int:
        return shutil.disk_usage(self.existing_parent()).free

    @contextlib.contextmanager
    def locked(self, *, create: bool = False) -> Iterator[None]:
        """Lock the folder. The kernel drops the lock when its holder dies."""
        if create:
            self.path.mkdir(parents=True)
        handle = os.open(self.path, os.O_RDONLY)
        try:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:
                pass  # a file system without locks: the store's lease still holds
            yield
        finally:
            os.close(handle)
