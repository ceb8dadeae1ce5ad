"""A cluster that already runs."""

from __future__ import annotations

import json
import os
import time
from typing import Any

from distrib._engine.progress import Progress
from distrib._engine.remote import Cluster
from distrib._errors import ClusterError, InputError

_EMPTY_SECONDS = 600


class Borrowed(Cluster):
    """The caller's client. It is left open."""

    def __init__(self, client: Any, progress: Progress) -> None:
        super().__init__(client)
        self._where, self._progress = client.scheduler.address, progress
        self._polled, self._empty_since = 0.0, 0.0

    def tend(self) -> None:
        if (now := time.monotonic()) < self._polled + 2 or self.client.status != "running":
            return
        self._polled = now
        if self.threads():
            self._empty_since = 0
        elif not self._empty_since:
            self._empty_since = now
            self._progress.say(f"The scheduler at {self._where} has no workers; waiting for one.")
        elif now > self._empty_since + _EMPTY_SECONDS:
            raise ClusterError(
                f"No worker joined {self._where} in ten minutes. Start some and run again."
            )


class Existing(Borrowed):
    """Someone else's cluster, at an address or in a scheduler file. It is left running."""

    def __init__(self, where: str, progress: Progress) -> None:
        from distributed import Client  # noqa: PLC0415 - slow to import

        is_file = os.path.isfile(where)
        try:
            if is_file:  # Dask would wait forever for a file to become readable
                with open(where, encoding="utf-8") as file:
                    json.load(file)["address"]
            elif ":" not in where:
                raise ValueError("it is neither a scheduler file nor like tcp://host:8786")
            place = {"scheduler_file" if is_file else "address": where}
            super().__init__(Client(**place, timeout=10, set_as_default=False), progress)
        except (OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {where}: {error}") from None

    def close(self) -> None:
        self.client.close()
