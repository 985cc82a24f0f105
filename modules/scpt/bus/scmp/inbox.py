"""Received messages, on their way from the client's thread to the caller's."""

import logging
import threading
from collections import deque

from scpt.bus.scmp.frames import Frame
from scpt.model.limits import MIB

_log = logging.getLogger(__name__)

MAX_INBOX_BYTES = 64 * MIB
"""Beyond this, the oldest unread messages are dropped."""
_OVERHEAD_BYTES = 1000


class Inbox:
    """A bounded queue. Hold `changed` while using it; the client signals its other changes there too."""

    def __init__(self, max_bytes: int = MAX_INBOX_BYTES) -> None:
        self.changed = threading.Condition()
        self._frames: deque[Frame] = deque()
        self._room = max_bytes
        self._overflowing = False

    def __bool__(self) -> bool:
        return bool(self._frames)

    def put(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._room -= _size(frame)
        while self._room < 0:
            self.get()
            if not self._overflowing:
                _log.warning("messages come faster than they are handled; the oldest are dropped")
            self._overflowing = True

    def get(self) -> Frame:
        frame = self._frames.popleft()
        self._room += _size(frame)
        self._overflowing &= bool(self._frames)
        return frame


def _size(frame: Frame) -> int:
    return len(frame.body) + sum(map(len, frame.headers.values())) + _OVERHEAD_BYTES
