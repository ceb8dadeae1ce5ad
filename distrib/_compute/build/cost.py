"""What a build will need: memory, time and disk."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from distrib._base.errors import InputError
from distrib._base.machine import PROCESS_MEMORY
from distrib._base.units import format_size
from distrib._compute.estimates import Estimate, Work, reading_cost
from distrib._matrices.node import Node
from distrib._stores import sides
from distrib._stores.layout import ENTRIES_PER_BYTE, SLOT, Layout, pieces
from distrib._stores.local import LocalFolder
from distrib._stores.shards import StoredArray, encoded_chunks
from distrib._stores.shared import SharedArray, kept_encodings
from distrib._stores.store import MATRIX
from distrib._stores.target import BuildTarget

_ENCODE = 1 / 1e9  # seconds an entry
_PER_CHUNK = 1e-4  # seconds
_PER_SHARED_CHUNK = 2e-7  # seconds, to find its kind and to enter it in the index
_ENCODE_SHARED = 2e-9  # seconds an entry
_COPY_SHARED = 1e-10  # seconds an entry, to hash and write a chunk that is compressed already
_READING = 1 / 5  # of the time of writing, to test checksums
_SAMPLES = 12  # chunks that are encoded to estimate the size of a store
_UPLOAD_BYTES = 40 * 10**6  # of a worker's memory
_FILE_BYTES = 4096  # that a file system may add to each file
_WORST_CHUNK_BYTES = 64  # more than a chunk ever takes besides its entries
_WORST_METADATA_BYTES = 10**5
_LEAST_ADVISED_ORDER = 100  # if no larger order fits, the disk is simply full


def _sharing_seconds(node: Node, layout: Layout) -> float:
    """The time to write shared chunks. A shard makes only those that its worker has not kept."""
    first, *others = map(set, sides.sample(node, layout))
    kept = first if len(first) <= kept_encodings(layout) else set()
    new = min((len(each - kept) for each in others), default=0)
    shards = len(layout.shards)
    making = reading_cost(node).seconds_per_entry + _ENCODE_SHARED
    per_entry = (len(first) + new * (shards - 1)) * making + len(first) * shards * _COPY_SHARED
    return layout.chunk**2 * per_entry + layout.chunks_across**2 * _PER_SHARED_CHUNK


def writing_seconds(node: Node, layout: Layout) -> float:
    if layout.shared:
        return _sharing_seconds(node, layout)
    reading = reading_cost(node).seconds_per_entry
    return node.order**2 * (reading + _ENCODE + _PER_CHUNK / layout.chunk**2)


def testing_seconds(array: StoredArray) -> float:
    """The time to test the checksums of a whole array."""
    if isinstance(array, SharedArray):
        return array.testing_seconds
    return _READING * writing_seconds(array, array.layout)


def of_writing(node: Node, layout: Layout) -> Estimate:
    buffers = 4 * layout.chunk**2 + _UPLOAD_BYTES
    if layout.shared:
        buffers += (
            min(kept_encodings(layout), layout.distinct) * layout.chunk**2 // ENTRIES_PER_BYTE
        )
    work = Work(len(layout.shards), writing_seconds(node, layout))
    return Estimate((work,), reading_cost(node).memory + buffers, PROCESS_MEMORY)


def of_build(target: BuildTarget) -> Estimate:
    parts = (of_writing(target.destination.nodes[a.path], a.layout) for a in target.arrays)
    return sum(parts, Estimate())


def _shared_disk(node: Node, layout: Layout) -> int:
    """The size of the shards, from a few distinct chunks of a few of them."""
    sizes = []
    for windows in sides.sample(node, layout):
        some = windows[:: pieces(len(windows), _SAMPLES)]
        encoded = {x for w in some for x in encoded_chunks(node, layout, w.rows, w.columns)}
        sizes.append(sum(map(len, encoded)) * len(windows) // len(some) + layout.index_bytes)
    return len(layout.shards) * sum(sizes) // len(sizes)


def disk(node: Node, layout: Layout) -> int:
    """The size of a store, from a few of its chunks: structure can shrink it tenfold."""
    if layout.shared:
        return _shared_disk(node, layout) + _FILE_BYTES * files(layout)
    count = layout.chunks_across
    rng = np.random.default_rng(0)
    size = entries = 0
    for number in rng.choice(count**2, min(_SAMPLES, count**2), replace=False).tolist():
        starts = (k * layout.chunk for k in divmod(number, count))
        rows, columns = (range(start, min(start + layout.chunk, node.order)) for start in starts)
        size += sum(map(len, encoded_chunks(node, layout, rows, columns))) + SLOT
        entries += len(rows) * len(columns)
    return size * node.order**2 // entries + _FILE_BYTES * files(layout)


def files(layout: Layout) -> int:
    """The number of files: the shards, and the metadata of the group and of the matrix."""
    return len(layout.shards) + 2


def _most_disk(node: Node, layout: Layout) -> float:
    """A size that a store cannot exceed: a byte for each entry, and all overheads."""
    padded_entries = (node.order + layout.chunk) ** 2
    return padded_entries * (1 + _WORST_CHUNK_BYTES / layout.chunk**2) + _WORST_METADATA_BYTES


def require_disk(targets: Sequence[BuildTarget]) -> None:
    """Refuse stores that cannot all fit, counting what they hold already."""
    by_device = defaultdict(list)
    for each in targets:
        if isinstance(each.folder, LocalFolder):
            by_device[os.stat(each.folder.existing_parent()).st_dev].append(each)
    for group in by_device.values():
        free = group[0].folder.free_space() or 0
        parts = [(each.destination.nodes[a.path], a.layout) for each in group for a in each.arrays]
        if sum(_most_disk(*part) for part in parts) < free:
            continue
        held = sum(file.size for each in group for file in each.folder.list(MATRIX).values())
        needed = sum(disk(*part) for part in parts)
        if needed - held > free:
            largest = max(group, key=lambda each: each.destination.matrix.order)
            others = f" and {len(group) - 1} more" if len(group) > 1 else ""
            fits = int(largest.destination.matrix.order * ((free + held) / needed) ** 0.5)
            advice = "Make room first."
            if fits > _LEAST_ADVISED_ORDER:
                advice = f"An order of about {fits:,} would fit."
            raise InputError(
                f"{largest.folder.name}{others} would take about {format_size(needed)}, and the "
                f"disk has {format_size(free)} free. {advice} "
                "`distrib check RECIPE` streams a matrix and needs no disk."
            )
