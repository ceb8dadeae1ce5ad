"""Opening a target: a recipe, a store, a matrix file or an array."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import ChangedError, IncompleteError, InputError, did_you_mean, shorten
from distrib._families import RECIPES
from distrib._formats import arrays, files, lazy, legends, meanings, rows
from distrib._matrices import codes, foreign
from distrib._matrices.node import Dense
from distrib._recipes import parser
from distrib._recipes.matrix import Matrix, term_for_verdict
from distrib._recipes.sources import Look, Source, file_call
from distrib._recipes.term import Term
from distrib._recipes.tree import read_call
from distrib._stores.folders import Folder, UnavailableError
from distrib._stores.local import LocalFolder
from distrib._stores.on_file import has_changed
from distrib._stores.places import folder_at, is_url
from distrib._stores.snapshot import Snapshot
from distrib._stores.store import Store, is_headless, read_attributes

Target = Matrix | str | os.PathLike[str] | NDArray[Any]


def _opened_again(call: str, place: Folder) -> Source:
    """The matrix that a `file(...)` call now gives, from the place that it first named."""
    tree = read_call(call)
    options: dict[str, Any] = dict(tree.keywords)
    found = _files(place.resolved_again(), options.get("entries"), options.get("pick"))
    (source,) = _only(found, tree.arguments[0]).sources
    return source


class _Foreign(Source):
    """A matrix from another program's file, or from an array in memory.

    Entries that stay in their file follow an edit of it. Those that were read whole do not: a
    script may well have used one name for several matrices in turn.
    """

    snapshot: Snapshot | None = None  # an array or a pipe has none

    @property
    def _is_in_memory(self) -> bool:
        return self.node.address is None

    def fingerprint(self) -> str:
        if self._is_in_memory or self.snapshot is None:
            return self.digest()
        return self.snapshot.fingerprint

    def has_changed(self, look: Look) -> bool:
        if not self._is_in_memory:
            return has_changed(self.snapshot, look)
        if self.snapshot is None or not has_changed(self.snapshot, look):
            return False
        # A file that has gone, or was only touched, leaves the entries as good as they were.
        now = Snapshot.take(self.snapshot.folder.resolved_again())
        if now.listing and not self._is_still_in(now.folder):
            return True
        self.snapshot = now
        return False

    def sha256(self) -> str | None:
        if self.snapshot is None or list(self.snapshot.listing) != [""]:
            return None
        try:
            return self.snapshot.sha256()
        except (ChangedError, FileNotFoundError):
            if self._is_in_memory:  # The file has gone since it was read.
                return None
            raise

    def _is_still_in(self, place: Folder) -> bool:
        try:
            return _opened_again(self.call, place).digest() == self.digest()
        except InputError:
            return False

    def reopened(self) -> Source:
        if self._is_in_memory:
            raise ChangedError.of(self.name)
        place = self.snapshot.folder if self.snapshot else folder_at(str(self.node.address))
        new = _opened_again(self.call, place)
        # A matrix that was known to be real may be standing in for its conjugate.
        was_real = "alphabet" in vars(self.node) and codes.is_real(self.node.alphabet)
        if was_real and not codes.is_real(new.node.alphabet):
            raise ChangedError.of(self.name, "It is no longer real.")
        return new


class _Text(_Foreign):
    """A matrix that was read from a text file."""

    node: Dense

    def __init__(self, call: str, found: meanings.Found) -> None:
        self.call = call
        self.node = Dense(found.entries)
        self._found = found

    def reading(self) -> str:
        return self._found.reading

    def departures(self) -> list[str]:
        return self._found.departures


class ArraySource(_Foreign):
    """A matrix in an array."""

    node: arrays.Array

    def __init__(self, call: str, node: arrays.Array) -> None:
        self.call = call
        self.node = node
        self.dtype = node.dtype.name

    def reading(self) -> str:
        return self.node.reading()

    def departures(self) -> list[str]:
        return self.node.departures()


class _DaskSource(ArraySource):
    """A matrix in a Dask array. Only its entries can tell whether its graph gives others now."""

    node: lazy.DaskArray

    @property
    def may_change_unseen(self) -> bool:
        return True

    def reopened(self) -> Source:
        return _DaskSource(self.call, self.node.anew())


def is_recipe(target: str) -> bool:
    """Whether text is a recipe. A call of a known function is, even if a file has that name."""
    if parser.is_call(target):
        return True
    return parser.looks_like_recipe(target) and not os.path.lexists(target)


def _store_in(folder: Folder) -> Store | None:
    try:
        attributes = read_attributes(folder)
    except UnavailableError:
        raise
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot read {shorten(folder.name)}: {reason}.") from None
    return Store(folder, attributes) if attributes else None


def store_at(name: str) -> Store | None:
    """The store at a path or URL, finished or not."""
    return _store_in(folder_at(name))


def _hint(name: str) -> str:
    """What may have been meant by a name that is no file."""
    if re.fullmatch(r"[1-9][0-9,_]{0,24}", name):
        return f"For a matrix of that order, write 'hadamard({re.sub('[,_]', '', name)})'."
    suggestion = did_you_mean(name, RECIPES) if name.isidentifier() else ""
    return suggestion if suggestion.endswith("?") else ""


def _source(call: str, found: meanings.Found | arrays.Array, snapshot: Snapshot) -> Source:
    """One of the matrices that were found in the file of a snapshot."""
    source = ArraySource(call, found) if isinstance(found, arrays.Array) else _Text(call, found)
    source.location = snapshot.folder.name
    if snapshot.listing:
        source.snapshot = snapshot
    return source


def _in_file(place: LocalFolder, entries: str | None) -> list[Source]:
    """Every matrix in a file."""
    name = place.name
    try:
        snapshot = Snapshot.take(place)
        found = files.read(snapshot, place.given, entries)
    except FileNotFoundError:
        raise InputError(
            f"There is no file or store named {shorten(name, 200)}, and it is not a recipe such "
            f"as regular(3, 2). {_hint(name)}".strip()
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {shorten(name)}: {error.strerror}.") from None
    picks = range(1, len(found) + 1) if len(found) > 1 else [None]
    calls = [file_call(name, entries=entries, pick=pick) for pick in picks]
    return [_source(call, each, snapshot) for call, each in zip(calls, found, strict=True)]


def _sources(place: Folder, entries: str | None) -> list[Source]:
    """Every matrix in a store, a Zarr array or a file."""
    name = place.name
    if store := _store_in(place):
        if entries:
            raise InputError(
                f"{name} is a store, whose legend says how to read it: drop --entries."
            )
        return [store]
    if isinstance(place, LocalFolder) and not place.path.is_dir():
        return _in_file(place, entries)
    if is_headless(place):
        raise IncompleteError(
            f"{name} is damaged: its zarr.json is missing or unreadable. To repair it, run the "
            "same `distrib build` again."
        )
    array = arrays.PlainZarr(place, entries)
    if entries is None:
        array = legends.WithLegend.of(array) or array
    return [_source(file_call(name, entries=entries), array, array.snapshot)]


def _matrix(source: Source) -> Term:
    if isinstance(source, Store):
        return source.matrix()
    return Term.of(source)


def open_all(target: Target, entries: str | None = None, pick: int | None = None) -> list[Term]:
    """Every matrix that a target holds, or the one that is picked."""
    meanings.require_reading(entries)
    if isinstance(target, Matrix) or (isinstance(target, str) and is_recipe(target)):
        if entries is not None or pick is not None:
            raise InputError(
                "--entries and --pick apply to a file. In a recipe, write "
                'file("path", entries="values", pick=2).'
            )
        return [term_for_verdict(target) if isinstance(target, Matrix) else parse(target)]
    if isinstance(target, str | os.PathLike):
        return _files(folder_at(target), entries, pick)
    if isinstance(target, int | np.integer) and (hint := _hint(str(target))):
        raise InputError(f"{target} is a number, and a matrix is needed. {hint}")
    if (array := lazy.dask_array_in(target)) is not None:
        name = hashlib.sha256(array.name.encode()).hexdigest()
        return [Term.of(_DaskSource(file_call(f"<Dask array {name[:16]}>"), lazy.DaskArray(array)))]
    values = foreign.as_array(target)
    values = values.astype(np.float32) if foreign.is_bfloat16(values.dtype) else values.copy()
    default = "binary" if values.dtype == bool else "values"
    node = arrays.InMemory(values, entries or default)
    digest = hashlib.sha256(node.whole().data).hexdigest()
    return [Term.of(ArraySource(file_call(f"<array {digest[:16]}>"), node))]


def _files(place: Folder, entries: str | None, pick: int | None) -> list[Term]:
    """The matrices at a path or URL, or the one that is picked."""
    name = place.name
    sources = _sources(place, entries)
    if pick is not None:
        if not isinstance(pick, int | np.integer) or not 1 <= pick <= len(sources):
            raise InputError(
                f"Cannot pick matrix {pick!r}: {name} holds {len(sources)}, counted from 1."
            )
        sources = [sources[pick - 1]]
    return list(map(_matrix, sources))


def _only(matrices: list[Term], name: object) -> Term:
    if len(matrices) > 1:
        raise InputError(
            f"{name} holds {len(matrices)} matrices. Choose one with --pick N, or with pick=N in "
            f"a recipe, for N from 1 to {len(matrices)}."
        )
    return matrices[0]


def open_one(target: Target, *, entries: str | None = None, pick: int | None = None) -> Term:
    """The one matrix that a target holds, or the one that is picked."""
    return _only(open_all(target, entries, pick), target)


def file(
    path: str | os.PathLike[str], *, entries: str | None = None, pick: int | None = None
) -> Term:
    """The one matrix at a path or URL, which is never read as a recipe."""
    meanings.require_reading(entries)
    return _only(_files(folder_at(path), entries, pick), path)


def _kept_copy(store: str, path: str, entries: str | None, pick: int | None) -> Term | None:
    """A store's copy of a local file, if the file itself has gone."""
    if is_url(path) or os.path.exists(os.path.expanduser(path)):
        return None
    call = file_call(path, entries=entries, pick=pick)
    home = store_at(store)
    if not home or home.recipe == call:  # that copy would be the very matrix that is to be built
        return None
    return home.kept(call)


def parse(recipe: str, names: Mapping[str, Any] | None = None, store: str | None = None) -> Term:
    """The matrix of a recipe. A file that has gone is taken from its copy in `store`, if any."""

    def file_in_recipe(path: str, entries: str | None, pick: int | None) -> Term:
        kept = _kept_copy(store, path, entries, pick) if store else None
        return kept or parser.shared(file, path, entries=entries, pick=pick)

    return parser.parse(recipe, file_in_recipe, names, rows.read)


def open_for(
    store: str, target: Target, entries: str | None = None, pick: int | None = None
) -> Term:
    """Open a target that is to be built into a store, whose copies of files it may use."""
    if isinstance(target, str) and is_recipe(target) and entries is None and pick is None:
        return parse(target, store=store)
    return open_one(target, entries=entries, pick=pick)
