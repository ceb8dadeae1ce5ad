"""How long tasks are. A job is cut into rounds, each with about one task for every worker.

Long tasks spare the driver. Short ones show progress, lose little to a kill, and end together.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

OPEN_ROUNDS = 5  # so that workers have tasks while earlier rounds are being combined
LONGEST = 20.0  # seconds; a kill costs each worker its tasks of the open rounds
DRIVER_SECONDS = 0.006  # that a task must last for each worker, or the driver cannot keep up
_FIRST = 0.03  # seconds: the estimate may be far too low, so tasks start short and double
_SHORT = 0.25  # seconds, below which a task is not worth sending
_ROUNDS = 50  # in a job that is neither short nor long


def usual_seconds(core_seconds: float, workers: int, lifetime: float = math.inf) -> float:
    """The length of a task in the middle of a job. Several rounds fit a worker's lifetime."""
    wanted = max(core_seconds / workers / _ROUNDS, _SHORT, DRIVER_SECONDS * workers)
    return min(wanted, LONGEST, lifetime / (2 * OPEN_ROUNDS))


def useful_workers(core_seconds: float) -> int:
    """The most that one driver keeps busy: with more, a round would be all of the job."""
    return max(
        1, round(min(math.sqrt(core_seconds * DRIVER_SECONDS / 2), LONGEST) / DRIVER_SECONDS)
    )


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
    _workers: int = 0
    _clock: float = field(default_factory=time.monotonic)

    def _unit_seconds(self, workers: int) -> float:
        """The estimate, or what the units have taken if that is more."""
        now = time.monotonic()
        self._spent += (now - self._clock) * min(workers, self._workers)
        self._clock, self._workers = now, workers
        return max(self.estimate, self._spent / max(1, self._given), 1e-12)

    def next_round(self, present: int) -> range:
        unit, workers = self._unit_seconds(present), max(1, present)
        usual = usual_seconds(unit * (self._given + len(self.left)), workers, self.lifetime)
        tapered = max(_SHORT, unit * len(self.left) / workers / OPEN_ROUNDS)
        seconds = min(usual, tapered, _FIRST * 2 ** min(self._rounds, 20))
        # This floor rests on the estimate, so that a slow driver does not earn itself more tasks.
        floor = min(usual, DRIVER_SECONDS * workers) / max(self.estimate, unit / 4)
        size = max(round(workers * max(seconds / unit, floor)), -(-workers // self.grain))
        size = len(self.left) if len(self.left) < 1.3 * size else size
        taken, self.left = self.left[:size], self.left[size:]
        self._rounds, self._given = self._rounds + 1, self._given + len(taken)
        return taken
