"""Check a certificate of distrib's, and a store against it: python verify.py FILE [STORE]

The exit status is 0 if the proof holds, 1 if it does not, and 2 for a bad file. The manual's page
"Certificates" has the format and the proofs. Nothing is rounded: floats hold only whole numbers
below 2**53. The entry i**e times the k-th name has the *code* 4k + e, and zero has the code 0.
"""

import hashlib
import json
import math
import re
import sys
from collections import Counter
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np

Array = Any
LETTERS = "abcdefghklmnopqrstuvwxyz"  # the names of variables and of classes
BIG_I = 2**256  # A large Gaussian integer a + bi is kept as a + b * BIG_I, modulo BIG_I**2 + 1.
MODULUS = BIG_I**2 + 1
TRANSLATION_KEYS = "group", "width", "border", "functions", "signs", "rows", "columns"
MOST_BYTES, MOST_SIDE, MOST_TERMS, MOST_SUMS = 2**30, 8192, 68, 2**23


def require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def read(rows: list[str], names: list[str]) -> Array:
    """The codes of some rows of entries."""
    codes = {"0": 0}
    for (k, name), (e, unit) in product(enumerate(names, 1), enumerate(["", "i", "-", "-i"])):
        codes[unit if name == "1" and "i" in unit else unit + name] = 4 * k + e
    require(len({len(row.split()) for row in rows}) == 1, "rows are missing, or differ in length")
    return np.array([[codes[entry] for entry in row.split()] for row in rows], np.int16)


def symbols_in(tables: Any) -> list[str]:
    entries = {entry for rows in tables for row in rows for entry in set(row.split())}
    found = {re.sub("^-?i?", "", entry) or "1" for entry in entries}
    return [name for name in ["1", *LETTERS, *(f"x_{k}" for k in range(17))] if name in found]


