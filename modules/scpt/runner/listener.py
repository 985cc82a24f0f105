"""Listens to the modules on a bus. docs/reference/python.md describes it."""

from scpt.runtime.listener import listen

__all__ = ["listen"]
