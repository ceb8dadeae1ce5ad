"""`transform` against the fht_cpu package, with BLAS for the factor that is not a power of two."""

import tracemalloc

import numpy as np

import distrib
from benchmarks.measure import Row, agree, cores, timed

VECTORS = 512
ROWS = [  # a recipe, its first factor, and the target
    ("sylvester(13)", "sylvester(0)", "≤ 1.25"),
    *(
        (f"kron(paley1({q}), sylvester({m}))", f"paley1({q})", "≤ 1")
        for q, m in [(19, 8), (27, 9), (107, 7), (683, 4)]
    ),
    ("hadamard(13696)", "hadamard(428)", "≤ 1"),
]


def _baselines(h, x):
    """BLAS takes each vector on its own, or all at once. The faster one counts."""
    import fht_cpu

    def butterflies():
        runs = x.reshape(len(x) * len(h), -1)
        return fht_cpu.fht(runs, inplace=False, num_threads=1).reshape(len(x), len(h), -1)

    if len(h) == 1:
        return [butterflies]
    return [
        lambda: h @ butterflies(),
        lambda: np.ascontiguousarray(np.tensordot(h, butterflies(), (1, 1)).swapaxes(0, 1)),
    ]


def _memory(recipe, x):
    """At the peak of a first call, with the result, as a multiple of the input's."""
    matrix = distrib.open(recipe)
    tracemalloc.start()
    matrix.transform(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / x.nbytes


def _batch(recipe, first, target):
    matrix = distrib.open(recipe)
    x = np.random.default_rng(0).normal(size=(VECTORS, matrix.order)).astype(np.float32)
    rivals = [lambda: matrix.transform(x), *_baselines(distrib.open(first).astype("f4"), x)]
    results = [run().reshape(x.shape) for run in rivals]
    agree(all(np.allclose(results[0], each, atol=1e-2) for each in results), recipe)
    del results
    ours, *theirs = np.min([[timed(run)[0] for run in rivals] for _ in range(20)], axis=0)
    return Row(
        f"`{recipe}`, order {matrix.order:,}",
        f"{1000 * ours:.1f} ms, {_memory(recipe, x):.1f}× the memory",
        f"{1000 * min(theirs):.1f} ms",
        ours / min(theirs),
        target,
    )


def transform(_):
    with cores(1):
        for row in ROWS:
            yield _batch(*row)
        matrix, rng = distrib.regular(3, 5), np.random.default_rng(0)
        x = rng.normal(size=matrix.order)
        (ours, y), theirs = timed(lambda: matrix @ x, 10), timed(lambda: np.fft.fft(x), 10)[0]
    agree(np.isclose(y[12345], matrix[12345] @ x), "regular(3, 5)")
    memory = _memory(matrix.recipe, x)
    yield Row(
        "`m @ x`, one float64 vector, `regular(3, 5)`, order 590,490",
        f"{1000 * ours:.0f} ms, {memory:.1f}× the memory",
        f"an FFT of that length, {1000 * theirs:.0f} ms",
        ours / theirs,
    )


def _beside(title, ours, theirs, x, target):
    """Two ways to transform `x`, in turn. Each time is the least of its calls."""
    times = np.min(
        [[timed(lambda f=f: f(x))[0] for f in (ours, theirs)] for _ in range(40)], axis=0
    )
    ours_ms, theirs_ms = (f"{1000 * seconds:.1f} ms" for seconds in times)
    return Row(title, ours_ms, theirs_ms, times[0] / times[1], target)


def rotations(_):
    """Random signs, sequency order and blocks, each against the plain transform."""
    rng = np.random.default_rng(0)
    with cores(1):
        for m in (13, 20):
            x = rng.normal(size=(2**22 >> m, 2**m)).astype(np.float32)
            plain, walsh = distrib.sylvester(m), distrib.walsh(m)
            signed = distrib.randomize(plain, 0)
            for matrix, target in [(signed, "≤ 1.3"), (walsh, "≤ 1.5")]:
                agree(
                    np.isclose(matrix.transform(x)[0, 77], matrix[77] @ x[0], atol=0.1),
                    matrix.recipe,
                )
                yield _beside(f"`{matrix.recipe}`", matrix.transform, plain.transform, x, target)
        for recipe, count in [("sylvester(7)", 86), ("hadamard(172)", 64)]:
            block = distrib.open(recipe)
            blocks = distrib.kron(distrib.identity(count), block)
            x = rng.normal(size=(VECTORS, blocks.order)).astype(np.float32)

            def reshaped(x, block=block):
                return block.transform(x.reshape(-1, block.order)).reshape(x.shape)

            agree(np.allclose(blocks.transform(x), reshaped(x), atol=1e-3), blocks.recipe)
            yield _beside(f"`{blocks.recipe}`", blocks.transform, reshaped, x, "≤ 1.05")
