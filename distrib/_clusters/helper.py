"""What a driver's launcher starts on the nodes: `python -m ... FOLDER [WORKERS]`."""

import signal
import sys
from pathlib import Path

from distrib._base.errors import DistribError
from distrib._clusters import allocation
from distrib._clusters.meeting import Meeting


def main(folder: str, workers: str | None = None) -> None:
    for warning in allocation.WARNINGS:  # They are meant for the driver.
        signal.signal(warning, signal.SIG_IGN)
    if not Path(folder).is_dir():
        sys.exit(f"A node cannot see {folder}. Run this in a folder that all nodes share.")
    try:
        Meeting(Path(folder)).serve(int(workers) if workers else allocation.fair_workers())
    except DistribError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
