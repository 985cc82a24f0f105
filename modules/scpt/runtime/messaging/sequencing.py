"""Delivers messages once and in order over a bus that replays nothing. It opens no socket.

A sender numbers its events and keeps them in its journal. Every few seconds it sends a `mark` with its last
number. A receiver accepts only the next number from each sender. On seeing a later one it sends a `recall`,
and the sender repeats what followed, or answers `skip` for what it no longer holds.
"""

import json
import logging
import math
import re
from collections.abc import Callable
from typing import Any

from scpt.formats import quakeml
from scpt.model.errors import MessageError
from scpt.model.health import Health, Message
from scpt.runtime.journal import Journal

SYNC_TYPE = "application/x-scpt-sync"
SYNC_VERSION = 1
MARK_EVERY_S = 5.0
ASK_AGAIN_S = 5.0
PAGE = 200
"""The events repeated for one recall. The mark that follows them prompts the next recall."""
FIRST_RECALL_S = 3600.0
"""A new receiver asks for this much from before its start, so modules may start in any order."""

_STAMP = re.compile(rb"<\?scpt-serial ([0-9a-f]{16}) ([\w.-]{1,64}) (\d{1,15})\?>\s*\Z")
_STAMP_BYTES = 128
_UNNUMBERED = 0
_FIELDS: dict[str, dict[str, type]] = {
    "mark": {"module": str, "last": int},
    "join": {},
    "recall": {"to": str, "after": int, "age": int},
    "skip": {"to": str, "after": int, "last": int},
}

_log = logging.getLogger(__name__)


class Sequencer:
    """Both ends of the protocol. `send(content_type, body)` puts a message on the bus, or loses it.

    It receives the events of the named modules or, given None, of all, with their health reports.
    """

    def __init__(
        self,
        journal: Journal,
        module: str,
        receives_from: tuple[str, ...] | None,
        send: Callable[[str, bytes], None],
    ) -> None:
        self._journal, self._module, self._receives_from, self._send = journal, module, receives_from, send
        self._asked: dict[str, tuple[int, float]] = {}
        self._recalls: dict[str, dict[str, Any]] = {}
        self._next_mark = -math.inf

    def stamped(self, message: Message, serial: int = _UNNUMBERED) -> bytes:
        """Return QuakeML with the serial number in a processing instruction, which others ignore."""
        stamp = f"<?scpt-serial {self._journal.token} {self._module} {serial}?>\n"
        return quakeml.dumps([message]) + stamp.encode()

    def joined(self) -> None:
        """Announce a new connection, as messages may have been missed in both directions."""
        self._asked.clear()
        self._next_mark = -math.inf
        self._control("join")

    def take(self, content_type: str, body: bytes, now: float) -> list[Message]:
        """Return what is new in a message of the group. The journal's cursors move, but are not committed."""
        if content_type == SYNC_TYPE:
            self._on_control(_read_control(body), now)
            return []
        if content_type != quakeml.CONTENT_TYPE:
            return []
        stamp = _STAMP.search(body[-_STAMP_BYTES:])
        peer, module, serial = (stamp[1].decode(), stamp[2].decode(), int(stamp[3])) if stamp else ("", "", 0)
        if stamp and not (self._listens_to(module) and (serial or self._receives_from is None)):
            return []
        if serial:
            expected = self._journal.cursors.get(peer, 0) + 1
            if serial > expected:
                self._recall(peer, now)
            if serial != expected:
                return []
            self._journal.move_cursor(peer, serial)  # first, or an unreadable one would be recalled for ever
        return [
            m for m in quakeml.load_messages(body) if self._receives_from is None or not isinstance(m, Health)
        ]

    def answer(self, now: float) -> None:
        """Answer recalls, and send a mark if one is due. The journal must have been committed."""
        for asker, recall in self._recalls.items():
            self._resend(asker, recall["after"], now - recall["age"] if recall["age"] else 0.0)
        if self._recalls or not now < self._next_mark <= now + MARK_EVERY_S:
            self._next_mark = now + MARK_EVERY_S
            if self._journal.last_serial:
                self._control("mark", module=self._module, last=self._journal.last_serial)
        self._recalls.clear()

    def _listens_to(self, module: str) -> bool:
        return self._receives_from is None or module in self._receives_from

    def _on_control(self, control: dict[str, Any], now: float) -> None:
        kind, peer = control["kind"], control["from"]
        cursor = self._journal.cursors.get(peer, 0)
        if kind == "join":
            self._next_mark = -math.inf
            self._asked.pop(peer, None)
        elif kind == "mark" and self._listens_to(control["module"]):
            if control["last"] > cursor:
                self._recall(peer, now)
            elif control["last"] < cursor:  # its journal was put back from a copy
                self._journal.move_cursor(peer, control["last"])
        elif kind == "recall" and control["to"] == self._journal.token:
            self._recalls[peer] = control
        elif kind == "skip" and control["to"] == self._journal.token and control["after"] == cursor:
            if cursor:
                _log.warning("%d messages are lost, as their sender dropped them", control["last"] - cursor)
            self._journal.move_cursor(peer, control["last"])

    def _recall(self, peer: str, now: float) -> None:
        cursor = self._journal.cursors.get(peer, 0)
        asked_after, asked_at = self._asked.get(peer, (-1, 0.0))
        if asked_after != cursor or abs(now - asked_at) >= ASK_AGAIN_S:
            self._asked[peer] = cursor, now
            # An age and not a time, as the two clocks may disagree.
            age = 0 if cursor else math.ceil(max(now - self._journal.created, 0) + FIRST_RECALL_S)
            self._control("recall", to=peer, after=cursor, age=age)

    def _resend(self, asker: str, after: int, since: float) -> None:
        first = next(self._journal.sent_after(after, since, 1), None)
        passed = first.serial - 1 if first else self._journal.last_serial
        if passed > after:
            self._control("skip", to=asker, after=after, last=passed)
        for entry in self._journal.sent_after(passed, limit=PAGE):
            self._send(quakeml.CONTENT_TYPE, self.stamped(entry.event, entry.serial))

    def _control(self, kind: str, **fields: str | int) -> None:
        control = {"v": SYNC_VERSION, "kind": kind, "from": self._journal.token, **fields}
        self._send(SYNC_TYPE, json.dumps(control).encode())


def _read_control(body: bytes) -> dict[str, Any]:
    try:
        control = json.loads(body) if len(body) <= 1024 else None
    except (ValueError, RecursionError):
        control = None
    control = control if isinstance(control, dict) else {}
    if control.get("v") != SYNC_VERSION or str(control.get("kind")) not in _FIELDS:
        raise MessageError(f"not a control message of version {SYNC_VERSION}")
    for name, kind in {"from": str, **_FIELDS[control["kind"]]}.items():
        value, pattern = control.get(name), r"[\w.-]{1,64}" if kind is str else r"\d{1,15}"
        if type(value) is not kind or not re.fullmatch(pattern, str(value)):
            raise MessageError(f"a control message has no usable {name!r}")
    return control


def sender_of(body: bytes) -> str | None:
    """Return the name of the module that sent an event or a health report."""
    stamp = _STAMP.search(body[-_STAMP_BYTES:])
    return stamp[2].decode() if stamp else None
