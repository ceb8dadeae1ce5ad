"""Checking a store with shared chunks, from its indexes and from each distinct chunk once.

The indexes give a *pattern*, and the matrix is X = Σ A_d ⊗ B_d, where B_d is a distinct chunk
and A_d has a 1 at each of its places. The probes are Kronecker products too, so that they meet
the A_d and the B_d separately. docs/checks.md derives the tests and their error bound.
"""
