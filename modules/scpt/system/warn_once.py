"""Warnings about what others send, which may come again with every message."""

import logging

MAX_WARNINGS = 100
"""Different ones, from one reader."""


class WarnOnce:
    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._said: set[str] = set()

    def warn(self, text: str) -> None:
        if text not in self._said and len(self._said) < MAX_WARNINGS:
            self._said.add(text)
            last = len(self._said) == MAX_WARNINGS
            self._log.warning("%s%s", text, "; no more warnings of this kind follow" if last else "")
