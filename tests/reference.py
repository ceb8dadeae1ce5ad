"""Dense NumPy versions of every construction, written straight from the theorems.

They share nothing with the package. A design is a dict from each variable to its matrix.
"""

import functools
import hashlib
import itertools

import galois
import numpy as np

M = np.array([[1, 1j], [1j, 1]])


@functools.cache
def field(q):
    prime = galois.factors(q)[0][0]
    galois.GF(prime, compile="python-calculate")
    return galois.GF(q, compile="python-calculate")


@functools.cache
def character(q):
    squares = {int(x * x) for x in field(q).units}
    return np.array([0] + [1 if x in squares else -1 for x in range(1, q)])


@functools.cache
def paley_conference(q):
    x = field(q).elements
    c = np.zeros((q + 1, q + 1), int)
    c[1:, 1:] = character(q)[np.array(x[:, None] - x[None, :])]
    c[0, 1:], c[1:, 0] = 1, 1 if q % 4 == 1 else -1
    return c


def subfield(p):
    return [x for x in field(p * p).elements if x**p == x]


@functools.cache
def skew_regular(p):
    if p == 1:
        return M.conj()
    t = field(p * p)(field(p * p).characteristic)  # the polynomial x
    v = np.ones(p * p + 1, complex)
    for k in range((p - 1) // 2):
        for x in subfield(p):
            element = t ** ((p + 1) * k) * t + x
            v[1 + int(element)], v[1 + int(-element)] = -1j, 1j
    return switch(np.eye(p * p + 1) - 1j * paley_conference(p * p), v)


def each(rule):
    """Apply a real-linear rule to a matrix, or to each coefficient of a design."""

    def apply(x, *rest):
        if isinstance(x, dict):
            return {name: rule(part, *rest) for name, part in x.items()}
        return rule(x, *rest)

    return apply


conj, transpose, negate = each(np.conj), each(np.transpose), each(np.negative)
switch = each(lambda x, v: np.array(v)[:, None] * x * np.conj(v))
signed = each(lambda x, rows, columns: np.array(rows)[:, None] * x * np.array(columns))
skew_double = each(lambda x: np.block([[x, 1j * x], [1j * x.conj().T, x.conj().T]]))
to_real = each(lambda x: np.kron(x.real, [[-1, 1], [1, 1]]) + np.kron(x.imag, [[1, 1], [1, -1]]))


def kron(x, y, *rest):
    swapped = each(lambda right, left: np.kron(left, right))
    product = swapped(y, x) if isinstance(y, dict) else each(np.kron)(x, y)
    return kron(product, *rest) if rest else product


def normalize(x):
    x = x * x[0].conj()
    return x * x[:, :1].conj()


def skew_core(x):
    return switch(x, x[0])[1:, 1:]


def recurse(design, x, k):
    q = len(x) - 1
    eye, core = np.eye(q), skew_core(x) - np.eye(q)
    a, b = design["a"], design["b"]
    for _ in range(k):
        a, b = np.kron(b, eye), np.kron(a, np.ones((q, q))) + np.kron(b, core)
    return {"a": a, "b": b}


def evaluate(design, **values):
    result = {}
    for name, part in design.items():
        value = values.get(name, name)
        sign, key = (value, "1") if isinstance(value, int) else (1 - 2 * ("-" in value), value[-1])
        result[key] = result.get(key, 0) + sign * part
    return result["1"] if list(result) == ["1"] else result


def cod(p, k):
    h, eye = skew_regular(p), np.eye(p * p + 1)
    return recurse({"a": eye, "b": h - eye}, h, k)


def cod4(p):
    eye, q = cod(p, 0).values()
    return {
        "a": np.kron(eye, [[1, 0], [0, 1]]),
        "b": np.kron(eye, [[0, -1], [1, 0]]),
        "c": np.kron(q, [[1, 0], [0, -1]]),
        "d": np.kron(q, [[0, 1], [1, 0]]),
    }


def regular(p, k):
    return evaluate(cod(p, k), a=1, b=1)


def skew_biregular(p):
    return skew_double(skew_regular(p))


def regular_double(p):
    return kron(M, skew_regular(p))


def biregular_cod(p, k):
    return recurse(evaluate(cod4(p), c="b", d="b"), skew_biregular(p), k)


def biregular(p, k):
    return evaluate(biregular_cod(p, k), a=1, b=1)


def product_excess(p, q):
    return -to_real(kron(skew_regular(p), skew_regular(q)))


def high_excess(p):
    x = to_real(regular_double(p))
    return np.where(x.sum(axis=1, keepdims=True) < 0, -x, x)


def twin_excess(p):
    return to_real(kron(skew_regular(p), skew_regular(p + 2).conj(), M))


def regular_real(p):
    return to_real(kron(M, skew_regular(p), skew_regular(p).conj()))


def paley1(q):
    return np.eye(q + 1) + paley_conference(q)


def paley2(q):
    c = paley_conference(q)
    return np.kron(c, [[1, 1], [1, -1]]) + np.kron(np.eye(q + 1), [[1, -1], [-1, -1]])


def sylvester(m):
    return np.array([[(-1) ** (i & j).bit_count() for j in range(2**m)] for i in range(2**m)])


def walsh(m):
    rows = sylvester(m)
    return rows[np.argsort((rows[:, 1:] != rows[:, :-1]).sum(axis=1))]


def identity(n):
    return np.eye(n, dtype=int)


def randomize(x, seed):
    def sign(k):
        digest = hashlib.sha256(f"{seed}:{k // 256}".encode()).digest()
        return -1 if int.from_bytes(digest, "big") >> (255 - k % 256) & 1 else 1

    return x * np.array([sign(k) for k in range(len(x))])


def octonions():
    """The coefficients of an OD(8; 1, 1, 1, 1, 1, 1, 1, 1), from anticommuting matrices."""
    two = {
        "1": [[1, 0], [0, 1]],
        "x": [[0, 1], [1, 0]],
        "y": [[0, 1], [-1, 0]],
        "z": [[1, 0], [0, -1]],
    }
    words = ["111", "11y", "zyz", "1yx", "y1z", "yzx", "xyz", "yxx"]
    return [kron(*(np.array(two[letter]) for letter in word)) for word in words]


def maximum_excess(x):
    """By trying every vector of column signs."""
    n = len(x)
    signs = 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
    return int(np.abs(signs @ x.T).sum(axis=1).max())


def equivalences(x, y, units):
    """The number of pairs (P, Q) of monomial matrices with P y Q = x, by trying every P."""
    n, count = len(x), 0
    for rows in itertools.permutations(range(n)):
        for factors in itertools.product(units, repeat=n):
            moved = np.array(factors)[:, None] * y[list(rows)]
            # ways[j, k]: the units that take column k to column j. The Qs are its permanent.
            ways = sum((x[:, :, None] == u * moved[:, None, :]).all(axis=0) for u in units)
            if ways.any(axis=1).all():
                count += ways[range(n), list(itertools.permutations(range(n)))].prod(axis=1).sum()
    return count


def four_profile(x):
    """For each pair of rows, the values of the fours that it is in."""
    found = {pair: [] for pair in itertools.combinations(range(len(x)), 2)}
    for four in itertools.combinations(range(len(x)), 4):
        product = x[list(four)].prod(axis=0)
        for pair in itertools.combinations(four, 2):
            found[pair].append((round(abs(product.sum()) ** 2), np.count_nonzero(product)))
    return {pair: tuple(sorted(values)) for pair, values in found.items()}


def refined_colours(x):
    """An invariant of a matrix of units: normalise it at each entry, and colour the rows."""
    found = []
    for i, j in np.ndindex(x.shape):
        angles = np.angle(x * x[i, j] / np.outer(x[:, j], x[i]))
        y, colours = np.round(2 * angles / np.pi).astype(int) % 4, [0] * len(x)
        for lines in (y, y.T, y, y.T, y):
            colours = [
                hash(tuple(sorted(zip(line, colours, strict=True)))) for line in lines.tolist()
            ]
        found.append(sorted(colours))
    return sorted(found)
