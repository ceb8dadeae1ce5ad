"""Test hosts, with a real Dask cluster, Slurm or Grid Engine on them. It all needs root.

Each host n0, n1, ... has its own network, name and mounts. They are joined by a bridge in a
further namespace, which has no route to anywhere else. n0 is the login node.
"""

import contextlib
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from helpers import COMMAND, spawn, wait_for

SEARCH = f"{os.environ['PATH']}:/usr/sbin"
GRID_ENGINE = Path("/usr/lib/gridengine")
NEEDED = {
    "ip": "iproute2",
    "nft": "nftables",
    "slurmctld": "slurm-wlm",
    "munged": "munge",
    "mpirun": "openmpi-bin",
}


def why_not():
    """What is missing here, or None."""
    if os.geteuid() != 0:
        return "only root can make test hosts"
    missing = [package for name, package in NEEDED.items() if not shutil.which(name, path=SEARCH)]
    if not all((GRID_ENGINE / name).exists() for name in ("sge_qmaster", "sge_execd")):
        missing.append("gridengine-master, gridengine-exec and gridengine-client")
    return f"the test hosts need Debian's {', '.join(missing)}" if missing else None


def call(*command, check=True):
    """What a command prints. Its output goes to a file, which a daemon may keep open."""
    with tempfile.TemporaryFile("w+") as output:
        done = subprocess.run(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env={**os.environ, "PATH": f"{os.environ['PATH']}:{SEARCH}"},
            timeout=120,
            check=False,
        )
        output.seek(0)
        text = output.read()
    assert not (check and done.returncode), f"{command}: {text}"
    return text


def address(host):
    return f"10.77.0.{10 + host}"


