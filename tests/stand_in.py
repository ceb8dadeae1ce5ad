"""Plays every command of the five batch systems, after their manuals. It starts no job.

Its queue and its faults are in the file `queue` beside the folder that it is linked into.
Each listing adds a line to `queue.listings`.
"""

import fcntl
import json
import os
import re
import sys
import time

SUBMITTING = "sbatch", "qsub", "bsub", "condor_submit"
CANCELLING = "scancel", "qdel", "bkill", "condor_rm"
UNUSED = "sinfo", "qconf"  # They know of no limit.
COMMANDS = *SUBMITTING, *CANCELLING, "squeue", "qstat", "bjobs", "condor_q", *UNUSED

ANNOUNCEMENTS = {
    "slurm": "Submitted batch job {id}",
    "sge": 'Your job {id} ("{name}") has been submitted',
    "pbs": "{id}.head",
    "lsf": "Job <{id}> is submitted to default queue <normal>.",
    "htcondor": "Submitting job(s).\n1 job(s) submitted to cluster {id}.",
}
WAITING = {"slurm": "PENDING", "sge": "qw", "pbs": "Q", "lsf": "PEND", "htcondor": "1 undefined"}
ROWS = {
    "squeue": "{id}|{state}|None|{name}|/logs/{name}.sh",
    "sge": "<job_list><JB_job_number>{id}</JB_job_number><state>{state}</state></job_list>",
    "sge -j": "=====\njob_number: {id}\nscript_file: {name}.sh\n{details}",
    "pbs": "{id}.he* {name:.16} me 0 {state} main",
    "pbs -f": "Job Id: {id}.head\n    Job_Name = {name:.9}\n\t{rest}\n    {details}",
    "bjobs": "{id} me {state} normal login - {name} Jan 1 00:00",
    "condor_q": "{id} {state} undefined",
    "condor_q Cmd": "{id} /logs/{name}.sh",
}


def submit(queue, arguments):
    name = re.search(r"distrib-\w+-\w+-\w+", " ".join(arguments) or sys.stdin.read())[0]
    job = {"id": str(100 + len(queue["jobs"])), "name": name}
    queue["jobs"].append(job)
    announcement = queue.get("announcement", ANNOUNCEMENTS[queue["kind"]])
    print(queue.get("notice", "") + announcement.format(**job))


def row(queue, command, arguments):
    key = queue["kind"] if command == "qstat" else command
    return ROWS[" ".join([key, *{"-j", "-f", "Cmd"}.intersection(arguments)])]


def answer(queue, command, arguments):
    is_here = all(word in " ".join(arguments) for word in queue.get("site", []))
    if command in SUBMITTING:
        submit(queue, arguments)
    elif queue.get("down") or (command in CANCELLING and queue.get("deaf")):
        sys.exit("Unable to contact the server")
    elif command in CANCELLING and is_here:
        queue["cancelled"] += [re.match(r"\d+", x)[0] for x in arguments if x[0].isdigit()]
    elif is_here and not queue.get("lagging"):
        state = {
            "state": queue.get("state", WAITING[queue["kind"]]),
            "details": queue.get("details"),
        }
        for job in queue["jobs"]:
            if job["id"] not in queue["cancelled"]:
                print(row(queue, command, arguments).format(rest=job["name"][9:], **job, **state))


if __name__ == "__main__":
    folder, command = os.path.split(sys.argv[0])
    path = f"{folder}/../queue"
    if command in UNUSED:
        sys.exit()
    with open(sys.argv[0]) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with open(path) as file:
            queue = json.load(file)
        answer(queue, command, sys.argv[1:])
        if command in SUBMITTING + CANCELLING:
            with open(f"{path}.new", "w") as file:
                json.dump(queue, file)
            os.replace(f"{path}.new", path)
        else:
            with open(f"{path}.listings", "a") as file:
                print(command, file=file)
    if command in SUBMITTING:
        sys.stdout.flush()
        time.sleep(queue.get("hangs", 0))
        sys.exit(queue.get("complaint"))
