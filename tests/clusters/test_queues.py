"""Queues that lag, chatter, hang or lie on another server, as stand-in commands play them."""

import json
import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import dask
import pytest
import stand_in
from helpers import cli, finish, spawn, wait_for

from distrib._jobs.record import Origin, Record, RunState

KINDS = list(stand_in.ANNOUNCEMENTS)


def change(**faults):
    Path("queue").write_text(json.dumps({**json.loads(Path("queue").read_text()), **faults}))


@pytest.fixture
def play(tmp_path, monkeypatch):
    def start(kind, *lines, **faults):
        Path("bin").mkdir()
        Path("stand-in").write_text(
            f"#!{sys.executable} -IS\n{Path(stand_in.__file__).read_text()}"
        )
        Path("stand-in").chmod(0o755)
        for name in stand_in.COMMANDS:
            Path("bin", name).symlink_to(tmp_path / "stand-in")
        monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
        Path("queue").write_text(json.dumps({"kind": kind, "jobs": [], "cancelled": [], **faults}))
        table = f'[cluster]\nkind = "{kind}"\ninterface = "lo"'
        Path("job.toml").write_text("\n".join(['[[matrix]]\nrecipe = "paley1(3)"', table, *lines]))

    return start


def submitted_and_cancelled():
    queue = json.loads(Path("queue").read_text())
    return [job["id"] for job in queue["jobs"]], sorted(set(queue["cancelled"]))


def listings():
    path = Path("queue.listings")
    return len(path.read_text().splitlines()) if path.exists() else 0


def state():
    return cli("status", "--json").json["state"]


def follow_and_cancel():
    """Submit a driver, find it, and end it and nothing else."""
    assert cli("submit", "job.toml", "--json").json["driver"].startswith("100")
    assert "Waiting in the queue" in cli("status").out
    cli("cancel")
    assert submitted_and_cancelled() == (["100"], ["100"])
    assert state() == "cancelled"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("notice", ["Job 7 of 12: down from 2026.12.24\n42\n", "echo"])
def test_a_sites_notice_is_not_taken_for_the_id(play, kind, notice):
    if notice == "echo":  # it quotes an earlier job, in the scheduler's own words
        notice = stand_in.ANNOUNCEMENTS[kind].format(id=42, name="thesis") + "\n"
    play(kind, notice=notice)
    follow_and_cancel()


@pytest.mark.parametrize("kind", KINDS)
def test_a_job_is_found_though_its_command_has_lost_the_answer(play, kind):
    play(kind, announcement="", complaint="Socket timed out on send/recv operation")
    follow_and_cancel()


def test_a_job_is_found_though_its_command_hangs(play, monkeypatch):
    play("slurm", announcement="", hangs=600)
    with monkeypatch.context() as patch:
        patch.setenv("DISTRIB_TIMEOUT_COMMAND", "3")
        assert cli("submit", "job.toml", "--json").json["driver"] == "100"
    assert cli("cancel", "--json").json["cancelled"] == ["100"]


