"""A real Slurm of one node and four CPUs, on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from helpers import wait_for

SEARCH = f"{os.environ['PATH']}:/usr/sbin"


def why_not():
    """What is missing here, or None."""
    if not all(
        shutil.which(name, path=SEARCH) for name in ("slurmctld", "slurmd", "sbatch", "munged")
    ):
        return "Slurm is not installed (Debian: slurm-wlm and munge)"
    if os.geteuid() != 0:
        return "only root can start the Slurm that the tests use"
    if socket.gethostbyname(socket.gethostname()) != "127.0.0.1":
        return "Slurm listens at this machine's name, which is not 127.0.0.1"
    return None


def ask(*command):
    return subprocess.run(
        command, capture_output=True, text=True, timeout=30, check=False
    ).stdout.split()


def queue(*options):
    return ask("squeue", "--noheader", "--format", "%i", *options)


def _free_ports():
    with (
        socket.create_server(("127.0.0.1", 0)) as one,
        socket.create_server(("127.0.0.1", 0)) as two,
    ):
        return one.getsockname()[1], two.getsockname()[1]


def _settings(home):
    controller, node = _free_ports()
    return {
        "ClusterName": "tests",
        "SlurmctldHost": "localhost(127.0.0.1)",
        "SlurmctldPort": controller,
        "SlurmdPort": node,
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",  # else they listen everywhere
        "SlurmUser": "root",
        "AuthInfo": f"socket={home}/socket",
        "StateSaveLocation": home,
        "SlurmdSpoolDir": home / "spool",
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmdPidFile": home / "node.pid",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "MpiDefault": "none",
        "MailProg": "/bin/true",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_Core_Memory",
        "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
        "SlurmdParameters": "config_overrides",
        "ReturnToService": 2,
        "KillWait": 5,
        "NodeName": "localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000",
        "PartitionName": "debug Nodes=ALL Default=YES\nPartitionName=short Nodes=ALL MaxTime=2",
    }


@contextlib.contextmanager
def running(setenv):
    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        home.chmod(0o755)
        (home / "spool").mkdir()
        (home / "key").touch(0o600)
        (home / "key").write_bytes(os.urandom(128))
        (home / "slurm.conf").write_text("".join(f"{k}={v}\n" for k, v in _settings(home).items()))
        setenv("SLURM_CONF", str(home / "slurm.conf"))
        log = stack.enter_context(open(home / "log", "wb"))

        def start(name, *options):
            process = stack.enter_context(
                subprocess.Popen(
                    [shutil.which(name, path=SEARCH), *options], stdout=log, stderr=log
                )
            )
            stack.callback(process.terminate)

        files = {
            "socket": "socket",
            "key-file": "key",
            "pid-file": "munge.pid",
            "seed-file": "seed",
        }
        start(
            "munged",
            "--foreground",
            "--origin=127.0.0.1",
            *(f"--{k}={home / v}" for k, v in files.items()),
        )
        wait_for((home / "socket").exists, 20)
        start("slurmctld", "-D", "-c")
        start("slurmd", "-D", "-c", "-N", "localhost")
        wait_for(lambda: ask("sinfo", "--noheader", "--format", "%t") == ["idle"], 60)
        yield
