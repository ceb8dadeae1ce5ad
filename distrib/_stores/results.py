"""Saving the results of a check in its store, and withdrawing them."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from distrib._base.errors import ChangedError
from distrib._base.timeouts import timeouts
from distrib._stores.folders import Folder
from distrib._stores.lease import Lease, Say
from distrib._stores.line_sums import LineSums
from distrib._stores.store import LEASE, METADATA, SUMS, Store, group_metadata, save_consolidated

_MANY_SHARDS = 100  # On S3, fetching the seals of more takes long enough to be announced.
_TURN_SECONDS = 0.2  # between attempts to become the writer


def drop_report(folder: Folder, attributes: dict[str, Any]) -> None:
    """Remove the report from a store with these attributes. A full disk does not prevent it."""
    if attributes.get("report") is not None:
        folder.shrink(METADATA, group_metadata({**attributes, "report": None}))


def _writable_attributes(target: Store) -> dict[str, Any]:
    """A store's present attributes. It raises OSError if no results may be saved there."""
    attributes = target.current_attributes()
    if not attributes or not attributes["complete"]:
        raise BlockingIOError("another run has taken it over")
    if target.folder.get(METADATA) is None:
        raise PermissionError("it is in Zarr's older format, which distrib only reads")
    return attributes


@contextlib.contextmanager
def _in_turn(folder: Folder, say: Say) -> Iterator[OSError | None]:
    """Be the store's only writer. If another check is saving its results, wait for it.

    Yield the error that kept the lease from being written, such as a full disk, if there was one.
    """
    deadline = time.monotonic() + timeouts().lease
    while True:
        with contextlib.ExitStack() as stack:
            obstacle = None
            try:
                stack.enter_context(folder.locked())
                stack.enter_context(Lease(folder, LEASE).held(say))
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise BlockingIOError("another run is writing it") from None
                time.sleep(_TURN_SECONDS)
                continue
            except OSError as error:
                obstacle = error
            yield obstacle
            return


def withdraw_report(target: Store, say: Say) -> None:
    """Remove the report of a store that has failed a check, or say that it cannot be done."""
    try:
        attributes = target.current_attributes()
        if attributes and attributes.get("report") is not None:
            with _in_turn(target.folder, say):
                drop_report(target.folder, _writable_attributes(target))
    except OSError as error:
        say(
            f"Cannot withdraw the earlier report of {target.location}: {error.strerror or error}. "
            "`distrib info` may still show it; do not rely on it."
        )


def save_results(target: Store, report: dict[str, Any], sums: list[LineSums], say: Say) -> None:
    """Put the sums and then the report beside the matrix, if that is still as it was opened."""
    folder = target.folder
    _writable_attributes(target)
    with _in_turn(folder, say) as obstacle:
        if obstacle:
            raise obstacle
        attributes = _writable_attributes(target)
        drop_report(folder, attributes)
        if folder.has_slow_requests and len(target.node.layout.shards) > _MANY_SHARDS:
            say(f"Reading the seals of {target.location}, to tie the report to its contents.")
        try:
            tie = {"matrix": target.contents(), "files": target.fingerprint()}
            target.node.snapshot.require_unchanged()
        except ChangedError:
            raise BlockingIOError("it has changed since the check") from None
        for name, values in zip(SUMS, sums, strict=True):
            tie[name] = values.save(folder, name)
        results = {"report": report, "checked": target.outline(), "checked_contents": tie}
        save_consolidated(folder, attributes | results)
