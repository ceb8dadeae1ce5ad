"""Which workers to use: what health checks and races have shown of each.

Dask lists a worker for as long as its heartbeat arrives, and for minutes after. It does not ask
whether the worker can be reached, or keeps up.
"""

from __future__ import annotations

import enum
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

Link = tuple[str, str]  # two hosts, or two workers

_LONGEST_REST = 600.0  # seconds
_REST_GROWTH = 3  # A slow worker rests so many times its delay. Each earlier delay multiplies that.
_MOST_GROWTHS = 10  # earlier delays that count


class Trouble(enum.Enum):
    """What is wrong with a worker. Each value completes a sentence about it."""

    SILENT = "does not answer"
    UNREACHABLE = "is connected, but cannot be reached"
    ISOLATED = "cannot exchange data with other workers"
    PAUSED = "is paused by Dask, for lack of memory"


def host_of(worker: str) -> str:
    """The host in an address such as tls://10.0.0.1:4000."""
    return worker.rpartition("://")[2].rpartition(":")[0].strip("[]") or "localhost"


@dataclass(frozen=True)
class HealthReport:
    """The outcome of a health check. Workers are named by their addresses."""

    asked: frozenset[str]
    answered: frozenset[str]
    beating: frozenset[str]  # whose heartbeats reached the scheduler meanwhile
    broken: frozenset[Link]  # from a worker that answered, to a peer that it could not reach
    waits: dict[str, str] = field(default_factory=dict)  # what workers' tasks are waiting for
    paused: frozenset[str] = frozenset()


def _hosts_to_leave_out(links: set[Link]) -> set[str]:
    """Choose few hosts that cover all broken links, greedily: the one with the most first."""
    left_out: set[str] = set()
    while links:
        counts = Counter(host for link in sorted(links) for host in link)
        worst, _ = counts.most_common(1)[0]
        left_out.add(worst)
        links = {link for link in links if worst not in link}
    return left_out


@dataclass
class Health:
    """The workers that are in trouble or resting. Times are by the cluster's clock."""

    troubles: dict[str, Trouble] = field(default_factory=dict)
    broken: set[Link] = field(default_factory=set)  # between hosts, each pair in order
    _since: dict[str, float] = field(default_factory=dict)  # of each worker's trouble
    _rests_until: dict[str, float] = field(default_factory=dict)
    _delays: Counter[str] = field(default_factory=Counter)

    def take_report(self, report: HealthReport, started: float) -> None:
        """Replace what earlier health checks have shown."""
        self.broken = set()
        for worker, peer in report.broken:
            if peer in report.answered:
                first, second = sorted([host_of(worker), host_of(peer)])
                self.broken.add((first, second))
        isolated = _hosts_to_leave_out(self.broken)
        self.troubles = {}
        for worker in report.asked:
            if worker not in report.answered:
                is_alive = worker in report.beating
                self.troubles[worker] = Trouble.UNREACHABLE if is_alive else Trouble.SILENT
            elif host_of(worker) in isolated:
                self.troubles[worker] = Trouble.ISOLATED
            elif worker in report.paused:
                self.troubles[worker] = Trouble.PAUSED
        self._since = {worker: self._since.get(worker, started) for worker in self.troubles}

    def troubled(self, trouble: Trouble, before: float) -> list[str]:
        """The workers that have a trouble, and have been unwell since before some time."""
        having = (worker for worker, its in self.troubles.items() if its is trouble)
        return [worker for worker in having if self._since[worker] <= before]

    def rest(self, workers: Iterable[str], delay: float, now: float) -> None:
        """Pass over workers that have held a round up for so long. Then they are due a trial."""
        for worker in workers:
            self._delays[worker] += 1
            growth = _REST_GROWTH ** min(self._delays[worker], _MOST_GROWTHS)
            self._rests_until[worker] = now + min(delay * growth, _LONGEST_REST)

    def due_for_trial(self, present: Collection[str], now: float) -> list[str]:
        """The workers whose rest is over. They get no work until they pass a trial."""
        rested = (worker for worker, until in self._rests_until.items() if until <= now)
        return [worker for worker in rested if worker in present and worker not in self.troubles]

    def readmit(self, worker: str) -> None:
        self._rests_until.pop(worker, None)

    def prolong_rest(self, worker: str, seconds: float, now: float) -> None:
        self._rests_until[worker] = now + min(seconds, _LONGEST_REST)

    def usable(self, present: Collection[str]) -> set[str]:
        """The workers to give tasks to. Resting ones count only if there are no others."""
        well = {worker for worker in present if worker not in self.troubles}
        quick = well - self._rests_until.keys()
        return quick or well
