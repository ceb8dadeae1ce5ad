"""Run the benchmarks that are named, or all of them, and print a Markdown table."""

import sys
import tempfile
from pathlib import Path

import threadpoolctl

from benchmarks import (
    algebra,
    exact,
    faults,
    graphs,
    large,
    scaling,
    shared,
    stores,
    sweeps,
    symmetry,
    transforms,
)

ALL = [
    transforms.transform,
    transforms.rotations,
    exact.kernel,
    exact.whole,
    exact.proofs,
    exact.translations,
    exact.symbolic,
    stores.against_dask,
    stores.writing,
    stores.reading,
    stores.families,
    stores.designs,
    stores.catalogue,
    algebra.recursion,
    algebra.gram,
    shared.sharing,
    shared.disk,
    graphs.ceiling,
    graphs.sleepers,
    graphs.driver,
    faults.cut_host,
    faults.faults,
    faults.turns,
    sweeps.sweeps,
    symmetry.classes,
    symmetry.excess,
    symmetry.switchings,
    scaling.workers,
    scaling.orders,
    scaling.start,
    scaling.first_run,
    large.large,
]

by_name = {benchmark.__name__: benchmark for benchmark in ALL}
if unknown := set(sys.argv[1:]) - by_name.keys():
    sys.exit(f"There is no benchmark {min(unknown)}. The choices are {', '.join(by_name)}.")
libraries = {
    f"{x['internal_api']} {x['version']} ({x.get('architecture')})"
    for x in threadpoolctl.threadpool_info()
    if x["user_api"] == "blas"
}
print(f"BLAS: {', '.join(sorted(libraries))}\n")
print("| Work | distrib | Baseline | Result | Target |\n|---|---|---|---|---|")
for name in sys.argv[1:] or by_name:
    with tempfile.TemporaryDirectory() as folder:
        for row in by_name[name](Path(folder)):
            print(row, flush=True)
