"""A cluster of processes on this machine."""

from __future__ import annotations

import time
from typing import Any

from distrib._clusters.hosted import LOOPBACK, Hosted, require_open_files
from distrib._clusters.processes import Invitation, Processes
from distrib._clusters.tls import Identity
from distrib._engine.progress import Progress

_PARTING_SECONDS = 2  # for the scheduler to notice that its workers have gone


class Local(Hosted):
    """Worker processes on this machine.

    Any user of the machine can reach loopback, so every connection needs this run's TLS key.
    """

    def __init__(
        self,
        workers: int,
        progress: Progress,
        *,
        dashboard: bool,
        network: dict[str, Any] | None = None,
    ) -> None:
        """The scheduler listens on loopback, unless `network` has its options for another."""
        require_open_files(workers, "Use fewer --workers")
        self._processes = Processes(workers)
        if network is None:
            network = {"host": LOOPBACK}
        try:
            identity = Identity.new()
            options = {**network, "protocol": "tls", "security": identity.security()}
            super().__init__(options, progress, dashboard=dashboard)
        except BaseException:
            self._processes.close()
            raise
        self.invitation = Invitation(self.address, *identity, network.get("interface"))
        self._processes.introduce(self.invitation)

    def dismiss(self, worker: str) -> None:
        name = self.connected().get(worker)
        super().dismiss(worker)
        self._processes.kill(name)

    def keep_up(self) -> None:
        for status in self._processes.replace_ended(are_well=bool(self.connected())):
            self.progress.say(f"A worker ended with status {status}; starting another.")

    def close(self) -> None:
        self._processes.close()
        deadline = time.monotonic() + _PARTING_SECONDS
        while self.connected() and time.monotonic() < deadline:  # or it would log their loss
            time.sleep(0.005)
        super().close()
