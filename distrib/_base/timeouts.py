"""How long distrib waits for things. `DISTRIB_TIMEOUT_STALL=5` and the like change a time."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, fields

from distrib._base.errors import InputError, did_you_mean, shorten

_PREFIX = "DISTRIB_TIMEOUT_"
_LONGEST = 1e6  # seconds; system calls overflow at twice as much


@dataclass(frozen=True)
class Timeouts:
    """The time-outs, each in seconds."""

    stall: float = 30  # without progress, before a run says what it is waiting for
    silence: float = 45  # before a worker that does not answer is given up
    workers: float = 600  # that someone else's cluster may be without a usable worker
    command: float = 60  # for a batch scheduler's command, and for cancelled jobs to end
    listing: float = 20  # for which a queue's listing may leave out a job that is alive
    lease: float = 30  # without a heartbeat, before a run on another host counts as dead
    s3: float = 90  # for which a failing request is tried again


def settings() -> dict[str, str]:
    """The variables of the environment that set a time-out."""
    return {name: os.environ[name] for name in os.environ if name.startswith(_PREFIX)}


def _seconds(variable: str, text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(f"{variable} must be a positive number of seconds, not {shorten(text)!r}.")
    return min(seconds, _LONGEST)


def timeouts() -> Timeouts:
    """The defaults, with the environment's settings laid over them."""
    known = {_PREFIX + field.name.upper(): field.name for field in fields(Timeouts)}
    chosen = {}
    for variable, text in settings().items():
        if variable not in known:
            raise InputError(f"{shorten(variable)} is no setting. {did_you_mean(variable, known)}")
        chosen[known[variable]] = _seconds(variable, text)
    return Timeouts(**chosen)