def test_a_job_that_appears_only_later_can_still_be_cancelled(play, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_LISTING", "0.2")
    play("slurm", announcement="Thank you.", lagging=True)
    assert "has not confirmed the job" in cli("submit", "job.toml", status=3).err
    change(lagging=False)
    assert state() == "queued"
    assert cli("cancel", "--json").json["cancelled"] == ["100"]


def test_submissions_are_bounded_though_no_job_is_ever_listed(play, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_LISTING", "0.1")
    play("lsf", lagging=True)
    finish(spawn("run", "job.toml"), 3)
    assert submitted_and_cancelled() == (["100", "101", "102"],) * 2


def test_a_worker_job_that_is_not_listed_yet_is_neither_replaced_nor_left(play, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_LISTING", "3600")
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "1")
    play("lsf", lagging=True)
    process = spawn("run", "job.toml")
    wait_for(lambda: listings() >= 3 or process.poll() is not None)  # so it has acted on two
    assert submitted_and_cancelled() == (["100"], [])
    wait_for(lambda: "job 100 (not listed)" in (cli("status", "--json").json["message"] or ""))
    process.terminate()
    assert "waiting for worker job 100 (not listed)" in finish(process, 3).err
    assert submitted_and_cancelled() == (["100"], ["100"])


def test_a_driver_that_is_not_listed_yet_is_queued_and_can_be_cancelled(play, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_LISTING", "3600")
    play("lsf", lagging=True)
    cli("submit", "job.toml")
    assert state() == "queued"
    assert "already" in cli("submit", "job.toml", status=2).err
    cli("cancel")
    assert submitted_and_cancelled() == (["100"], ["100"])
    assert state() == "cancelled"


@pytest.mark.parametrize("kind", KINDS)
def test_cancel_fails_while_the_scheduler_is_down(play, kind):
    play(kind)
    cli("submit", "job.toml")
    change(down=True)
    assert "Unable to contact" in cli("cancel", status=3).err
    assert "does not answer" in cli("status").out
    assert state() == "queued"
    change(down=False)
    assert len(cli("cancel", "--json").json["cancelled"]) == 1


def test_cancel_fails_if_its_requests_are_refused(play, monkeypatch):
    play("slurm", deaf=True)
    cli("submit", "job.toml")
    monkeypatch.setenv("DISTRIB_TIMEOUT_COMMAND", "2")
    assert "100" in cli("cancel", status=3).err
    assert submitted_and_cancelled() == (["100"], [])


def test_a_driver_says_which_jobs_it_could_not_cancel(play):
    play("slurm", deaf=True)
    process = spawn("run", "job.toml")
    assert "Waiting in the queue" in process.stderr.readline()
    process.terminate()
    assert "may still be in the queue (100)" in finish(process, 3).err
    change(deaf=False)
    assert cli("cancel", "--json").json["cancelled"] == ["100"]


def test_a_job_on_another_slurm_cluster(play):
    play("slurm", announcement="Submitted batch job {id} on cluster far", site=["--clusters=far"])
    follow_and_cancel()


def test_a_job_on_another_pbs_server(play):
    play("pbs", 'queue = "main@far"', announcement="{id}.far", site=["100.far@far"])
    follow_and_cancel()


def test_a_job_on_another_htcondor_server_is_followed_without_the_setting(play):
    play("htcondor", site=["-name far", "-pool there"])
    options = ["-remote", "far", "-spool", "-pool", "there"]
    with dask.config.set({"jobqueue.htcondor.submit-command-extra": options}):
        cli("submit", "job.toml")
    assert cli("cancel", "--json").json["cancelled"] == ["100"]
    assert submitted_and_cancelled() == (["100"], ["100"])


@pytest.mark.parametrize("kind", KINDS)
def test_an_id_that_another_job_has_taken_is_left_alone(play, kind):
    play(kind)
    cli("submit", "job.toml")
    ledger = Record.of("job.toml").ledger
    ledger.enter(replace(*ledger.jobs(), submitted=time.time() - 10**7))
    assert state() == "queued"
    change(jobs=[{"id": "100", "name": "thesis"}])
    assert state() == "stopped"
    assert cli("cancel", "--json").json["cancelled"] == []
    assert submitted_and_cancelled() == (["100"], [])


@pytest.mark.parametrize(
    ("kind", "word", "details", "reason"),
    [
        ("sge", "Eqw", "error reason    1:  can't chdir to /nowhere", "can't chdir to /nowhere"),
        ("htcondor", "5 6 No such file", "", "No such file"),
        ("pbs", "H", "Hold_Types = s\n    comment = job held, too many failed", "too many failed"),
    ],
)
def test_a_job_that_can_never_start_is_explained_and_deleted(play, kind, word, details, reason):
    play(kind, state=word, details=details)
    assert reason in finish(spawn("run", "job.toml"), 3).err
    assert submitted_and_cancelled() == (["100"], ["100"])
    cli("submit", "job.toml")
    assert reason in cli("status").out
    cli("cancel")
    assert submitted_and_cancelled() == (["100", "101"], ["100", "101"])


@pytest.mark.parametrize("details", ["Hold_Types = u", "Hold_Types = s\n    depend = afterok:9"])
def test_a_pbs_job_may_be_held_on_purpose(play, details):
    play("pbs", state="H", details=details)
    cli("submit", "job.toml")
    assert cli("status", "--json").json["message"] == "Waiting in the queue (it is held)."


def test_a_run_on_another_login_node_is_known_by_its_heartbeat(play):
    def beat(age):
        holder = {"host": "login2", "written": time.time() - age}
        (record.folder / "driver.lease").write_text(json.dumps(holder))
        return cli("status", "--json").json

    play("slurm")
    with (record := Record.of("job.toml")).held("submitter", print):
        record.begin(Origin("job.toml", ".", "slurm"), "")
        record.save_state(RunState("running"))
    assert beat(0)["state"] == "running"
    assert "already" in cli("run", "job.toml", status=2).err
    assert "The driver on login2 has given no sign of life" in beat(40)["message"]
    assert beat(600)["state"] == "stopped"


def test_the_jobs_of_a_run_of_release_1_1_are_followed(play):
    (folder := Record.of("job.toml").folder).mkdir(parents=True)
    play("lsf", jobs=[{"id": "100", "name": "driver"}, {"id": "101", "name": "worker"}])
    origin = {"job_file": "job.toml", "logs": ".", "kind": "lsf", "driver": "100"}
    (folder / "submission.json").write_text(json.dumps(origin))
    (folder / "workers.json").write_text('{"101": "queued"}')
    assert cli("status", "--json").json["workers"] == {"101": "queued"}
    assert sorted(cli("cancel", "--json").json["cancelled"]) == ["100", "101"]


@pytest.mark.parametrize("was_cancelled", [False, True])
def test_a_driver_that_is_put_back_in_the_queue_is_live(play, was_cancelled):
    play("slurm")
    cli("submit", "job.toml")
    if was_cancelled:
        cli("cancel")
        change(cancelled=[])
    Record.of("job.toml").save_state(RunState("stopped", exit_status=3))
    assert state() == "queued"
    assert "already" in cli("submit", "job.toml", status=2).err
    cli("cancel")
    assert submitted_and_cancelled() == (["100"], ["100"])


def test_a_driver_that_appears_after_the_next_submission_is_not_forgotten(play, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_LISTING", "0.001")
    play("slurm", announcement="Thank you.", lagging=True)
    cli("submit", "job.toml", status=3)
    change(announcement=stand_in.ANNOUNCEMENTS["slurm"])
    cli("submit", "job.toml")
    change(lagging=False)
    assert cli("status", "--json").json["driver"] == "101"
    change(cancelled=["101"])
    assert cli("status", "--json").json["driver"] == "100"
    assert cli("cancel", "--json").json["cancelled"] == ["100"]
    assert submitted_and_cancelled() == (["100", "101"],) * 2


def test_a_new_run_cancels_a_driver_that_lingers(play):
    play("slurm", state="RUNNING")
    cli("submit", "job.toml")
    Record.of("job.toml").save_state(RunState("stopped", exit_status=3))
    cli("submit", "job.toml")
    assert submitted_and_cancelled() == (["100", "101"], ["100"])


def test_a_pbs_job_that_can_never_run_names_the_key(play):
    play("pbs", details="comment = Can Never Run: Insufficient amount of resource: ncpus")
    assert "fewer `cores`" in cli("submit", "job.toml", status=2).err
    assert "Can Never Run" in finish(spawn("run", "job.toml"), 3).err
    assert submitted_and_cancelled() == (["100", "101"],) * 2


def test_a_driver_that_never_began_is_explained(play):
    play("slurm", state="FAILED")
    logs = cli("submit", "job.toml", "--json").json["logs"]
    (driver,) = Record.of("job.toml").ledger.jobs()
    Path(logs, f"{driver.name}-100.err").write_text("python: No such file or directory")
    message = cli("status", "--json").json["message"]
    assert "`jobqueue.KIND.python`" in message
    assert message.endswith("python: No such file or directory")
