"""The two computations at the core: building a store, and checking a matrix."""
