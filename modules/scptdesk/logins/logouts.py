"""The logins that were ended, kept in a file until their cookies have run out."""

import logging
import threading
from pathlib import Path
from typing import Any

from scpt.model.errors import SettingsError
from scptdesk.logins import shared_file

_KIND = "logouts"
_RETRY_S = 5.0

_log = logging.getLogger(__name__)


class Logouts:
    """A logout holds at once. If the disk is full, it is written at a later request, once there is room."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._saved = shared_file.Followed(path, _read)
        except SettingsError as error:
            raise SettingsError(f"{error}; delete it to forget who has logged out") from None
        self._unsaved: dict[str, float | None] = {}
        self._tried_at = 0.0
        self._lock = threading.Lock()

    def add(self, login_id: str, until: float | None, now: float) -> None:
        """End a login whose cookie is good until a time, or for ever."""
        with self._lock:
            self._unsaved[login_id] = until
            if error := self._save(now):
                _log.error("%s; the logout holds, and is saved as soon as it can be", error)

    def has(self, login_id: str, now: float) -> bool:
        with self._lock:
            if self._unsaved and abs(now - self._tried_at) > _RETRY_S:
                self._save(now)
            return login_id in self._unsaved or login_id in self._saved.current()

    def _save(self, now: float) -> str | None:
        """Return why the file cannot be written, or None once it is."""
        self._tried_at = now
        try:
            with shared_file.locked(self._path):
                every = self._saved.current() | self._unsaved
                kept = {login_id: until for login_id, until in every.items() if until is None or until >= now}
                shared_file.write(self._path, _KIND, {"until": kept})
        except OSError as error:
            return f"{self._path}: {error.strerror}"
        self._unsaved.clear()
        return None


def _read(path: Path) -> dict[str, float | None]:
    return shared_file.read(path, _KIND, _decode) if path.exists() else {}


def _decode(fields: dict[str, Any]) -> dict[str, float | None]:
    return {login_id: None if until is None else float(until) for login_id, until in fields["until"].items()}
