"""Every kernel that takes addresses, on awkward sizes, with a guard page beside each buffer.

Touching a guard page kills the process, so this is a script: `guarded.py after` puts the page
after each buffer, and `guarded.py before` in front of it. It prints the kernels that it ran.
"""

import ctypes
import faulthandler
import itertools
import mmap
import sys

import numpy as np

from distrib import _kernels as kernels
from distrib._kernels import fallbacks, jit
from distrib._kernels.simd import cpu_has
from distrib._kernels.sizes import FOURTH_ROWS, GROUP, LOW

WIDTHS = [1, 2, 7, 15, 16, 17, 63, 64, 65, 127, 128, 129, 130, 191, 257]
RNG = np.random.default_rng(0)
LIBC = ctypes.CDLL(None)
RAN = set()


def guarded(shape, dtype):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    room = size + -size % mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, room + 2 * mmap.PAGESIZE), np.uint8)
    for start in (0, room + mmap.PAGESIZE):
        assert not LIBC.mprotect(ctypes.c_void_p(memory.ctypes.data + start), mmap.PAGESIZE, 0)
    start = mmap.PAGESIZE + (room - size if sys.argv[1] == "after" else 0)
    return memory[start : start + size].view(dtype).reshape(shape)


def filled(shape, values=(0,), dtype=np.uint8):
    array = guarded(shape, dtype)
    array[...] = RNG.choice(values, shape)
    return array


def padded(height, width, values, multiple, pad):
    """A tile whose rows are followed by just the padding that a kernel asks for."""
    whole = filled((height, width + -width % multiple), values)
    whole[:, width:] = pad
    return whole[:, :width]


def run(name, *arguments):
    module, function = name.split(".")
    getattr(getattr(kernels, module), function)(*arguments)
    RAN.add(name)


def entrywise():
    for width in WIDTHS:
        run("blocks.recode", filled((3, width)), filled((3, width), range(256)), filled(32), 1)
        run("blocks.scale", filled((3, width), range(5)), filled(3), filled(width, range(4)))
        for side, skip in [(1, 0), (2, 0), (2, 1), (4, 0), (4, 3)]:
            tiles = filled((2, 3, (skip + 2) // side + 1, (skip + width - 1) // side + 1))
            choices = filled(3, range(2)), filled(width, range(3))
            run("blocks.pick", filled((3, width)), tiles, *choices, side, skip, skip)
        run("blocks.are_equal", filled((3, width)), filled((3, width)))
        x, out = filled((2, width + -width % 8), dtype="i8"), filled((2, 3), dtype="i8")
        run("products.integers", out, padded(3, width, range(5), 8, 4), x)


def blocks():
    for width, size in itertools.product(WIDTHS, [2, 3, 15, 16, 17, 63, 64, 65, 130]):
        for skip in {0, 1, size - 1}:
            out, shape = filled((size + 1, width)), (2, (skip + width - 1) // size + 1)
            outer, table = filled(shape, [0, 3]), filled(4 * size * size + 64)
            run("blocks.expand", out, outer, table, size, skip, skip)
            run("blocks.expand_as", out, outer, table, size, skip, skip, filled(32))
            outer32, steps = filled(shape, [0, 3], "i4"), (size - 1, 2 * size, -1)
            run(
                "blocks.expand_strided",
                out,
                outer32,
                filled(8 * size + 64),
                size,
                skip,
                skip,
                *steps,
            )
            if size == 2:
                run("blocks.expand_pairs", out, outer, filled((2, 2, 32)), skip, skip)


def bit_planes():
    for size, block in itertools.product([64, 192, 8256, 16448], [64, 128, 8256]):
        for name in ("shuffle", "unshuffle"):
            run(f"bitplanes.{name}", filled(size), filled(size, range(256)), block)


def sums():
    alphabets = {"signs": [0, 2], "units": range(4), "masked": range(5)}
    alphabets |= {"sparse": [0], "merged": range(12)}
    for width, height, name in itertools.product(WIDTHS, [1, 11, 33, 961], alphabets):
        tile = padded(height, width, alphabets[name], 64, 4 * (name not in ("signs", "units")))
        shapes = [(height, 2), (height, 2), (width, 2), (width, 4)]
        probes, *outputs = (filled(shape, dtype="i8") for shape in shapes)
        run(f"tile_sums.{name}", tile, probes, 0, *outputs)


def inner_products():
    for width, height, depth in itertools.product([*WIDTHS, 1601], [1, 31, 33, 64, 513], [1, 2, 3]):
        groups, words = -(-height // GROUP), -(-width // 64)
        left, right = (filled((groups, words, depth, GROUP), dtype="i8") for _ in range(2))
        run("gram.pack", left, padded(height, width, [0, 2], 64, 4 * (depth == 3)), 0, 0, 1)
        carry = filled((groups, groups, 2 * GROUP**2), dtype="i4")
        for first, last in itertools.product([1, 0], repeat=2):
            state = guarded(8, "i8")
            state[:] = height, height, words, width, width, 0, first, last
            run("gram.compare", left, right, carry, state)
            if depth < 3 and cpu_has("avx2"):
                run("gram_tables._kernel", left, right, carry, state, filled((256, 16)))


def searches():
    for order in [1, 2, 31, 32, 33, 65]:
        lines = filled((2, order, order), [1, -1], "i1")
        lines[1] = lines[0].T
        run("search.tabu", filled(order, [1, -1], "i1"), lines, 200, 2**40, 0)
    for rows, middle in itertools.product([1, 13, 14, 15, 64], [1, 3]):
        changes, low = filled((middle, 64), [0, 2], "i1"), filled((rows, 2**LOW))
        run("search.exhaust", filled(64, dtype="i1"), changes, low, filled(2**LOW, dtype="u2"))


def symmetry():
    for order, depth in itertools.product([1, 4, 15, 16, 17, 31, 32, 33, 65], [1, 3]):
        side = order + -order % FOURTH_ROWS
        planes = filled((depth, -(-order // 32), side), [0, 5], "u4")
        run("profile.add_fours", filled((order, side), dtype="u4"), planes, 1, 2)
        best, matrix = filled(order, dtype="i4"), filled((depth, order), [1, -2], "i4")
        run("orbits.climb", best, matrix, 20, 0)
        matrix, wanted = filled((order, order, 2), [1, -1], "i4"), filled((depth, 2), [99], "i4")
        run("orbits.settle", best, matrix, wanted, 1, 20, 0)


def butterflies():
    for nearest, width, steps in itertools.product([8, 32, 64, 192], [4, 8], range(3, 15)):
        size = nearest << steps
        run("butterflies.transform", filled(2 * size), filled(2 * size), size, nearest, 0, width)
        rows = filled(4 * size), filled(4 * size)
        run("butterflies.signed_transform", *rows, filled(size // 16), size, nearest, 0, width)
    for width, steps in itertools.product([4, 8, 16], range(1, 5)):
        size = 64 * 64 // width << steps
        rows = filled(2 * size), filled(2 * size), filled(size)
        run("sequency.transform", *rows, size, width, 0, 4)


def overrun():
    """A table that lacks its spare bytes, to show that a guard page is noticed."""
    run("blocks.expand", filled((3, 64)), filled((1, 22)), filled(9), 3, 0, 0)


if __name__ == "__main__":
    faulthandler.enable()
    jit.allocate = guarded
    fallbacks.ALLOWANCE = 0
    every = [entrywise, blocks, bit_planes, sums, inner_products, searches, symmetry, butterflies]
    for group in [overrun] if "overrun" in sys.argv else every:
        group()
    print(*RAN)
