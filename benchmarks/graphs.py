"""How many workers one driver can keep busy."""

import contextlib
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

import distrib
from benchmarks.measure import Row, agree, cores, timed
from distrib._clusters.local import Local
from distrib._compute.check import check, one_pass
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.pace import Pace
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner

FAST_CORE = 3.5e9  # entries a second. Sleeping for a slower core's time would flatter the driver


@dataclass
class _Stubbed(one_pass._Pass):
    """Sums of the real sizes, in place of the kernel's. All that follows them is real."""

    rate: float

    def sum_window(self, rows, columns):
        time.sleep(len(rows) * len(columns) / self.rate)
        across, down = (
            np.full((1, len(x), 2), len(y), np.int32) for x, y in [(rows, columns), (columns, rows)]
        )
        products, count = np.ones((1, len(columns), 4), np.int64), [len(rows) * len(columns)]
        return one_pass._Partial(across, one_pass._Columns(down, np.array(count), products))

    def warm(self):
        pass


@contextlib.contextmanager
def _runner(count):
    with (
        cores(2),
        contextlib.closing(Runner(cluster=Local(count, Progress(), dashboard=False))) as runner,
    ):
        runner.cluster.client.wait_for_workers(count)
        runner.cluster.client.run(_Stubbed.warm, None)
        yield runner


def _as_for_500(runner, rate):
    """The wall time, the driver's CPU time and the tasks of a stubbed pass over regular(3, 6)."""
    node, scheduler = distrib.regular(3, 6)._term.node, runner.cluster._cluster.scheduler
    checkpoint, unit = (
        Checkpoint(runner, Path(tempfile.mkdtemp()) / "checkpoint.npz"),
        node.order * node.tile / FAST_CORE,
    )
    with (
        mock.patch.object(runner.cluster, "threads", lambda: 500),
        mock.patch.object(Pace, "_unit_seconds", lambda *_: unit),
    ):
        started = time.process_time()
        seconds, found = timed(lambda: _Stubbed(node, 0, rate).run(checkpoint, "sums"))
        spent = time.process_time() - started
    checkpoint.finish()
    agree({node.order} == {*found.row_sums.ravel(), *found.column_sums.ravel()}, "each entry once")
    return seconds, spent, scheduler.n_tasks


def ceiling(_):
    node = distrib.regular(3, 6)._term.node
    job, side = one_pass._Pass(node, 0), range(2**15)
    work = timed(lambda: job.sum_window(side, side), 3)[0] * (node.order / len(side)) ** 2
    with _runner(2) as runner:
        _, driver, tasks = _as_for_500(runner, np.inf)
    yield Row(
        f"Workers' time over the driver's, `regular(3, 6)` cut for 500 into {tasks:,} tasks",
        f"driver {driver:.1f} s",
        f"workers {work:,.0f} s",
        work / driver,
        "≥ 500",
    )


def sleepers(_):
    ideal = distrib.regular(3, 6).order ** 2 / FAST_CORE / 64
    with _runner(64) as runner:
        seconds = _as_for_500(runner, FAST_CORE)[0]
    work = "The same graph on 64 workers that sleep for the kernel's time"
    yield Row(work, f"{seconds:.0f} s", f"ideal {ideal:.0f} s", 100 * ideal / seconds, "≥ 90", "%")


def driver(_):
    def cpu():
        children = psutil.Process().children()
        return np.array([time.process_time(), sum(sum(x.cpu_times()[:2]) for x in children)])

    with _runner(2) as runner:
        check(distrib.regular(3, 3)._term, runner, exactly=False, seed=None)
        before = cpu()
        agree(check(distrib.regular(3, 5)._term, runner, exactly=False, seed=None), "the verdict")
        ours, theirs = cpu() - before
    work = "The driver's CPU time beyond start-up, `regular(3, 5)` on two workers"
    yield Row(work, f"{ours:.1f} s", f"workers {theirs:.0f} s", 100 * ours / theirs, "≤ 2.5", "%")
