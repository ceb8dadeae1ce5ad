"""Sizes that kernels share with their callers, who need them without loading Numba."""

GROUP = 32  # rows whose inner products `gram` takes at once
LOW = 9  # columns whose 512 sign patterns `search` tries at once, one in each lane
FOURTH_ROWS = 32  # that the 4-profile takes at once
