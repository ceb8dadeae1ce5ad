"""The turn of one submitted driver. When its time is nearly up, it puts the job back in the queue.

It submits its own script again. Where a node may not submit, it has the scheduler requeue it.
"""

from __future__ import annotations

import contextlib
import os
import signal
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from distrib._base.errors import IncompleteError, shorten
from distrib._base.log import log
from distrib._clusters import allocation
from distrib._clusters.ledger import (
    DRIVER,
    FORMER_DRIVER,
    BatchJob,
    RejectedError,
    UnconfirmedError,
)
from distrib._clusters.schedulers import queue_for
from distrib._clusters.schedulers.base import Destination, margin_of
from distrib._clusters.schedulers.queue import ENDED, ENDING, NoAnswerError, Standing
from distrib._engine.runner import Runner
from distrib._jobs.record import Record, Relay

SCRIPT_NAME = "distrib-driver"
_DEADLINE = "DISTRIB_DEADLINE"  # in seconds since 1970, by the node's own clock
_MOST_FRUITLESS = 2  # turns in a row
_SOONEST = 0.001  # seconds; a timer of 0 is none


def shell_lines(walltime: int | None) -> list[str]:
    """What a driver's script does before it starts the driver. Its prologue's time counts too."""
    names = " ".join(each.name.removeprefix("SIG") for each in allocation.WARNINGS)
    lines = [f"trap '' {names}"]
    if walltime:
        lifetime = int(walltime - margin_of(walltime))
        lines.append(f"export {_DEADLINE}=$(($(date +%s) - SECONDS + {lifetime}))")
    return lines


class Turn:
    """The time of this driver's batch job."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._started = time.monotonic()
        self._is_warned = False

    def _on_warning(self, number: int, _: object) -> None:
        """Stop as for SIGTERM, which the command line heeds only once."""
        self._is_warned = True
        signal.raise_signal(signal.SIGTERM)

    @contextlib.contextmanager
    def timed(self) -> Iterator[None]:
        """Interrupt the block shortly before the walltime is up, or at a scheduler's warning."""
        signals = *allocation.WARNINGS, signal.SIGALRM
        for number in signals:
            signal.signal(number, self._on_warning)
        deadline = os.environ.pop(_DEADLINE, "")
        try:
            if deadline.isdecimal():
                signal.setitimer(signal.ITIMER_REAL, max(int(deadline) - time.time(), _SOONEST))
            yield
        finally:
            for number in signals:
                signal.signal(number, signal.SIG_IGN)

    def _own_job(self) -> BatchJob | None:
        """This driver's job, if a warning has interrupted it and not its cancellation."""
        ledger = self._record.ledger
        drivers = [job for job in ledger.jobs() if job.role == DRIVER]
        if not drivers or drivers[-1].cancelled:
            return None
        try:
            ((job, state, reason),) = ledger.survey(drivers[-1:])
        except NoAnswerError:
            return drivers[-1] if self._is_warned else None
        if self._is_warned and state not in (ENDING, ENDED):
            return job
        return job if queue_for(job.kind, job.server).is_warning(Standing(state, reason)) else None

    def _count_fruitless(self, relay: Relay, runner: Runner) -> int:
        """A turn that was mostly spent waiting for workers does not count."""
        if runner.has_saved_work:
            return 0
        if 2 * runner.waited > time.monotonic() - self._started:
            return relay.fruitless
        return relay.fruitless + 1

    def _queue_again(self, job: BatchJob, relay: Relay, logs: Path) -> str:
        ledger = self._record.ledger
        script = relay.script.renamed(ledger.new_name(SCRIPT_NAME))
        try:
            label = ledger.submit(Destination(job.kind, job.server, logs), script, DRIVER).label
        except UnconfirmedError as error:
            log.info("%s", error)
            label = script.name
        except RejectedError as error:
            log.info("%s Asking for job %s to be requeued instead.", error, job.label)
            reply = queue_for(job.kind, job.server).requeue(job.label)
            if reply.status > 0:
                raise IncompleteError(
                    f"The driver's time is up, and it cannot put itself back in the queue. "
                    f"Submitting: {error.reason}. Requeuing: {shorten(reply.message, 300)}."
                ) from None
            return job.label
        ledger.enter(replace(job, role=FORMER_DRIVER))
        return label

    def hand_on(self, runner: Runner) -> str | None:
        """After an interrupt, return the batch job in which the work goes on; None if cancelled.

        It raises IncompleteError if the work should go on, and cannot.
        """
        relay, origin = self._record.relay(), self._record.origin()
        job = self._own_job()
        if job is None or relay is None or origin is None:
            return None
        relay = replace(relay, fruitless=self._count_fruitless(relay, runner))
        if relay.fruitless >= _MOST_FRUITLESS:
            raise IncompleteError(
                f"{relay.fruitless} runs in a row have ended before they could save any work. "
                "Ask for more `walltime` in [cluster]."
            )
        self._record.save_relay(relay)
        return self._queue_again(job, relay, Path(origin.logs))
