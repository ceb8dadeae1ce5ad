"""The logs that a scheduler keeps of batch jobs."""

from __future__ import annotations

import re
from pathlib import Path

from distrib._clusters.ledger import BatchJob

_QUOTED = 300  # characters


def log_ending(job: BatchJob, folder: Path) -> str:
    """Where a job's log is, and how it ends."""
    number = re.split(r"\D", job.id or "")[0] or "none"
    # A log's name starts with the job's name, or has its number: worker-12.out, x.o12, 12.OU.
    pattern = rf"^{re.escape(job.name)}-|(^|worker-|\.[oe]){number}(\.|$)"
    logs = [path for path in folder.glob("*") if re.search(pattern, path.name)]
    if not logs:
        return f"It left no log in {folder}: check that the nodes can see that folder."
    fullest = max(logs, key=lambda path: path.stat().st_size)
    lines = fullest.read_text(errors="replace").strip().splitlines()
    if not lines:
        return f"Its log is {fullest}"
    return f"Its log is {fullest}, and ends: {lines[-1][:_QUOTED]}"
