"""Looking for a matrix's group on the side, while a search goes on without it."""

from __future__ import annotations

import contextlib
import threading
import time
from typing import Literal

import numpy as np

from distrib._compute.symmetry import bliss, graph, profile
from distrib._compute.symmetry.group import Group
from distrib._errors import IncompleteError
from distrib._matrices import codes
from distrib._matrices.codes import Codes

State = Literal["used", "none", "not found in time", "not installed"]

_MOST_EDGES = 2**23  # a larger graph would take over a gigabyte
_PATIENCE = 8  # times what an easy graph takes on an idle core, before the 4-profile is made


class Scout(threading.Thread):
    """It takes one core for so many seconds at the most, and leaves its find in `group`."""

    def __init__(self, entries: Codes, units: int, seconds: float, *, switching: bool) -> None:
        super().__init__(daemon=True)
        self._entries, self._units, self._switching = entries, units, switching
        self._edges, self._end = entries.size * units, time.monotonic() + seconds
        self.group: Group | None = None
        self.state: State = "not found in time" if bliss.is_installed() else "not installed"

    def _left(self) -> float:
        return self._end - time.monotonic()

    def _is_late(self) -> bool:
        return self._left() <= 0

    def _ask(self, pairs: profile.Words | None, seconds: float) -> bool:
        made = graph.of_matrix(self._entries, self._units, pairs, switching=self._switching)
        is_over = bliss.after(seconds)
        found = bliss.Bliss().ask(made, ["generators"], lambda: is_over() or self._is_late())
        if found:
            lines = 2 * len(self._entries) * self._units
            group = Group(np.array(found["generators"], np.int32)[:, :lines], self._units)
            self.group, self.state = (group, "used") if group.moves_lines else (None, "none")
        return bool(found)

    def _look(self) -> None:
        """A large group is found quickly as it is. A small one needs the 4-profile."""
        cost = profile.core_seconds(len(self._entries), codes.present(self._entries))
        plain = max(cost / 2, 0.5 + _PATIENCE * graph.EDGE_SECONDS * self._edges)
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

    def recall(self) -> None:
        self._end = 0
        self.join()
