"""The version of distrib."""

__version__ = "1.2.0"
