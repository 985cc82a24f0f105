"""The public way to run the whole chain from Python. docs/reference/python.md describes it."""

from scptrun.api import Result, ScptError, read, run

__all__ = ["Result", "ScptError", "read", "run"]
