"""What users write, against the families that distrib has built in."""

import shutil

import numpy as np

import distrib
from benchmarks.measure import Row, agree, command, cores, timed


def _recursion(p, k):
    core = f"add(skew_core(skew_regular({p})), negate(identity({p * p})))"
    first = f"scale(ones({p * p}), b)"
    second = f"add(scale(identity({p * p}), a), scale({core}, b))"
    return f"evaluate(substitute(cod({p}, 0), a={first}, b={second}, times={k}), a=1, b=1)"


def _row(work, ours, theirs, target="≤ 1.5"):
    return Row(work, f"{ours:.3g} s", f"{theirs:.3g} s", ours / theirs, target)


def _least(*arguments):
    times = []
    for _ in range(2):
        if arguments[0] == "build":
            shutil.rmtree(arguments[2], ignore_errors=True)
        seconds, data = command(*arguments, "--json")
        times.append(seconds)
    return min(times), data


def _transform(recipe):
    matrix = distrib.open(recipe)
    x = np.random.default_rng(0).random((4, matrix.order), np.float32)
    with cores(1):
        return timed(lambda: matrix.transform(x), 10)


def recursion(folder):
    """The paper's recursion in the user's words, against `regular(p, k)`."""
    for work, p, k in [("check", 7, 2), ("check --exact", 7, 2), ("build", 7, 3)]:
        name, *flags = work.split()
        results = []
        for recipe in (_recursion(p, k), f"regular({p}, {k})"):
            with cores(2):
                results.append(
                    _least(name, recipe, *([folder / "s"] if name == "build" else flags))
                )
        (ours, found), (theirs, wanted) = results
        key = "bytes" if name == "build" else "row_sums"
        agree(found[key] == wanted[key], work)
        yield _row(f"`{work}`, as `regular({p}, {k})`", ours, theirs)
    for p, k in [(3, 5), (7, 2)]:
        (ours, found), (theirs, wanted) = map(_transform, (_recursion(p, k), f"regular({p}, {k})"))
        agree(np.allclose(found, wanted, atol=1), "transform")
        yield _row(f"`transform`, as `regular({p}, {k})`", ours, theirs)


def gram(_):
    """The tally of a product, against the exact check of all pairs of rows, at order 16,126."""
    recipe = "half_paley(32251)"
    with cores(2):
        exact, report = _least("check", recipe, "--exact")
        agree(report["proof"] == "pairs", recipe)
        for matrices in ([recipe], [recipe, f"flip({recipe})"]):
            seconds, found = _least("gram", *matrices)
            agree(sum(x["count"] for x in found["diagonal"]) == report["order"], "the diagonal")
            yield _row(f"`gram {' '.join(matrices)}`", seconds, exact, "≤ 3")
