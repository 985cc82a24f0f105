"""Decides which frame goes out next, and gives up on one that the server will never take."""

import logging
from collections import deque
from collections.abc import Iterable

from scpt.bus.scmp.compression import MAX_BODY_BYTES
from scpt.bus.scmp.frames import MAX_SENT_BYTES, OutgoingMessage
from scpt.bus.scmp.outbox import Entry, Outbox
from scpt.bus.scmp.session import WINDOW, Session, send_frame
from scpt.model.limits import size_in_words

log = logging.getLogger(__name__)

MAX_FLEETING = 20_000
"""Messages that wait in memory, because they need not outlive the connection."""
STRIKES = 5
"""A frame is given up when, sent alone, it has ended so many connections in a row."""


class Dispatch:
    def __init__(self, outbox: Outbox) -> None:
        self.outbox = outbox
        self._fleeting: deque[Entry] = deque(maxlen=MAX_FLEETING)
        self._position = 0
        self._suspects_until = 0
        self._strikes: tuple[int, int] = (0, 0)
        self._missing_groups: set[str] = set()

    @property
    def waiting(self) -> int:
        return len(self.outbox) + len(self._fleeting)

    def add(self, parcels: Iterable[OutgoingMessage]) -> None:
        if frames := [(parcel.group, frame) for parcel in parcels if (frame := _framed(parcel))]:
            self.outbox.add(frames)

    def add_fleeting(self, parcel: OutgoingMessage) -> None:
        """Its key is that of the stored frame which it follows."""
        if frame := _framed(parcel):
            self._fleeting.append(Entry(self.outbox.last_key, parcel.group, frame))

    def next(self, session: Session) -> bytes | None:
        """Return a frame if one may go now, and count it as sent."""
        while session.ready and len(session.flying) < (1 if self._on_trial(session) else WINDOW):
            stored = self.outbox.after(self._position)
            if self._fleeting and (stored is None or self._fleeting[0].key < stored.key):
                entry, key = self._fleeting.popleft(), None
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
        """The connection has ended; `hung_up` if the server ended it. What was in flight goes again."""
        self._position = 0
        self._fleeting.clear()
        keys = [key for key in session.flying if key is not None]
        if not hung_up or not keys:
            return
        self._suspects_until = max(self._suspects_until, keys[-1])
        if len(keys) == 1:
            suspect, strikes = self._strikes
            self._strikes = keys[0], strikes + 1 if suspect == keys[0] else 1
            if self._strikes[1] >= STRIKES:
                self._give_up(keys[0])

    def _on_trial(self, session: Session) -> bool:
        """Frames that were in flight when the server hung up go one by one, to find the one at fault."""
        alone = session.flying[0] if session.flying else None
        return self._position < self._suspects_until or (alone is not None and alone <= self._suspects_until)

    def _give_up(self, key: int) -> None:
        entry = self.outbox.after(key - 1)
        if entry and entry.key == key:
            log.error(
                "a message of %s to %s is dropped: the server hangs up on it; check its maxPayloadSize",
                size_in_words(len(entry.frame)),
                entry.group,
            )
            self.outbox.remove(key)

    def _skip(self, group: str, key: int | None) -> None:
        if group not in self._missing_groups:
            self._missing_groups.add(group)
            log.warning("the bus has no group %s; messages to it are dropped", group)
        if key is not None:
            self.outbox.remove(key)


def _framed(parcel: OutgoingMessage) -> bytes | None:
    if len(parcel.body) <= MAX_BODY_BYTES and len(frame := bytes(send_frame(parcel))) <= MAX_SENT_BYTES:
        return frame
    log.error(
        "a message of %s to %s is dropped: the limit is %s, and %s once compressed",
        size_in_words(len(parcel.body)),
        parcel.group,
        size_in_words(MAX_BODY_BYTES),
        size_in_words(MAX_SENT_BYTES),
    )
    return None