class Hosts:
    """Some hosts, and the faults that can befall them. Closing it ends all that runs on them."""

    def __init__(self, count):
        self.count = count
        self.home = Path(tempfile.mkdtemp(prefix="hosts"))
        self.home.chmod(0o755)
        self._name = f"distrib-{secrets.token_hex(3)}"
        self._holders = []  # a process in each host, which keeps its name and mounts
        self._children = []
        self._undo = contextlib.ExitStack()
        self._log = open(self.home / "log", "wb")  # noqa: SIM115
        try:
            self._wire()
        except BaseException:
            self.close()
            raise

    def _network(self, host):
        return f"{self._name}-{host}"

    def _wire(self):
        table = ["127.0.0.1 localhost", *(f"{address(k)} n{k}" for k in range(self.count))]
        (self.home / "hosts").write_text("\n".join([*table, ""]))
        switch = self._network("switch")
        call("ip", "netns", "add", switch)
        call("ip", "-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
        for host in range(self.count):
            own, port = self._network(host), f"port{host}"
            call("ip", "netns", "add", own)
            peer = "peer", "name", "eth0", "netns", own
            call("ip", "-n", switch, "link", "add", port, "type", "veth", *peer)
            call("ip", "-n", switch, "link", "set", port, "master", "bridge0", "up")
            call("ip", "-n", own, "address", "add", f"{address(host)}/24", "dev", "eth0")
            for device in ("eth0", "lo"):
                call("ip", "-n", own, "link", "set", device, "up")
            setup = f"hostname n{host} && mount --bind $0 /etc/hosts && echo && exec cat"
            enter = "nsenter", f"--net=/run/netns/{own}", "unshare", "--uts", "--mount"
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            holder = subprocess.Popen([*enter, "sh", "-c", setup, self.home / "hosts"], **pipes)
            self._holders.append(holder)
            assert holder.stdout.readline()

    def on(self, host):
        """The words that put a command on a host, in the current folder."""
        holder = str(self._holders[host].pid)
        return ["nsenter", "--target", holder, "--net", "--uts", "--mount", "-W", os.getcwd()]

    def call(self, host, *command, check=True):
        return call(*self.on(host), *command, check=check)

    def start(self, host, *command, **options):
        """Start a server, which lasts until the hosts are closed."""
        words = [*self.on(host), *map(str, command)]
        streams = {"stdin": subprocess.DEVNULL, "stdout": self._log, "stderr": self._log}
        self._children.append(subprocess.Popen(words, **streams, **options))
        return self._children[-1]

    def distrib(self, *arguments, host=0):
        """The command, as a process on a host."""
        return spawn(*arguments, command=[*self.on(host), *COMMAND])

    def processes(self, host, pattern=""):
        """Those on a host whose command lines match a pattern."""
        found = []
        for pid in call("ip", "netns", "pids", self._network(host), check=False).split():
            with contextlib.suppress(psutil.Error, ValueError):
                process = psutil.Process(int(pid))
                if re.search(pattern, " ".join(process.cmdline())):
                    found.append(process)
        return found

    def signal(self, processes, number):
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def freeze(self, processes):
        self.signal(processes, signal.SIGSTOP)
        self._undo.callback(self.signal, processes, signal.SIGCONT)

    def _drop(self, host, sources, condition=""):
        """Make a host drop what some others send it."""
        senders = ", ".join(address(source) for source in sources if source != host)
        self._filter(host, f"iifname eth0 ip saddr {{ {senders} }} {condition} drop")

    def _filter(self, host, rule):
        table = f"table inet fault {{ chain in {{ type filter hook input priority 0; {rule}; }}; }}"
        self.call(host, "nft", table)
        self._undo.callback(self.call, host, "nft", "flush", "ruleset")

    def cut(self, host):
        """Nothing reaches a host, or leaves it."""
        self._drop(host, range(self.count))
        for other in set(range(self.count)) - {host}:
            self._drop(other, [host])

    def split(self, hosts=None):
        """Some hosts, by default all but n0, reach the others but not each other."""
        hosts = hosts or range(1, self.count)
        for host in hosts:
            self._drop(host, hosts)

    def wall_off(self, port):
        """The other hosts may call n0, but n0 may not call them, unless at this port."""
        for host in range(1, self.count):
            self._drop(host, [0], f"tcp dport != {port} tcp flags & (syn | ack) == syn")

    def refuse(self, host, port):
        """A server on a host resets every connection."""
        self._filter(host, f"tcp dport {port} reject with tcp reset")

    def mount(self, host, *arguments):
        """Mount something on one host alone. The last argument is where."""
        self.call(host, "mount", *arguments)
        self._undo.callback(self.call, host, "umount", "--lazy", arguments[-1])

    def heal(self):
        """End every fault."""
        self._undo.close()

    def close(self):
        for name in [*range(self.count), "switch"]:
            for _ in range(2):  # a dying server may have started another
                self.signal(self.processes(name), signal.SIGKILL)
            call("ip", "netns", "delete", self._network(name), check=False)
        for child in self._holders + self._children:
            child.communicate()
        self._log.close()
        shutil.rmtree(self.home, ignore_errors=True)


WORKERS = r"dask_worker|multiprocessing|_clusters\.worker"
"""Matches the processes of Dask's workers and of their nannies."""


class Dask(Hosts):
    """A scheduler on n0, and a worker on each of n1, n2 and n3."""

    ADDRESS, PORT = "tcp://n0:8786", 8786

    def __init__(self):
        super().__init__(4)
        self._servers = {}

    def serve(self, host, **options):
        python = sys.executable, "-m"
        if host == 0:
            command = *python, "distributed.cli.dask_scheduler", "--host", "n0"
        else:
            own = "--no-nanny", "--nthreads", 1, "--local-directory", self.home
            command = *python, "distributed.cli.dask_worker", self.ADDRESS, *own
        self._servers[host] = self.start(host, *command, "--no-dashboard", **options)

    def end(self, host):
        self._servers[host].kill()
        self._servers[host].wait()

    def await_workers(self):
        script = (
            f"import distributed as d; d.Client({self.ADDRESS!r}, timeout=99).wait_for_workers(3)"
        )
        self.call(0, sys.executable, "-c", script)

    def revive(self):
        """Start whatever does not run, and wait until all three workers are there."""
        dead = [
            k for k in range(4) if k not in self._servers or self._servers[k].poll() is not None
        ]
        for host in range(4) if 0 in dead else dead:
            if host in self._servers:
                self.end(host)
            self.serve(host)
        if dead:
            self.await_workers()


class Slurm(Hosts):
    """A controller on n0, and the nodes n1, n2 and n3."""

    KIND, PORT = "slurm", 26818

    def __init__(self, setenv, cpus=2):
        super().__init__(4)
        home = self.home
        (home / "key").touch(0o600)
        (home / "key").write_bytes(os.urandom(128))
        settings = {
            "ClusterName": "hosts",
            "SlurmctldHost": "n0",
            "SlurmdPort": self.PORT,
            "SlurmUser": "root",
            "AuthInfo": f"socket={home}/socket",
            "StateSaveLocation": home,
            "SlurmdSpoolDir": home / "spool-%n",
            "SlurmctldPidFile": home / "controller.pid",
            "SlurmdPidFile": home / "%n.pid",
            "ProctrackType": "proctrack/linuxproc",
            "TaskPlugin": "task/none",
            "MpiDefault": "none",
            "MailProg": "/bin/true",
            "SelectType": "select/cons_tres",
            "SelectTypeParameters": "CR_Core_Memory,CR_LLN",  # a job goes to the least loaded node
            "SchedulerParameters": "sched_interval=1,batch_sched_delay=0",
            "SlurmdParameters": "config_overrides",
            "MessageTimeout": 5,
            "ReturnToService": 2,
            "KillWait": 5,
            "NodeName": f"n[1-3] CPUs={cpus} RealMemory=8000",
            "PartitionName": "debug Nodes=n[1-3] Default=YES",
        }
        (home / "slurm.conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
        setenv("SLURM_CONF", str(home / "slurm.conf"))
        files = {"socket": "socket", "key-file": "key", "pid-file": "munge", "seed-file": "seed"}
        options = [f"--{option}={home / name}" for option, name in files.items()]
        self.start(0, shutil.which("munged", path=SEARCH), "--foreground", *options)
        wait_for((home / "socket").exists)
        self.start_controller("-c")
        for host in (1, 2, 3):
            (home / f"spool-n{host}").mkdir()
            self.start(host, shutil.which("slurmd", path=SEARCH), "-D", "-c", "-N", f"n{host}")
        self.await_nodes()

    def start_controller(self, *options):
        self._controller = self.start(0, shutil.which("slurmctld", path=SEARCH), "-D", *options)

    def await_nodes(self):
        sizes = "sinfo", "--noheader", "--format", "%D %t"
        wait_for(lambda: self.call(0, *sizes, check=False) == "3 idle\n", 200)

    @contextlib.contextmanager
    def without_controller(self):
        self._controller.terminate()
        self._controller.wait()
        try:
            yield
        finally:
            self.start_controller()
            wait_for(lambda: "UP" in self.call(0, "scontrol", "ping", check=False))

    def in_allocation(self, script, *options):
        """A shell script as a job on all three nodes. It is a process that lasts as long."""
        Path("script.sh").write_text(f'#!/bin/bash\ndistrib="{" ".join(COMMAND)}"\n{script}\n')
        logs = "--output=out", "--error=err"
        command = [*self.on(0), "sbatch", "--wait", "--nodes=3", "--mem=2G", *logs, *options]
        return spawn("script.sh", command=command)

    def queue(self):
        return self.call(0, "squeue", "--noheader", "--format", "%i").split()

    def clear(self):
        self.call(0, "scancel", "--partition=debug")


class GridEngine(Hosts):
    """A master on n0, and two slots on each of n1, n2 and n3."""

    KIND = "sge"

    def __init__(self, setenv):
        super().__init__(4)
        root, share = self.home, Path("/usr/share/gridengine")
        self.common = root / "default" / "common"
        for folder in (self.common, root / "db", root / "qmaster", root / "execd"):
            folder.mkdir(parents=True)
        for installed in Path("/var/lib/gridengine").glob("[blu]*"):  # bin, lib, util and utilbin
            (root / installed.name).symlink_to(installed)
        setenv("SGE_ROOT", str(root))
        setenv("SGE_CELL", "default")
        (self.common / "act_qmaster").write_text("n0\n")
        spools = {"spooling_params": root / "db", "qmaster_spool_dir": root / "qmaster"}
        bootstrap = (share / "default-bootstrap").read_text()
        shutil.copy(self._file(bootstrap, admin_user="none", **spools), self.common / "bootstrap")
        settings = self._file(
            (share / "default-configuration").read_text(),
            execd_spool_dir=root / "execd",
            min_uid=0,
            min_gid=0,
            mailer="/bin/true",
            load_report_time="00:00:05",
        )
        self.call(0, GRID_ENGINE / "spoolinit", "berkeleydb", "libspoolb", root / "db", "init")
        for kind, source in [
            ("configuration", settings),
            ("complexes", share / "util/resources/centry"),
            ("usersets", share / "util/resources/usersets"),
            ("managers", "root"),
        ]:
            self.call(0, GRID_ENGINE / "spooldefaults", kind, source)
        self.call(0, GRID_ENGINE / "sge_qmaster")
        wait_for(lambda: self.call(0, "qconf", "-sh", check=False).startswith("n0"))
        self._configure()

    def _file(self, template, **changes):
        """A file of settings, one to a line, with some of them changed."""
        for key, value in changes.items():
            template = re.sub(rf"(?m)^{key}\s.*", f"{key} {value}", template)
        (path := self.home / secrets.token_hex(4)).write_text(template)
        return path

    def _configure(self):
        def qconf(*arguments):
            return self.call(0, "qconf", *arguments)

        qconf("-as", "n0,n1,n2,n3")
        qconf("-ah", "n1,n2,n3")
        qconf("-Msconf", self._file(qconf("-ssconf"), schedule_interval="0:0:1"))
        unset = "user_lists xuser_lists start_proc_args stop_proc_args qsort_args".split()  # noqa: SIM905
        parallel = {
            "pe_name": "smp",
            "slots": 99,
            "allocation_rule": "$pe_slots",
            "control_slaves": "FALSE",
            "job_is_first_task": "TRUE",
            "urgency_slots": "min",
            "accounting_summary": "FALSE",
            **dict.fromkeys(unset, "NONE"),
        }
        qconf("-Ap", self._file("".join(f"{k} {v}\n" for k, v in parallel.items())))
        for host in (1, 2, 3):
            self.call(host, GRID_ENGINE / "sge_execd")
        queue = {"qname": "all.q", "hostlist": "n1 n2 n3", "slots": 2, "pe_list": "smp"}
        qconf("-Aq", self._file(qconf("-sq"), load_thresholds="NONE", **queue))
        self.await_nodes()

    def await_nodes(self):
        def free_slots():
            summary = self.call(0, "qstat", "-g", "c").splitlines()[-1].split()
            return summary[4:5]  # under AVAIL

        wait_for(lambda: free_slots() == ["6"], 200)

    def queue(self):
        return re.findall(r"job_number>(\d+)", self.call(0, "qstat", "-xml", "-s", "a"))

    def clear(self):
        self.call(0, "qdel", "-f", "-u", "root", check=False)
