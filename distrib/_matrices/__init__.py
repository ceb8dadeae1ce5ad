"""Lazy matrices: anything that can return a window of its entries."""
