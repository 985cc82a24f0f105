"""Logs each warning only once, for faults that may come again with every message."""

import logging

MAX_WARNINGS = 100
"""The most different warnings that one `WarnOnce` logs."""


class WarnOnce:
    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._logged: set[str] = set()

    def warn(self, text: str) -> None:
        if text not in self._logged and len(self._logged) < MAX_WARNINGS:
            self._logged.add(text)
            last = len(self._logged) == MAX_WARNINGS
            self._log.warning("%s%s", text, "; no more warnings of this kind follow" if last else "")
