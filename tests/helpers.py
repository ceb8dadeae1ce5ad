"""Running the command, and looking at what it leaves."""

import contextlib
import json
import signal
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import reference
from typer.testing import CliRunner

import distrib
from distrib._cli import app
from distrib._families import RECIPES
from distrib._matrices import codes
from distrib._matrices.node import Dense
from distrib._recipes.sources import Source
from distrib._recipes.term import Term

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PROMISED = {line for x in DATA.glob("interface*.txt") for line in x.read_text().splitlines()}
# A new recipe is pinned when it is released, so that adding one touches no test.
UNRELEASED = set(RECIPES) - PROMISED if ".dev" in distrib.__version__ else set()
COMMAND = [sys.executable, "-m", "distrib"]
SPAWNED = []  # by the test that is running
WITHOUT_FLOCK = """
import errno, fcntl, distrib._cli as cli
def refuse(*_):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = refuse
cli.main()
"""


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        (only,) = self.objects
        return only


def cli(*arguments, status=0):
    """The command, in this process."""
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert "Traceback" not in done.stderr, done.stderr
    assert status in (None, done.exit_code), done.stdout + done.stderr
    return Result(done.exit_code, done.stdout, done.stderr)


def spawn(*arguments, command=COMMAND, **options):
    """The command, as a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    SPAWNED.append(subprocess.Popen([*command, *map(str, arguments)], **pipes, **options))
    return SPAWNED[-1]


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    assert "Traceback" not in err, err
    assert status in (None, process.returncode), out + err
    return Result(process.returncode, out, err)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return found


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def while_alive(question, processes):
    """The answers of the processes that have not ended meanwhile, in one list."""
    answers = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            answers += question(process)
    return answers


def listening(processes):
    """The addresses that some processes, or their children, listen on."""
    family = while_alive(lambda each: [each, *each.children(recursive=True)], processes)
    sockets = while_alive(psutil.Process.net_connections, family)
    return {each.laddr for each in sockets if each.status == "LISTEN"}


def workers_of(process):
    """A command's live workers. Its other children, such as a library's `uname`, come and go."""

    def if_worker(child):
        return [child] if "distrib._clusters.worker" in " ".join(child.cmdline()) else []

    return while_alive(if_worker, psutil.Process(process.pid).children())


@contextlib.contextmanager
def paused(process):
    """Keep a command from finishing while the test takes its time."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def checkpoints():
    return list(Path("checkpoints").glob("*.npz"))


def snapshot(folder):
    """Every file below a folder, with its contents. A running job may rename one meanwhile."""
    files = {}
    for path in Path(folder).rglob("*"):
        with contextlib.suppress(FileNotFoundError):
            if path.is_file():
                files[str(path.relative_to(folder))] = path.read_bytes()
    return files


def shards(store):
    return sorted(p for p in Path(store).glob("matrix/c/*/*") if p.suffix != ".partial")


def dense(recipe):
    """The reference's version of a recipe that the tests themselves wrote."""
    return eval(recipe, {**vars(reference), "i": 1j, **{x: x for x in "abcd"}})


def coefficients(matrix):
    """A lazy matrix as the reference holds it: an array, or one for each variable."""
    if not matrix.variables:
        return np.asarray(matrix)
    zeros = dict.fromkeys(matrix.variables, 0)
    constant = np.asarray(distrib.evaluate(matrix, **zeros))
    parts = {x: np.asarray(distrib.evaluate(matrix, **{**zeros, x: 1})) - constant for x in zeros}
    return parts | ({"1": constant} if constant.any() else {})


def tally(sums):
    return dict(Counter(complex(x) for x in sums))


def measured(sums):
    return {complex(value): count for value, count in sums.items()}


def scrambled(matrix, seed):
    """An equivalent matrix: rows and columns permuted, and multiplied by units of its kind."""
    rng, x = np.random.default_rng(seed), np.asarray(matrix)
    rows, columns = rng.choice([1, -1, 1j, -1j] if np.iscomplexobj(x) else [1, -1], (2, len(x)))
    return rows[:, None] * x[rng.permutation(len(x))][:, rng.permutation(len(x))] * columns


def entries_of(matrix):
    """The codes of an array or a recipe."""
    return distrib.open(matrix)._term.node.whole()


def design(parts):
    entries = np.full(next(iter(parts.values())).shape, codes.ZERO)
    for name, part in parts.items():
        for e, unit in enumerate(codes.UNITS):
            entries[part == unit] = codes.SYMBOLS[name] + e
    source = Source()
    source.call, source.node = 'file("a design")', Dense(entries)
    return distrib.Matrix(Term.of(source))
