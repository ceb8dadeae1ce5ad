"""Stores with shared chunks, against plain ones."""

import json
import shutil

import zarr

import distrib
from benchmarks.large import watched
from benchmarks.measure import Row, agree, command, cores, timed

PRODUCTS = [
    *("biregular(3, 3)", "cod(7, 2)", "twin_excess(17)", "regular_real(17)", "sylvester(17)"),
    *("kron(paley1(499), paley1(251))", "kron(paley1(30011), sylvester(2))"),
    *("kron(skew_regular(47), paley1(59))", "kron(skew_regular(101), paley1(11))"),
]


def _run(folder, *words):
    """The time of a command, what it prints, and the memory of its largest process."""
    output, seconds, *peaks = watched(folder, [*words, "--json"])
    data = json.loads(output)
    agree(data.get("ok", True), " ".join(words))
    return seconds, data, max(peaks)


def _one_entry(store):
    seconds, _ = timed(lambda: zarr.open_array(store / "matrix", mode="r")[70_000, 90_000], 20)
    return seconds


def sharing(folder):
    distrib.check(distrib.build("regular(3, 3)", folder / "warm"), exact=True)  # to compile
    with cores(2):
        building, built, _ = _run(folder, "build", "regular(7, 2)", "plain", "--no-share")
        checking, wanted, _ = _run(folder, "check", "plain")
        plain = building + checking
        baseline = (
            f"`regular(7, 2)` with `--no-share`: {plain:.1f} s, {built['bytes'] / 1e6:.0f} MB"
        )
        plain_entry = _one_entry(folder / "plain")
        for recipe, groups, target in [
            ("regular(7, 2)", [["build", "check"]], "≤ 0.33"),
            ("regular(7, 3)", [["build"], ["check"], ["check --exact"]], "≤ 1"),
            ("regular(67, 1)", [["build", "check --exact"]], "≤ 20"),
        ]:
            for names in groups:
                runs = [
                    _run(folder, *([name, recipe] if name == "build" else name.split()), "s")
                    for name in names
                ]
                times, (*_, last), peaks = zip(*runs, strict=True)
                if recipe == wanted["recipe"]:
                    agree(last["row_sums"] == wanted["row_sums"], recipe)
                size = command("info", folder / "s", "--json")[1]["bytes"]
                ours = f"{sum(times):.1f} s, {size / 1e6:.3g} MB, memory {max(peaks) / 1e6:.0f} MB"
                work = f"{' and '.join(names)}, `{recipe}`"
                yield Row(work, ours, baseline, sum(times) / plain, target)
            entry = _one_entry(folder / "s")
            times = f"{1000 * entry:.0f} ms", f"plain {1000 * plain_entry:.0f} ms"
            yield Row(f"One entry by Zarr, `{recipe}`", *times, entry / plain_entry, "≤ 3")
            shutil.rmtree(folder / "s")


def disk(folder):
    """The size of each shared store, against what `plan` predicts for a plain one."""
    for number, recipe in enumerate(PRODUCTS):
        _, built = command("build", recipe, folder / str(number), "--json")
        agree(distrib.check(folder / str(number)).ok, recipe)
        (plain,) = distrib.plan(recipe, share=False)
        sizes = f"{built['bytes'] / 1e6:.3g} MB", f"{plain['disk_bytes'] / 1e6:.0f} MB"
        work = f"`{recipe}`, order {built['order']:,}"
        yield Row(work, *sizes, built["bytes"] / plain["disk_bytes"], "≤ 0.1")
        shutil.rmtree(folder / str(number))
