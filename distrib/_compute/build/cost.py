"""What a build will need: memory, time and disk."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from distrib._compute.estimates import PROCESS_MEMORY, Estimate, Work, reading_cost
from distrib._errors import InputError
from distrib._matrices.node import Node
from distrib._stores.layout import Layout
from distrib._stores.local import LocalFolder
from distrib._stores.shards import encoded_chunks
from distrib._stores.site import Site
from distrib._stores.store import MATRIX
from distrib._units import format_size

_ENCODE = 1 / 1e9  # seconds an entry
_PER_CHUNK = 1e-4  # seconds
_SAMPLES = 12


def writing_seconds(node: Node, layout: Layout) -> float:
    return node.order**2 * (reading_cost(node)[1] + _ENCODE + _PER_CHUNK / layout.chunk**2)


def of_writing(node: Node, layout: Layout) -> Estimate:
    buffers = 4 * layout.chunk**2 + 40 * 10**6  # the rest is for uploads
    work = Work(len(layout.shards), writing_seconds(node, layout))
    return Estimate((work,), reading_cost(node)[0] + buffers, PROCESS_MEMORY)


def of_build(site: Site) -> Estimate:
    parts = (of_writing(site.destination.nodes[a.path], a.layout) for a in site.arrays)
    return sum(parts, Estimate())


def disk(node: Node, layout: Layout) -> int:
    """The size of a store, from a few of its chunks: structure can shrink it tenfold."""
    count = -(-node.order // layout.chunk)
    rng, size, entries = np.random.default_rng(0), 0, 0
    for number in rng.choice(count**2, min(_SAMPLES, count**2), replace=False).tolist():
        starts = (k * layout.chunk for k in divmod(number, count))
        rows, columns = (range(start, min(start + layout.chunk, node.order)) for start in starts)
        size += sum(map(len, encoded_chunks(node, layout, rows, columns))) + 16
        entries += len(rows) * len(columns)
    return size * node.order**2 // entries + 4096 * files(layout)


def files(layout: Layout) -> int:
    """The shards, and the metadata of the group and of the matrix."""
    return len(layout.shards) + 2


def require_disk(sites: Sequence[Site]) -> None:
    """Refuse stores that cannot all fit, counting what they hold already."""
    by_device = defaultdict(list)
    for each in sites:
        if isinstance(each.folder, LocalFolder):
            by_device[os.stat(each.folder.existing_parent()).st_dev].append(each)
    for group in by_device.values():
        free = group[0].folder.free_space() or 0
        parts = [(each.destination.nodes[a.path], a.layout) for each in group for a in each.arrays]
        if (
            sum(
                (node.order + layout.chunk) ** 2 * (1 + 64 / layout.chunk**2) + 10**5
                for node, layout in parts
            )
            < free
        ):
            continue  # even a byte for each entry would fit
        held = sum(file.size for each in group for file in each.folder.list(MATRIX).values())
        needed = sum(disk(*part) for part in parts)
        if needed - held > free:
            largest = max(group, key=lambda each: each.destination.matrix.order)
            others = f" and {len(group) - 1} more" * (len(group) > 1)
            fits = int(largest.destination.matrix.order * ((free + held) / needed) ** 0.5)
            advice = f"An order of about {fits:,} would fit." if fits > 100 else "Make room first."
            raise InputError(
                f"{largest.folder.name}{others} would take about {format_size(needed)}, and the "
                f"disk has {format_size(free)} free. {advice} "
                "`distrib check RECIPE` streams a matrix and needs no disk."
            )
