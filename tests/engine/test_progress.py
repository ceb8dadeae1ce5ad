"""What the library shows of long work: in a terminal, in a notebook, and in a pipe."""

import contextlib
import os
import pty
import subprocess
import sys

import pytest
from jupyter_client import KernelManager

# Whatever the machine's speed, the first task outlasts the quiet time.
SLOW = """
from distrib._engine import pace
pace._FIRST = pace.DRIVER_SECONDS = 0  # one unit a round
import time, distrib
from distrib._matrices.node import Node
tiles = Node.tiles
def slowly(self, rows, columns, *rest):
    time.sleep(1.1 if rows.start == columns.start == 0 else 0)
    return tiles(self, rows, columns, *rest)
Node.tiles = slowly
assert distrib.check("sylvester(12)", {})
"""


def in_a_pipe(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return done.stdout + done.stderr


def in_a_terminal(code):
    ours, theirs = pty.openpty()
    environment, shown = {**os.environ, "TERM": "xterm", "PYTHONUTF8": "1"}, b""
    with subprocess.Popen([sys.executable, "-c", code], stderr=theirs, env=environment) as process:
        os.close(theirs)
        with open(ours, "rb", buffering=0) as screen, contextlib.suppress(OSError):
            while piece := screen.read(4096):
                shown += piece
    assert process.returncode == 0, shown
    return shown.decode()


def in_a_notebook(code):
    manager, outputs = KernelManager(ip="127.0.0.1"), []
    manager.start_kernel()
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(120)
        reply = client.execute_interactive(code, output_hook=outputs.append, timeout=240)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok", reply
    assert sum(each["msg_type"] == "display_data" for each in outputs) <= 1  # redrawn in place
    contents = [each["content"] for each in outputs]
    return "".join(x.get("text") or x.get("data", {}).get("text/plain", "") for x in contents)


@pytest.mark.parametrize(
    ("place", "option", "bar"),
    [(in_a_terminal, "", "━"), (in_a_notebook, "", "█"), (in_a_pipe, "progress=True", "")],
)
def test_long_work_shows_its_progress(place, option, bar):
    shown = place(SLOW.format(option))
    assert bar in shown
    assert "sums " in shown
    assert "100%" in shown


@pytest.mark.parametrize(
    ("place", "option"),
    [(in_a_terminal, "progress=False"), (in_a_notebook, "progress=False"), (in_a_pipe, "")],
)
def test_progress_can_be_off(place, option):
    assert place(SLOW.format(option)) == ""
