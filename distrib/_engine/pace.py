"""How long tasks are. A stage is cut into rounds, each with about one task for every worker.

Long tasks spare the driver. Short ones show progress, lose little to a kill, and end together.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

OPEN_ROUNDS = 5  # so that workers have tasks while earlier rounds are being combined
LONGEST = 20.0  # seconds; a kill costs each worker its tasks of the open rounds
DRIVER_SECONDS = 0.006  # The driver keeps up if a task lasts this long times the number of workers.
_FIRST = 0.03  # seconds: the estimate may be far too low, so tasks start short and double
_SHORT = 0.25  # seconds, below which a task is not worth sending
_INSTANT = 1e-12  # seconds: the least for a unit, so that one can divide by it
_ROUNDS = 50  # in a stage that is neither short nor long
_MOST_DOUBLINGS = 20  # After so many, the limit on the first tasks no longer matters.
_MOST_MISJUDGED = 4  # If units take over so many times their estimate, the estimate is wrong.
_LAST_STRETCH = 1.3  # A round may grow by this factor, if that makes it the last.


def usual_seconds(core_seconds: float, workers: int, lifetime: float = math.inf) -> float:
    """The length of a task in the middle of a stage. Several rounds fit a worker's lifetime."""
    wanted = max(core_seconds / workers / _ROUNDS, _SHORT, DRIVER_SECONDS * workers)
    return min(wanted, LONGEST, lifetime / (2 * OPEN_ROUNDS))


def useful_workers(core_seconds: float) -> int:
    """The most workers that one driver keeps busy: with more, a round would be all of the stage."""
    # Each worker adds DRIVER_SECONDS to a task. With tasks of this length, a stage has two rounds.
    task_seconds = math.sqrt(core_seconds * DRIVER_SECONDS / 2)
    return max(1, round(min(task_seconds, LONGEST) / DRIVER_SECONDS))


@dataclass
class Pace:
    """Cuts rounds off the units that are left, for the workers that are there."""

    left: range
    estimate: float  # seconds of a unit
    grain: int = 1  # the tasks that one unit can be shared among
    lifetime: float = math.inf
    _rounds: int = 0
    _given: int = 0  # units
    _spent: float = 0  # worker-seconds
    _workers: int = 0  # that were there at the last round
    _clock: float = field(default_factory=time.monotonic)

    def _unit_seconds(self, workers: int) -> float:
        """The estimate, or what the units have taken if that is more."""
        now = time.monotonic()
        self._spent += (now - self._clock) * min(workers, self._workers)
        self._clock = now
        self._workers = workers
        measured = self._spent / max(1, self._given)
        return max(self.estimate, measured, _INSTANT)

    def _opening_seconds(self) -> float:
        """The longest task so early in the stage. It doubles with each round."""
        return _FIRST * 2.0 ** min(self._rounds, _MOST_DOUBLINGS)

    def _closing_seconds(self, unit_seconds: float, workers: int) -> float:
        """The longest task so late in the stage. It shrinks, so that the workers end together."""
        left_for_each = unit_seconds * len(self.left) / workers
        return max(_SHORT, left_for_each / OPEN_ROUNDS)

    def _fewest_units(self, usual: float, unit_seconds: float, workers: int) -> float:
        """The units that a task needs for the driver to keep up.

        It uses the estimate, since a slow driver makes the measured units look longer.
        """
        seconds = min(usual, DRIVER_SECONDS * workers)
        return seconds / max(self.estimate, unit_seconds / _MOST_MISJUDGED)

    def _round_size(self, unit_seconds: float, workers: int) -> int:
        """The number of units in the next round."""
        core_seconds = unit_seconds * (self._given + len(self.left))
        usual = usual_seconds(core_seconds, workers, self.lifetime)
        seconds = min(usual, self._opening_seconds(), self._closing_seconds(unit_seconds, workers))
        per_task = max(seconds / unit_seconds, self._fewest_units(usual, unit_seconds, workers))
        enough_for_all = math.ceil(workers / self.grain)
        size = max(round(workers * per_task), enough_for_all)
        if len(self.left) < _LAST_STRETCH * size:
            return len(self.left)
        return size

    def next_round(self, present: int) -> range:
        """Take the units of the next round, for so many workers. It is empty at the end."""
        size = self._round_size(self._unit_seconds(present), max(1, present))
        taken = self.left[:size]
        self.left = self.left[size:]
        self._rounds += 1
        self._given += len(taken)
        return taken
