"""Saving the results of a check in its store, and withdrawing them."""

from __future__ import annotations

import contextlib
from typing import Any

from numpy.typing import NDArray

from distrib._stores.folders import fingerprint_of
from distrib._stores.store import METADATA, SUMS, Store, hash_of_sums, save_group

_SUMS_CHUNK = 2**20


def _encoded(values: NDArray[Any], dimension: str, symbols: list[str]) -> dict[str, bytes]:
    """The files of a plain Zarr array."""
    import zarr  # noqa: PLC0415 - slow to import
    from zarr.codecs import BloscCodec, Crc32cCodec  # noqa: PLC0415

    files: dict[str, Any] = {}
    array = zarr.create_array(
        zarr.storage.MemoryStore(files),
        shape=values.shape,
        dtype=values.dtype,
        chunks=(min(len(values), _SUMS_CHUNK), *values.shape[1:]),
        compressors=[BloscCodec(cname="lz4"), Crc32cCodec()],
        dimension_names=[dimension, "symbol"][: values.ndim],
        attributes={"symbols": list(symbols)} if values.ndim > 1 else {},
        config={"write_empty_chunks": True},
    )
    array[...] = values
    return {key: data.to_bytes() for key, data in files.items()}


def _forget_report(target: Store) -> dict[str, Any]:
    attributes = target.current_attributes()
    if not attributes or not attributes["complete"]:
        raise BlockingIOError("another run has taken it over")
    if target.folder.get(METADATA) is None:
        raise PermissionError("it is in Zarr's older format, which distrib only reads")
    if attributes.get("report") is not None:
        save_group(target.folder, METADATA, {**attributes, "report": None})
    return attributes


def withdraw_report(target: Store) -> None:
    """A store that is found damaged must not go on saying that it passed."""
    with contextlib.suppress(OSError), target.folder.locked():
        _forget_report(target)


def save_results(
    target: Store,
    checked: str,
    report: dict[str, Any],
    sums: list[NDArray[Any]],
    symbols: list[str],
) -> None:
    """Put the sums and then the report beside the matrix, whose fingerprint was `checked`."""
    folder = target.folder
    with folder.locked():
        attributes, contents, listed = _forget_report(target), target.contents(), target.listing()
        if fingerprint_of(folder.address, listed) != checked:
            raise BlockingIOError("it has changed since the check")
        tie = {"matrix": contents, "files": checked}
        for name, values in zip(SUMS, sums, strict=True):
            folder.clear(name)
            for key, data in _encoded(values, name.removesuffix("_sums"), symbols).items():
                folder.save(f"{name}/{key}", data)
            tie[name] = hash_of_sums(values)
        results = {"report": report, "checked": target.outline(listed), "checked_contents": tie}
        save_group(folder, METADATA, attributes | results)
