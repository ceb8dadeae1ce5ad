"""Keeping the rounds of a stage moving, whatever the workers do.

While rounds finish in time, nothing here asks Dask anything. Otherwise there are two remedies:

- A *race*. If the oldest round is late and a worker is idle, the tasks that hold it up get second
  copies on other workers, and more after ever longer pauses. A worker that loses clearly is
  rested, until it passes a *trial*: it repeats a task in good time, while no round waits for it.
- A *health check*. If that round stays late, or nothing arrives, each worker is asked whether it is
  there and reaches its peers. The open rounds are sent again without those that fail.
"""

from __future__ import annotations

import concurrent.futures
import math
import statistics
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from distrib._base.errors import ClusterError
from distrib._base.log import log
from distrib._engine.cluster import MEMORY_ADVICE, Cluster, Key
from distrib._engine.feed import Arrival, Feed, Open, TaskCopy
from distrib._engine.health import HealthReport, Trouble
from distrib._engine.health_check import check_health
from distrib._engine.pace import OPEN_ROUNDS
from distrib._engine.placement import Placement, find_placement

Answer = TypeVar("Answer")

_LATE = 3  # times the usual length of a round
_CLEAR_WIN = 2  # times faster than the worker that it overtook
_FAIR_TRIAL = 2  # times the usual length of a round, within which a trial is passed
# A run reports a stall after some time, and must know its cause by then. These are fractions of
# that time:
_SHORTEST_DELAY = 1 / 15  # A round is not late before this.
# So long without an output starts a health check, and workers get as long to answer.
_QUIET = 1 / 3
_FIRST_LOOK = 1 / 120  # between two questions to the scheduler, at the least
_LAST_LOOK = 1 / 15  # and at the most


@dataclass(frozen=True)
class _Race:
    """The second copies that were sent because one round was late."""

    late: Open[Any]
    stragglers: set[str]  # the workers that were still running one of its tasks
    started: float
    again: float  # when further copies are due, since these may be stuck too


class _Trial(NamedTuple):
    """A task that a rested worker repeats, to show that it keeps up."""

    copy: TaskCopy
    allowed: float  # seconds


def _answer(question: concurrent.futures.Future[Answer]) -> Answer | None:
    """The answer, or None if asking has failed. A lost scheduler is reported elsewhere."""
    try:
        return question.result()
    except Exception as error:  # noqa: BLE001 - Dask's own, of many kinds
        log.info("A question to the scheduler has failed: %r.", error)
        return None


