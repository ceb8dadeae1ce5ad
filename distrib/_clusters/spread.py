"""A cluster over the nodes of one allocation. Its workers are kept by helpers."""

from __future__ import annotations

import contextlib
import os
import secrets
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from distrib._base.errors import ClusterError
from distrib._base.log import log
from distrib._base.units import format_duration
from distrib._clusters import allocation, hosted, meeting, processes
from distrib._clusters.credentials import Janitor
from distrib._clusters.local import Local
from distrib._clusters.meeting import Meeting
from distrib._clusters.ranks import Driven
from distrib._clusters.shell import quote
from distrib._engine.progress import Progress

# One helper on each node, with all of the job's cores there. A lost node ends no other's helper.
SRUN = (
    "srun --nodes={nodes} --ntasks={nodes} --ntasks-per-node=1 --whole --overlap --cpu-bind=none "
    "--no-kill --kill-on-bad-exit=0 --wait=0 --export=ALL --mpi=none"
)
# How the variables start that would make that step smaller.
_NARROWING = "SLURM_CPUS_PER", "SRUN_CPUS_PER", "SLURM_TRES_PER", "SLURM_NTASKS", "SLURM_CPU_BIND"
_PARTING_SECONDS = 3  # for a launcher to end, before each stronger signal


def _configured_interface() -> str | None:
    import dask  # noqa: PLC0415 - slow to import

    interface: str | None = dask.config.get("jobqueue.slurm.interface", None)
    return interface


@dataclass(frozen=True)
class Nodes:
    """How the other nodes of an allocation are reached, as far as a job file says."""

    interface: str | None = None
    connect_timeout: float = 60
    launcher: str | None = None  # shell text that starts a process on each core; by default, SRUN
    cores: int = 0  # of all nodes together, where there is a launcher
    python: str = field(default_factory=lambda: quote(sys.executable))  # as shell text

    def workers(self) -> int:
        """How many there would be; 0 if this process has no nodes to spread over."""
        return self.cores if self.launcher else sum(allocation.slurm_cores())

    def network(self) -> dict[str, Any]:
        return hosted.network_options(self.interface or _configured_interface())


class Spread(Local):
    """Workers on several nodes, and perhaps some of the driver's own."""

    def __init__(
        self,
        ours: Meeting,
        nodes: Nodes,
        progress: Progress,
        *,
        own_workers: int,
        helpers: Callable[[], int],
        network: dict[str, Any] | None,
        dashboard: bool,
    ) -> None:
        """`helpers` counts the processes that are to keep workers, with this one if it has any."""
        super().__init__(own_workers, progress, dashboard=dashboard, network=network)
        self.network_advice = hosted.interface_advice(self.invitation.interface)
        self._meeting = ours
        self._nodes = nodes
        self._helpers = helpers
        self._heard: set[str] = set()
        self._roll_call: float | None = self.clock.now() + nodes.connect_timeout
        self._last_served = self.clock.now()
        self._janitor = Janitor(ours.folder)
        try:
            ours.invite(self.invitation)
        except BaseException:
            Spread.close(self)
            raise

    def _all_helpers(self) -> int:
        """How many may still come."""
        return self._helpers()

    def _cause(self) -> str:
        """What is known of why helpers are missing."""
        return self.network_advice

    def _count_helpers(self, now: float) -> None:
        before = len(self._heard)
        self._heard.update(map(processes.parent_of, self.connected().values()))
        if before < self._all_helpers() <= len(self._heard):
            self._meeting.withdraw_invitation()
            log.info("The workers of all %d helpers have connected.", len(self._heard))
        if self._roll_call is not None and now > self._roll_call and self._heard:
            self._roll_call = None
            if len(self._heard) < (expected := self._helpers()):
                self.progress.say(
                    f"Only {len(self._heard):,} of {expected:,} processes have connected their "
                    f"workers to {self.address}; going on with those. {self._cause()}"
                )

    def keep_up(self) -> None:
        super().keep_up()
        now = self.clock.now()
        self._count_helpers(now)
        if self.connected():
            self._last_served = now
        elif now > self._last_served + self._nodes.connect_timeout:
            raise self.failure(
                f"No worker has been connected to {self.address} for "
                f"{format_duration(self._nodes.connect_timeout)}. {self._cause()}"
            )

    def close(self) -> None:
        self._meeting.close()
        self._janitor.close()
        super().close()


class OfRanks(Spread):
    """The ranks that give one command. This one drives, and has workers like the others."""

    def __init__(
        self, driven: Driven, nodes: Nodes, workers: int, progress: Progress, *, dashboard: bool
    ) -> None:
        self._rank = rank = driven.rank
        hosted.require_open_files(workers * driven.arrived(), "Start fewer ranks")
        hosted.raise_open_files(hosted.open_files(workers * rank.total))
        super().__init__(
            driven.meeting,
            nodes,
            progress,
            own_workers=workers,
            helpers=driven.arrived,
            network=nodes.network() if rank.on_its_node < rank.total else None,
            dashboard=dashboard,
        )

    def _all_helpers(self) -> int:
        return self._rank.total


class Launched(Spread):
    """Helpers that the driver starts itself, with `srun` or the job's launcher."""

    def __init__(self, nodes: Nodes, progress: Progress, *, dashboard: bool) -> None:
        hosted.require_open_files(nodes.workers(), "Use fewer nodes")
        network = nodes.network()
        ours = Meeting.made(meeting.home() / secrets.token_hex(8))
        helpers = nodes.cores if nodes.launcher else len(allocation.slurm_cores())
        self._launcher = nodes.launcher or SRUN.format(nodes=helpers)
        with contextlib.ExitStack() as undo:
            undo.callback(ours.remove)
            undo.enter_context(ours.lease.held(progress.say))
            self._log = undo.enter_context(tempfile.TemporaryFile())
            self._process = self._launch(nodes, ours)
            undo.callback(self._end_launcher)
            undo.callback(ours.close)
            super().__init__(
                ours,
                nodes,
                progress,
                own_workers=0,
                helpers=lambda: helpers,
                network=network,
                dashboard=dashboard,
            )
            undo.callback(super().close)
            self._undo = undo.pop_all()

    def _launch(self, nodes: Nodes, ours: Meeting) -> subprocess.Popen[bytes]:
        helper = f"{nodes.python} -P -m distrib._clusters.helper {quote(str(ours.folder))}"
        environment = dict(os.environ)
        if nodes.launcher:
            helper += " 1"  # worker
        else:
            environment = {k: v for k, v in environment.items() if not k.startswith(_NARROWING)}
        log.info("Starting the workers with `%s`.", self._launcher)
        return subprocess.Popen(  # noqa: S603
            ["/usr/bin/env", "bash", "-c", f"{self._launcher} {helper}"],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the driver, which then ends its workers
        )

    def _cause(self) -> str:
        name = self._launcher.split()[0]
        if said := processes.last_words(self._log):
            return f"{name} last said: {said[:300].rstrip('.')}. {hosted.PYTHON_ADVICE}"
        return self.network_advice

    def keep_up(self) -> None:
        super().keep_up()
        status = self._process.poll()
        if status is not None and not self.connected():
            raise ClusterError(
                f"The launcher of the workers has ended, with status {status}. {self._cause()}"
            )

    def _end_launcher(self) -> None:
        for stronger in (signal.SIGTERM, signal.SIGKILL):
            try:
                self._process.wait(_PARTING_SECONDS)
            except subprocess.TimeoutExpired:
                os.killpg(self._process.pid, stronger)
        self._process.wait()

    def close(self) -> None:
        self._undo.close()
