"""Computations on matrices, cut into tasks that workers can repeat without harm."""