class Supervisor:
    """Watches the open rounds of one stage. Times are by the cluster's clock."""

    def __init__(self, cluster: Cluster, feed: Feed[Any], rounds: deque[Open[Any]]) -> None:
        self._cluster = cluster
        self._health = cluster.health
        self._feed = feed
        self._rounds = rounds
        self._stall = cluster.timeouts.stall
        self._last_output = self._last_round = cluster.clock.now()
        self._lengths: deque[float] = deque(maxlen=OPEN_ROUNDS)  # of the latest rounds
        self._race: _Race | None = None
        self._trials: dict[str, _Trial] = {}  # by worker
        self._excluded = set(self._health.troubles)  # The open rounds avoid these workers.
        self._looking: concurrent.futures.Future[Placement] | None = None
        self._next_look = 0.0
        self._last_seen: tuple[Open[Any], set[tuple[str, Key]]] | None = None  # running tasks
        self._checking: concurrent.futures.Future[HealthReport] | None = None
        self._checked_at = -math.inf  # when the last health check started
        self._is_health_check_wanted = False
        self._awaited = "the workers"
        self._waits: dict[str, str] = {}  # what each worker's task was last waiting for

    def allowed(self) -> set[str] | None:
        """The workers for a new round; None if any will do."""
        usable = self._cluster.usable()
        return usable if 0 < len(usable) < len(self._cluster.workers()) else None

    def awaited(self) -> str:
        """What the oldest round is waiting for, to follow the words "waiting for" in a message."""
        return self._cluster.obstacle() or self._awaited

    def note_output(self, arrival: Arrival[Any]) -> None:
        """Note that an output has come. If it wins a race clearly, rest the losers."""
        now = self._last_output = self._cluster.clock.now()
        race = self._race
        if race is None or arrival.open is not race.late or arrival.open.pending:
            return
        delay = now - self._last_round
        if arrival.copy.sent >= race.started and delay >= _CLEAR_WIN * (now - race.started):
            for worker in race.stragglers:
                log.info("Resting the worker at %s, after a delay of %.1f s.", worker, delay)
            self._health.rest(race.stragglers, delay, now)
            self._is_health_check_wanted = True  # they may be frozen, and not slow

    def note_round(self) -> None:
        now = self._cluster.clock.now()
        self._lengths.append(now - self._last_round)
        self._last_round = now
        self._waits = {}

    def _usual_seconds(self, each: Open[Any]) -> float:
        return max(statistics.median(self._lengths or [0]), each.round.seconds)

    def _patience(self) -> float:
        """The seconds after which the oldest round is late."""
        return max(_LATE * self._usual_seconds(self._rounds[0]), _SHORTEST_DELAY * self._stall)

    def _is_late(self, now: float) -> bool:
        return now - self._last_round > self._patience()

    def _is_race_due(self, now: float) -> bool:
        if self._race is not None and self._race.late is self._rounds[0]:
            return now >= self._race.again
        return self._is_late(now)

    def _pause_between_races(self, now: float) -> float:
        """The pause equals the wait so far, so it doubles each time, up to a limit."""
        longest = max(self._patience(), self._stall)
        return min(now - self._last_round, longest)

    def _is_health_check_due(self, now: float) -> bool:
        quiet = _QUIET * self._stall
        if self._checking is not None or now < self._checked_at + quiet:
            return False
        is_stuck = self._is_late(now) and now > self._last_round + quiet
        is_quiet = now > self._last_output + quiet
        return is_stuck or is_quiet or self._is_health_check_wanted or bool(self._health.troubles)

    def tend(self) -> None:
        """Apply the remedies that are due, or raise ClusterError if too few workers can be used."""
        now = self._cluster.clock.now()
        if not self._cluster.workers():  # Time in the queue does not count as a delay.
            self._last_round = self._last_output = now
        self._tend_trials(now)
        if self._checking is not None and self._checking.done():
            report = _answer(self._checking)
            self._checking = None
            if report is not None:
                self._take_report(report, now)
        if self._looking is not None and self._looking.done():
            placement = _answer(self._looking)
            self._looking = None
            if placement is not None:
                self._act(placement, now)
        if self._looking is None and now >= self._next_look:
            is_exclusion_due = not self._health.troubles.keys() <= self._excluded
            if self._is_late(now) or self._is_health_check_due(now) or is_exclusion_due:
                inputs = self._feed.inputs(self._rounds)
                self._looking = self._cluster.start(find_placement(self._cluster, inputs))
                self._next_look = now + self._pause_between_looks(now)

    def _tend_trials(self, now: float) -> None:
        for worker, trial in list(self._trials.items()):
            if trial.copy.fetching.done():
                del self._trials[worker]
                self._judge(worker, _answer(trial.copy.fetching), trial.allowed, now)
                trial.copy.drop()
        newest = self._rounds[-1]
        for worker in self._health.due_for_trial(self._cluster.workers(), now):
            if worker not in self._trials and newest.round.outputs:
                allowed = _FAIR_TRIAL * self._usual_seconds(newest)
                self._trials[worker] = _Trial(self._feed.send_trial(newest, worker), allowed)

    def _judge(self, worker: str, seconds: float | None, allowed: float, now: float) -> None:
        """Readmit a worker after its trial, or rest it again. `seconds` is None if that failed."""
        if seconds is not None and seconds <= allowed:
            log.info("The worker at %s keeps up again.", worker)
            self._health.readmit(worker)
        else:
            log.debug("The worker at %s is still slow.", worker)
            self._health.prolong_rest(worker, seconds or self._stall, now)

    def _pause_between_looks(self, now: float) -> float:
        """A tenth of the present delay, so that a long task causes few questions."""
        share = (now - self._last_round) / 10 / self._stall
        share = max(share, _FIRST_LOOK)
        return self._stall * min(share, _LAST_LOOK)

    def _act(self, placement: Placement, now: float) -> None:
        oldest = self._rounds[0]
        blocking = placement.blocking(oldest.tasks, oldest.latest_outputs())
        self._awaited = self._describe(blocking)
        if self._is_health_check_due(now):
            call = check_health(self._cluster, placement.wanted_peers(), _QUIET * self._stall)
            self._checking = self._cluster.start(call)
            log.debug("Checking the workers' health, while waiting for %s.", self._awaited)
            self._checked_at = now
            self._is_health_check_wanted = False
        usable = self._cluster.usable()
        if not usable:
            return
        if not self._health.troubles.keys() <= self._excluded or self._is_stranded(oldest, usable):
            self._move(placement)
        elif self._is_race_due(now):
            self._consider_race(placement, blocking, now)

    @staticmethod
    def _is_stranded(each: Open[Any], usable: set[str]) -> bool:
        """Whether a round is confined to workers of which none is left."""
        return each.allowed is not None and not each.allowed & usable

    def _move(self, placement: Placement) -> None:
        """Send the open rounds again, without the workers that are unwell."""
        self._excluded = set(self._health.troubles)
        self._race = None
        safe = self._feed.avoid(placement, self._excluded)
        for each in self._rounds:
            if each.pending:
                self._feed.send(each, self.allowed(), safe)
                each.drop(keep=set(each.latest_outputs()))

    def _consider_race(self, placement: Placement, suspects: set[str], now: float) -> None:
        """Send second copies of the suspects' tasks, if another worker is idle.

        That takes two looks, since a worker may only just have got its task.
        Workers that are running earlier copies are among the suspects, so each race tries new ones.
        """
        oldest = self._rounds[0]
        under_way = placement.under_way(oldest.tasks)
        seen_round, seen = self._last_seen or (None, set())
        self._last_seen = oldest, under_way
        threads = self._cluster.workers()
        others = self._cluster.usable() - suspects
        is_one_idle = any(len(placement.running(x)) < threads.get(x, 0) for x in others)
        if seen_round is not oldest or not suspects or not is_one_idle:
            return
        log.info("Sending second copies of the tasks on %s.", ", ".join(sorted(suspects)))
        stragglers = {worker for worker, _ in under_way & seen}
        self._race = _Race(oldest, stragglers, now, now + self._pause_between_races(now))
        safe = self._feed.avoid(placement, suspects | self._excluded)
        for each in self._rounds:
            if suspects & placement.blocking(each.tasks, each.latest_outputs()):
                self._feed.send(each, others, safe)

    def _describe(self, blocking: set[str]) -> str:
        troubles = self._health.troubles
        if self._health.broken:
            hosts = self._cluster.named(host for link in self._health.broken for host in link)
            return f"the workers on {hosts}, which cannot reach each other"
        for trouble in Trouble:
            if unwell := [worker for worker in blocking if troubles.get(worker) is trouble]:
                return f"the worker on {self._cluster.hosts(unwell)}, which {trouble.value}"
        if waiting := sorted(blocking & self._waits.keys()):
            what = self._waits[waiting[0]]
            alike = [worker for worker in waiting if self._waits[worker] == what]
            return f"tasks on {self._cluster.hosts(alike)}, which wait for {what}"
        if blocking:
            return f"tasks on {self._cluster.hosts(blocking)}"
        return f"a free worker on {self._cluster.hosts(self._cluster.workers())}"

    def _take_report(self, report: HealthReport, now: float) -> None:
        earlier = dict(self._health.troubles)
        self._health.take_report(report, self._checked_at)
        self._waits = report.waits
        self._excluded &= self._health.troubles.keys()
        log.debug(
            "A health check was answered by %d of %d.", len(report.answered), len(report.asked)
        )
        for trouble in Trouble:
            having = self._health.troubled(trouble, now)
            if new := [worker for worker in having if earlier.get(worker) is not trouble]:
                hosts = self._cluster.hosts(new)
                self._cluster.progress.say(f"The worker on {hosts} {trouble.value}.")
        long_ago = now - self._cluster.timeouts.silence
        for worker in self._health.troubled(Trouble.SILENT, long_ago):
            self._cluster.dismiss(worker)
        self._require_network(report, long_ago)
        paused = self._health.troubled(Trouble.PAUSED, now - _QUIET * self._stall)
        if paused and len(paused) == len(report.asked):
            raise ClusterError(
                f"Dask has paused every worker, on {self._cluster.hosts(paused)}, for lack of "
                f"memory. {MEMORY_ADVICE}"
            )

    def _require_network(self, report: HealthReport, long_ago: float) -> None:
        """Raise ClusterError if most workers are cut off: then a setting must be wrong."""
        unreachable = self._health.troubled(Trouble.UNREACHABLE, long_ago)
        isolated = self._health.troubled(Trouble.ISOLATED, long_ago)
        well = report.asked - self._health.troubles.keys()
        if len(unreachable) + len(isolated) <= len(well):
            return
        if len(unreachable) >= len(isolated):
            problem = (
                f"The workers on {self._cluster.hosts(unreachable)} are connected to "
                f"{self._cluster.address}, but cannot be reached from there"
            )
        else:
            hosts = self._cluster.named(host for link in self._health.broken for host in link)
            problem = f"The workers on {hosts} reach the scheduler, but not each other"
        raise ClusterError(f"{problem}. {self._cluster.network_advice}")

    def close(self) -> None:
        for trial in self._trials.values():
            trial.copy.drop()
        for question in (self._looking, self._checking):
            if question is not None:
                question.cancel()
