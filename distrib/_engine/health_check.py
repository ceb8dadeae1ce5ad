"""Asking every worker whether it is there, and whether it reaches its peers."""

from __future__ import annotations

import asyncio
import random
from collections.abc import Mapping
from typing import Any

from distrib._engine.cluster import Cluster
from distrib._engine.health import HealthReport, Link, host_of
from distrib._engine.on_worker import answer_health_check

_AT_ONCE = 256  # workers; Dask's client has 512 connections
_SAMPLED_PEERS = 4  # Each worker also tries so many at random, to show how far a fault reaches.


def _peers(worker: str, workers: list[str], wanted: set[str], broken: set[Link]) -> list[str]:
    """The peers to try: those waited for, one on each host that failed before, and a sample."""
    host = host_of(worker)
    lost = {other for link in broken if host in link for other in link}
    retried = {}  # a worker on each of those hosts
    if lost:
        retried = {host_of(x): x for x in workers if x != worker and host_of(x) in lost}
    sample = random.sample(workers, min(len(workers), _SAMPLED_PEERS + 1))
    return sorted({*wanted, *retried.values(), *sample} - {worker})


async def _known_workers(cluster: Cluster) -> dict[str, dict[str, Any]]:
    """What the scheduler knows of each worker, such as when it last heard from it."""
    identity = await cluster.client.scheduler.identity()
    return dict(identity["workers"])


async def check_health(
    cluster: Cluster, wanted: Mapping[str, set[str]], patience: float
) -> HealthReport:
    """Ask every worker to answer within `patience` seconds, and to try some of its peers.

    `wanted` has the peers that each worker waits for.
    """
    before = await _known_workers(cluster)
    workers = sorted(before)
    turn = asyncio.Semaphore(_AT_ONCE)
    answered: set[str] = set()
    broken: set[Link] = set()
    waits: dict[str, str] = {}

    async def ask(worker: str) -> None:
        peers = _peers(worker, workers, wanted.get(worker, set()), cluster.health.broken)
        async with turn:
            question = cluster.client.run(
                answer_health_check, peers, patience / 2, workers=[worker]
            )
            try:
                name, unreached, wait = (await asyncio.wait_for(question, patience))[worker]
            except OSError:  # A timeout is an OSError too.
                await cluster.name_of(host_of(worker))
                return
            except Exception:  # noqa: BLE001 - It may lack distrib; its tasks say so.
                answered.add(worker)
                return
        answered.add(worker)
        broken.update((worker, peer) for peer in unreached)
        cluster.host_names[host_of(worker)] = name
        if wait:
            waits[worker] = wait

    started = asyncio.get_running_loop().time()
    await asyncio.gather(*map(ask, workers))
    if len(answered) < len(workers):  # Wait, to see whether their heartbeats still arrive.
        await asyncio.sleep(started + patience - asyncio.get_running_loop().time())
    after = await _known_workers(cluster)
    asked = frozenset(before.keys() & after.keys())
    beating = frozenset(x for x in asked if after[x]["last_seen"] > before[x]["last_seen"])
    paused = frozenset(x for x in asked if after[x].get("status") == "paused")
    return HealthReport(asked, frozenset(answered), beating, frozenset(broken), waits, paused)
