"""Decides which frame is sent next, and gives up on one that the server will never accept."""

import logging
from collections import deque
from collections.abc import Iterable

from scpt.bus.scmp.compression import MAX_BODY_BYTES
from scpt.bus.scmp.frames import MAX_SENT_BYTES, OutgoingMessage
from scpt.bus.scmp.outbox import Outbox, QueuedFrame
from scpt.bus.scmp.session import WINDOW, Session, send_frame
from scpt.model.limits import size_in_words

_log = logging.getLogger(__name__)

MAX_VOLATILE = 20_000
"""The limit for volatile messages, which wait in memory and are lost with the connection."""
MAX_STRIKES = 5
"""A frame is dropped when, sent alone, it has ended this many connections in a row."""


class SendQueue:
    """Merges the outbox's durable frames with the volatile ones, in the order in which they were added."""

    def __init__(self, outbox: Outbox) -> None:
        self.outbox = outbox
        self._volatile: deque[QueuedFrame] = deque(maxlen=MAX_VOLATILE)
        self._position = 0
        self._suspects_until = 0
        self._strikes: tuple[int, int] = (0, 0)
        self._missing_groups: set[str] = set()

    @property
    def waiting(self) -> int:
        return len(self.outbox) + len(self._volatile)

    def add(self, messages: Iterable[OutgoingMessage]) -> None:
        if frames := [(message.group, frame) for message in messages if (frame := _framed(message))]:
            self.outbox.add(frames)

    def add_volatile(self, message: OutgoingMessage) -> None:
        """Queue a volatile message. It takes the key of the durable frame that it follows."""
        if frame := _framed(message):
            self._volatile.append(QueuedFrame(self.outbox.last_key, message.group, frame))

    def next(self, session: Session) -> bytes | None:
        """Return a frame if one may go now, and count it as sent."""
        while session.ready and len(session.in_flight) < (1 if self._sends_singly(session) else WINDOW):
            stored = self.outbox.after(self._position)
            if self._volatile and (stored is None or self._volatile[0].key < stored.key):
                entry, key = self._volatile.popleft(), None
            elif stored:
                entry, key = stored, stored.key
                self._position = stored.key
            else:
                break
            if entry.group in session.groups:
                session.sent(key)
                return entry.frame
            self._skip(entry.group, key)
        return None

    def rewind(self, session: Session, hung_up: bool) -> None:
        """Go back to the first unacknowledged frame. `hung_up` means that the server ended the connection."""
        self._position = 0
        self._volatile.clear()
        keys = [key for key in session.in_flight if key is not None]
        if not hung_up or not keys:
            return
        self._suspects_until = max(self._suspects_until, keys[-1])
        if len(keys) == 1:
            suspect, strikes = self._strikes
            self._strikes = keys[0], strikes + 1 if suspect == keys[0] else 1
            if self._strikes[1] >= MAX_STRIKES:
                self._give_up(keys[0])

    def _sends_singly(self, session: Session) -> bool:
        """Frames in flight when the server hung up are resent one by one, to find the one at fault."""
        alone = session.in_flight[0] if session.in_flight else None
        return self._position < self._suspects_until or (alone is not None and alone <= self._suspects_until)

    def _give_up(self, key: int) -> None:
        entry = self.outbox.after(key - 1)
        if entry and entry.key == key:
            _log_dropped(entry.frame, entry.group, "the server hangs up on it; check its maxPayloadSize")
            self.outbox.remove(key)

    def _skip(self, group: str, key: int | None) -> None:
        if group not in self._missing_groups:
            self._missing_groups.add(group)
            _log.warning("the bus has no group %s; messages to it are dropped", group)
        if key is not None:
            self.outbox.remove(key)


def _framed(message: OutgoingMessage) -> bytes | None:
    if len(message.body) <= MAX_BODY_BYTES and len(frame := bytes(send_frame(message))) <= MAX_SENT_BYTES:
        return frame
    limits = f"{size_in_words(MAX_BODY_BYTES)}, and {size_in_words(MAX_SENT_BYTES)} once compressed"
    _log_dropped(message.body, message.group, f"the limit is {limits}")
    return None


def _log_dropped(data: bytes, group: str, cause: str) -> None:
    _log.error("a message of %s to %s is dropped: %s", size_in_words(len(data)), group, cause)
