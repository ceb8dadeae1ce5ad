"""Matrices with their claims, the operations on them, and the language that names them."""
