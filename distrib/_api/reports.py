"""The wording of a check's verdict, which the command line shares with `repr(report)`."""

from distrib._compute.check import wording

__all__ = ["wording"]
