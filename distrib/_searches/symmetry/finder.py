"""Looking for a matrix's group on the side, while a search goes on without it."""

from __future__ import annotations

import contextlib
import threading
import time
from typing import Literal

import numpy as np

from distrib._base.errors import IncompleteError
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._searches.symmetry import bliss, graph, profile
from distrib._searches.symmetry.group import Group

State = Literal["used", "none", "not found in time", "not installed"]

_MOST_EDGES = 2**23  # a larger graph would take over a gigabyte
_PATIENCE = 8  # times what an easy graph takes on an idle core, before the 4-profile is made
_START_SECONDS = 0.5  # allowed for the process of bliss to start


class GroupFinder(threading.Thread):
    """A thread that looks for a matrix's group for some seconds, and leaves it in `group`."""

    def __init__(self, entries: Codes, units: int, seconds: float, *, switching: bool) -> None:
        super().__init__(daemon=True)
        self._entries = entries
        self._units = units
        self._switching = switching
        self._edges = entries.size * units
        self._end = time.monotonic() + seconds
        self.group: Group | None = None
        self.state: State = "not found in time" if bliss.is_installed() else "not installed"

    def _left(self) -> float:
        return self._end - time.monotonic()

    def _is_late(self) -> bool:
        return self._left() <= 0

    def _ask(self, pairs: profile.Words | None, seconds: float) -> bool:
        """Ask bliss for the generators. Return whether it answered in time."""
        made = graph.of_matrix(self._entries, self._units, pairs, switching=self._switching)
        is_over = bliss.after(seconds)
        found = bliss.Bliss().ask(made, ["generators"], lambda: is_over() or self._is_late())
        if found:
            lines = 2 * len(self._entries) * self._units
            group = Group(np.array(found["generators"], np.int32)[:, :lines], self._units)
            if group.moves_lines:
                self.group = group
                self.state = "used"
            else:
                self.state = "none"
        return bool(found)

    def _look(self) -> None:
        """Try the plain graph, which is quick for a large group, and then the 4-profile."""
        cost = profile.core_seconds(len(self._entries), codes.present(self._entries))
        easy = _START_SECONDS + _PATIENCE * graph.EDGE_SECONDS * self._edges
        plain = max(cost / 2, easy)  # the time for a try without the 4-profile
        if plain + cost > self._left():
            self._ask(None, self._left())
        elif not self._ask(None, plain):
            pairs = profile.checksums_here(self._entries, self._is_late)
            if pairs is not None:
                self._ask(pairs, self._left())

    def run(self) -> None:
        most_edges = min(_MOST_EDGES, self._left() / graph.EDGE_SECONDS)
        if self.state != "not installed" and self._edges <= most_edges:
            with contextlib.suppress(IncompleteError, MemoryError, OSError):  # the search goes on
                self._look()

    def stop(self) -> None:
        """End the search now, and wait for the thread."""
        self._end = 0
        self.join()