def turned(codes: Array, others: Array) -> Array:
    """Entries, multiplied by the units of others."""
    return np.where(codes < 4, 0, codes // 4 * 4 + (codes + others) % 4)


def numbers(codes: Array, *chosen: int) -> Array:
    """The entries as numbers, with the chosen names 1 and all others 0."""
    table = np.kron(np.isin(np.arange(MOST_TERMS + 1), chosen), [1, 1j, -1, -1j])
    return (table if (codes % 2).any() else table.real)[codes]


def big(values: Array) -> Array:
    real, imaginary = (x.astype(np.int64).astype(object) for x in (values.real, values.imag))
    return (real + imaginary * BIG_I) % MODULUS


class Blocks:
    """A chain of levels. A *term* is a block and one name in its pattern."""

    def __init__(self, certificate: dict[str, Any]) -> None:
        given = certificate.pop("levels")
        require(0 < len(given) <= 64 and len(given[0]) == 1, "it needs 1 to 64 levels from 1 block")
        self.symbols = symbols_in(given[-1].values())
        self.levels, self.terms = [], []
        for level, names in zip(given, [*map(list, given[1:]), self.symbols], strict=True):
            require(all(re.fullmatch(r"(?![-i]|0$)\S+", x) for x in level), "a name is not allowed")
            patterns = np.array([read(rows, names) for rows in level.values()])
            require(len(patterns[0]) == len(patterns[0, 0]) <= MOST_SIDE, "no square, or too large")
            terms = [(b, s) for b, x in enumerate(patterns, 1) for s in np.unique(x // 4) if s]
            require(max(len(level), len(terms)) <= MOST_TERMS, "a level has too many terms")
            self.levels.append(np.concatenate([0 * patterns[:1], patterns]))  # Block 0 is zero.
            self.terms.append(terms)
        self.sides = [math.prod(len(x[0]) for x in self.levels[k:]) for k in range(len(given) + 1)]
        require(self.sides[0] <= 2**62, "its order is above 2^62")
        require(sum(len(x) ** 4 for x in self.terms) <= 2**26, "it has too many terms")
        self.products = list(map(self.multiply, self.levels, self.terms))

    def window(self, rows: Array, columns: Array, side: int = 1) -> Array:
        """The codes of some blocks of one side, which by default are single entries."""
        codes = np.full((len(rows), len(columns)), 4)
        for patterns, inner in zip(self.levels, self.sides[1:], strict=True):
            if inner >= side:
                x, y = (lines // (inner // side) % len(patterns[0]) for lines in (rows, columns))
                codes = turned(patterns[codes // 4, x[:, None], y], codes)
        return codes

    def multiply(self, patterns: Array, terms: list[tuple[int, int]]) -> Array:
        """The inner product of A B* with C D*, for each four terms of a level."""
        total = np.zeros((len(terms) ** 2,) * 2, complex)
        strip = 2048 // (len(terms) + 1)  # rows that are multiplied at a time
        for i, j in product(range(0, len(patterns[0]), strip), repeat=2):
            left = [numbers(patterns[b, i : i + strip], s) for b, s in terms]
            right = [numbers(patterns[b, j : j + strip], s).conj().T for b, s in terms]
            parts = np.array([(x @ y).ravel() for x in left for y in right])
            total += parts @ parts.conj().T
        return total.reshape((len(terms),) * 4)

    def weight(self, *chosen: int) -> int:
        """The w with XX* = wI, or else -1. There is one if n |XX*|^2 = N^2, for N units in X."""
        counts, table = Counter(chosen), Counter(product(chosen, repeat=4))
        for depth in reversed(range(len(self.levels))):
            terms, products = self.terms[depth], self.products[depth]
            counts_below, below, counts, table = counts, table, Counter(), Counter()
            for b, s in terms:
                counts[b] += int((self.levels[depth][b] // 4 == s).sum()) * counts_below[s]
            for four, x in zip(np.argwhere(products), big(products[products != 0]), strict=True):
                blocks, names = zip(*(terms[k] for k in four), strict=True)
                table[blocks] = (table[blocks] + x * below[names]) % MODULUS
        n = self.sides[0]
        return counts[1] // n if n * table[1, 1, 1, 1] == counts[1] ** 2 else -1

    def row_sums(self) -> Counter[tuple[int, ...]]:
        """From the last level up, tally the sums that all blocks of a level have in one row."""
        names = len(self.symbols)
        tally = Counter([tuple(np.eye(names, dtype=object).ravel())])
        for patterns in reversed(self.levels):
            sums = [numbers(patterns[1:], s).sum(axis=2) for s in range(1, names + 1)]
            rows = Counter(tuple(row.ravel()) for row in big(np.transpose(sums)))
            require(len(rows) * len(tally) <= MOST_SUMS, "it has too many row sums")
            below, tally = tally, Counter()
            for row, inner in product(rows, below):
                x, y = np.array(row, object), np.array(inner, object)
                joined = x.reshape(-1, names) @ y.reshape(names, -1) % MODULUS
                tally[tuple(joined.ravel())] += rows[row] * below[inner]
            names = len(patterns) - 1
        return tally


class Translations:
    """Each line has a unit, a class and a point. Two classes meet in a function of y ± x."""

    def __init__(self, given: dict[str, Any]) -> None:
        self.group, width, border, functions, signs, *lines = map(given.pop, TRANSLATION_KEYS)
        require(all(type(x) is int and x > 0 for x in [*self.group, width]), "a size is wrong")
        self.size, m, border = math.prod(self.group), len(functions), border is True
        self.symbols = symbols_in(functions)
        self.functions = np.array([read(row, self.symbols) for row in functions])
        self.signs = np.array([[{"+": 1, "-": -1}[x] for x in row] for row in signs])
        shapes = *self.signs.shape, *self.functions.shape
        require(shapes == (m, m, m, m, self.size + 3 * border), "the functions or signs do not fit")
        self.rows, self.columns = read(lines, [*LETTERS[:m]])
        self.sides, self.lines = [len(self.rows), 1], np.arange(len(self.rows))
        self.points = self.lines // width % (self.size + border) - border  # Infinity is -1.
        for codes in (self.rows, self.columns):  # Each class must have each point once.
            pairs, wanted = self.points * m + codes // 4 - 1, range(-border * m, self.size * m)
            require(codes.all() and np.array_equal(np.sort(pairs), wanted), "a line is missing")

    def add(self, x: Array, y: Array, sign: Array = 1) -> Array:
        """The element x + sign * y. The group's elements are numbered in row-major order."""
        total, step = 0, 1
        for modulus in reversed(self.group):
            total = total + (x // step + sign * (y // step)) % modulus * step
            step *= modulus
        return total

    def window(self, rows: Array, columns: Array, side: int = 1) -> Array:
        left, right = self.rows[rows, None], self.columns[columns]
        j, k, x, y = left // 4 - 1, right // 4 - 1, self.points[rows, None], self.points[columns]
        corner_top_left = [(x < 0) & (y < 0), x < 0, y < 0]
        places = np.select(corner_top_left, [-3, -2, -1], self.add(y, x, self.signs[j, k]))
        return turned(self.functions[j, k, places], left + right)

    def correlate(self, f: Array, g: Array) -> Array:
        """The sum of f[j](y + s) g[k](y) over y, at [j, k, s]. Each s is a large + a small one."""
        half = len(self.group) // 2
        step = math.prod(self.group[half:]) if half else math.isqrt(self.size)
        large, small = np.arange(0, self.size, step)[:, None], np.arange(step)[:, None]
        total: Array = 0
        for y in np.array_split(np.arange(self.size), self.size // 512 + 1):  # to spare memory
            total += np.tensordot(f[:, self.add(y, large)], g[:, self.add(y, small, -1)], (2, 2))
        found = np.full((len(f), len(g), self.size), np.nan, complex)
        found[:, :, self.add(large, small.T)] = total.swapaxes(1, 2)
        return found

    def times(self, vectors: Array, *chosen: int) -> Array:
        """The matrix times some vectors, which are columns."""
        edge, j = self.lines[self.points < 0], self.rows // 4 - 1
        row_units, units = (numbers(4 + x[:, None] % 4, 1) for x in (self.rows, self.columns))
        result = numbers(self.window(self.lines, edge), *chosen) @ vectors[edge] + 0j
        for k in range(len(self.signs)):
            columns = self.lines[(self.columns // 4 - 1 == k) & (self.points >= 0)]
            parts = (vectors * units)[columns[np.argsort(self.points[columns])]]
            found = self.correlate(numbers(self.functions[:, k], *chosen), parts.T)
            result += row_units * found[j, :, self.add(0, self.points, self.signs[j, k])]
        result[edge] = numbers(self.window(edge, self.lines), *chosen) @ vectors
        return result

    def weight(self, *chosen: int) -> int:
        """The w with XX* = wI, or else -1. Infinity and 0 decide; with y + x, generators too."""
        generators = [math.prod(self.group[k + 1 :]) for k in range(len(self.group))]
        points = [-1, 0, *(generators if (self.signs > 0).any() else [])]
        rows = self.lines[np.isin(self.points, points)]
        gram = self.times(numbers(self.window(rows, self.lines), *chosen).conj().T, *chosen)
        w = int(gram[rows[0], 0].real)
        return w if (gram == w * (self.lines[:, None] == rows)).all() else -1

    def row_sums(self) -> Counter[tuple[int, ...]]:
        ones, symbols = np.ones((len(self.lines), 1)), range(1, len(self.symbols) + 1)
        return Counter(zip(*(big(self.times(ones, s)[:, 0]) for s in symbols), strict=True))


def as_text(row_sum: tuple[int, ...], symbols: list[str]) -> str:
    text = ""
    for number, symbol in zip(row_sum, symbols, strict=True):
        signed = (number + MODULUS // 2) % MODULUS - MODULUS // 2
        imaginary, name = (signed + BIG_I // 2) // BIG_I, symbol.removeprefix("1")
        for x, suffix in [(signed - imaginary * BIG_I, name), (imaginary, name + "i")]:
            digits = "" if abs(x) == 1 and suffix else abs(x)
            text += f" {'-' if x < 0 else '+'} {digits}{suffix}" if x else ""
    return re.sub("^ - ", "-", text).removeprefix(" + ") or "0"


def chunk_names(store: Path, array: Any, top: int, left: int) -> Any:
    """For each chunk of a shard, a hash of its bytes; or None, if it is not laid out as ours."""
    outer, *others = array.metadata.to_dict().get("codecs", [{}])
    index = ({"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"})
    layout = [outer.get("configuration", {}).get(x) for x in ("index_codecs", "index_location")]
    if others or layout != [index, "end"] or len({*array.shards}) + len({*array.chunks}) > 2:
        return None
    side, count = array.shards[0], array.shards[0] // array.chunks[0]
    array[top, left]  # Zarr thus tests the checksum of the index.
    file = store / "matrix" / array.metadata.encode_chunk_key((top // side, left // side))
    data = file.read_bytes() if file.exists() else bytes(4 + 16 * count**2)  # All are then alike.
    slots = np.frombuffer(data[-4 - 16 * count**2 : -4], "<u8,<u8").tolist()
    names = {slot: hashlib.sha256(data[slot[0] : sum(slot)]).digest() for slot in set(slots)}
    return np.array([names[slot] for slot in slots], object).reshape(count, count).tolist()


def is_stored(matrix: Blocks | Translations, store: Path) -> bool:
    """Compare every entry. Equal chunks that meet equal blocks are compared only once."""
    import zarr  # noqa: PLC0415 - only this needs it

    array: Any = zarr.open_array(store / "matrix", mode="r")
    legend, table = array.attrs["legend"], np.full(256, -1)
    names = [*dict.fromkeys([*matrix.symbols, *symbols_in([legend.values()])])]
    table[list(map(int, legend))] = read(list(legend.values()), names)[:, 0]
    n, chunk, shard = matrix.sides[0], array.chunks[0], (array.shards or array.chunks)[0]
    side, seen = min([x for x in matrix.sides if 16 * x >= chunk] or [n]), set()
    if array.shape != (n, n) or array.dtype != np.int8:
        return False
    for top, left in product(range(0, n, shard), repeat=2):
        hashes, right = chunk_names(store, array, top, left), min(left + shard, n)
        across = np.arange(left // side, (right - 1) // side + 1)
        for i, row in enumerate(range(top, min(top + shard, n), chunk)):
            rows = np.arange(row, min(row + chunk, n))
            blocks = matrix.window(np.unique(rows // side), across, side)
            for j, column in enumerate(range(left, right, chunk)):
                end = min(column + chunk, n)
                met = blocks[:, column // side - across[0] : (end - 1) // side - across[0] + 1]
                where = row % side, len(rows), column % side, end - column, met.tobytes()
                if (case := (hashes[i][j] if hashes else (row, column), where)) not in seen:
                    seen.add(case)
                    stored = table[array[row : row + chunk, column:end]]
                    if (stored != matrix.window(rows, np.arange(column, end))).any():
                        return False
    return True


def verify(file: Path, store: Path | None = None) -> bool:
    def as_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(pairs)) == len(pairs), "a key is given twice")
        return dict(pairs)

    require(file.is_file() and file.stat().st_size <= MOST_BYTES, "it is no file of up to 1 GiB")
    given = json.loads(file.read_bytes(), object_pairs_hook=as_dict)
    form, version, kind, _ = map(given.pop, ["format", "version", "kind", "recipe"])
    require(f"{form} {version!r}" == "distrib-certificate 1", "its format or version is unknown")
    matrix: Any = {"blocks": Blocks, "translations": Translations}[kind](given)
    ks = range(1, len(matrix.symbols) + 1)
    weights = {x: matrix.weight(*x) for x in [*combinations(ks, 1), *combinations(ks, 2)]}
    if min(weights.values(), default=0) < 0 or not any(weights.values()):
        print("NOT ORTHOGONAL")
        return False
    found: dict[str, Any] = {"order": matrix.sides[0], "orthogonal": True}
    found["type"] = {matrix.symbols[k - 1]: weights[k,] for k in ks if weights[k,]}
    found["row_sums"] = {as_text(x, matrix.symbols): k for x, k in matrix.row_sums().items()}
    stated = [*given.pop("proved", {}).items(), *given.items()]  # All other keys have been taken.
    false = [f"the stated {name}" for name, value in stated if value != found[name]]
    if store and not is_stored(matrix, store):
        false.append("that the store has these entries")
    print(*(f"{name}: {value}" for name, value in found.items()), sep="\n")
    print(f"FALSE: {', '.join(false)}." if false else "All holds. The recipe is only a label.")
    return not false


if __name__ == "__main__":
    try:
        require(len(sys.argv) in (2, 3), "usage: python verify.py FILE [STORE]")
        sys.exit(0 if verify(*map(Path, sys.argv[1:])) else 1)
    except Exception as error:  # noqa: BLE001 - Python's own status, 1, would be a verdict.
        cause = "an unknown or missing name, " if type(error) is KeyError else ""
        print(f"This is malformed or too large: {cause}{str(error)!a:.300}", file=sys.stderr)
        sys.exit(2)
