"""Dense matrices with the structures that proofs use, and NumPy's verdicts on them."""

import numpy as np

UNITS = np.array([1, 1j, -1, -1j])
SYMMETRIES = "skew", "symmetric", "antisymmetric"


def is_orthogonal(x):
    gram = x @ x.conj().T
    return bool(gram[0, 0]) and np.array_equal(gram, gram[0, 0] * np.eye(len(x)))


def symmetries(x):
    pairs = (x + x.conj().T, 2 * np.eye(len(x))), (x, x.T), (x, -x.T)
    return [np.array_equal(*pair) for pair in pairs]


def developed(function):
    places = np.indices(function.shape).reshape(function.ndim, -1)
    steps = (places[:, None, :] - places[:, :, None]) % np.reshape(function.shape, (-1, 1, 1))
    return function[tuple(steps)]


def _monomials(rng, regions, width, points):
    """A matrix that permutes the lines of each point within its region, and gives them units."""
    order = np.concatenate([rng.permutation(width) + width * k for k in range(regions * points)])
    return np.diag(rng.choice(UNITS, len(order)))[order]


def at_random(rng):
    """A matrix in blocks that a group develops, with a border or as an array."""
    group = [(3,), (5,), (2, 2), (3, 3), (6,)][rng.integers(5)]

    def block():
        return developed(rng.choice([0, *UNITS], group))

    if rng.integers(2):
        side = range(rng.choice([1, 2, 4]))
        return np.block([[block()[:, :: rng.choice([1, -1])] for _ in side] for _ in side])
    regions, width = rng.choice([1, 2, 4], 2)
    classes, points = regions * width, 1 + np.prod(group)
    x = np.empty((classes, points, classes, points), complex)
    for i, j in np.ndindex(classes, classes):
        edge = (-1) ** (i & j).bit_count()
        x[i, :, j] = np.pad(block(), (1, 0), constant_values=edge)
        x[i, 0, j, 0] = rng.choice([0, *UNITS])
    x = x.reshape(regions, width, points, regions, width, points).transpose(0, 2, 1, 3, 5, 4)
    left, right = (_monomials(rng, regions, width, points) for _ in "lr")
    return left @ x.reshape(classes * points, -1) @ right
