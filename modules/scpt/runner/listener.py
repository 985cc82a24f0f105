"""Keeps the released name of `listen`."""

from scpt.runtime.messaging.listener import listen

__all__ = ["listen"]
