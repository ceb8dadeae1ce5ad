"""The version of distrib."""

__version__ = "1.3.0"
