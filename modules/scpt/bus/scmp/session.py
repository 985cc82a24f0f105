"""The client's side of one connection. It opens no socket and reads no clock."""

import re
from collections import deque
from collections.abc import Sequence

from scpt.bus.scmp.address import BusError
from scpt.bus.scmp.compression import pack
from scpt.bus.scmp.frames import OWN_GROUP, STATUS_GROUP, Frame, OutgoingMessage
from scpt.model.errors import MessageError

KEEP_ALIVE_S = 12.0
"""scmaster drops a client that has sent nothing for 36 s; WebSocket pings do not count."""
GREETING_TIMEOUT_S = 10.0
SILENCE_TIMEOUT_S = 45.0
"""Each keep-alive is acknowledged, so a server that says nothing for this long is gone."""
WINDOW = 200
"""Messages sent and not yet acknowledged."""

_LASTING_CODES = ("401", "404", "407", "409")


class RefusalError(BusError):
    """The server will not have us, and waiting does not mend it."""


class ServerError(BusError):
    """The server ended the connection with a reason."""


def send_frame(parcel: OutgoingMessage) -> Frame:
    encoding, body = pack(parcel.body)
    return Frame(
        "SEND", {"D": parcel.group, "L": str(len(body)), "E": encoding, "T": parcel.content_type}, body
    )


class Session:
    def __init__(self, name: str, queue: str, subscriptions: Sequence[str], status: str = "") -> None:
        self.name = name
        self.groups: frozenset[str] = frozenset()
        """Those that the server has; empty until it has answered."""
        self.schema: tuple[int, int] | None = None
        self._queue = queue
        self._subscriptions = list(dict.fromkeys(subscriptions))
        self._unconfirmed = set(subscriptions)
        self._status = status.encode()
        self._next_status = 0.0
        self._acknowledged = 0
        self._flying: deque[int | None] = deque()

    @property
    def ready(self) -> bool:
        return bool(self.groups) and not self._unconfirmed

    @property
    def patience_s(self) -> float:
        """How long to wait for the next frame."""
        return SILENCE_TIMEOUT_S if self.ready else GREETING_TIMEOUT_S

    @property
    def flying(self) -> Sequence[int | None]:
        """The keys of the messages that await their acknowledgement."""
        return self._flying

    def greeting(self) -> Frame:
        headers = {"Client-Name": self.name, "Ack-Window": "1", "Self-Discard": "1"}
        if self._subscriptions:
            headers["Subscriptions"] = ",".join(self._subscriptions)
        return Frame("CONNECT", headers)

    def farewell(self) -> Frame:
        return Frame("DISCONNECT", {"Receipt": "bye"})

    def sent(self, key: int | None) -> None:
        """Count a message. `take` gives its key back when the server has it."""
        self._flying.append(key)

    def keep_alive(self, now: float) -> Frame | None:
        """Return a report of our state if one is due, and count it as sent."""
        if not self.ready or now < self._next_status:
            return None
        self._next_status = now + KEEP_ALIVE_S
        self.sent(None)
        return Frame("STATE", {"D": STATUS_GROUP, "L": str(len(self._status))}, self._status)

    def take(self, frame: Frame) -> list[int]:
        """Act on a frame of the server, and return the keys of the messages that it acknowledges."""
        match frame.command:
            case "CONNECTED":
                self._welcome(frame)
            case "ENTER" if frame.headers.get("C") == self.name:
                self._unconfirmed.discard(frame.headers.get("D", ""))
            case "ACK":
                return self._acknowledge(frame.number("N"))
            case "ERROR":
                raise self._error(frame)
        return []

    def _welcome(self, frame: Frame) -> None:
        groups = frame.names("Groups")
        needed = dict.fromkeys((OWN_GROUP, *self._subscriptions))
        if missing := ", ".join(group for group in needed if group not in groups):
            raise RefusalError(
                f"scmaster has no group {missing}; add this line to its scmaster.cfg and restart it: "
                f"queues.{self._queue.rpartition('/')[2]}.groups = ${{defaultGroups}}, {missing}"
            )
        self.name = frame.headers.get("Client-Name", self.name)
        self.groups = frozenset(groups)
        if version := re.match(r"([0-9]{1,5})\.([0-9]{1,5})", frame.headers.get("Schema-Version", "")):
            self.schema = int(version[1]), int(version[2])

    def _acknowledge(self, total: int) -> list[int]:
        count = total - self._acknowledged
        if not 0 <= count <= len(self._flying):
            raise MessageError(f"the server acknowledges message {total}, which is not among those sent")
        self._acknowledged = total
        keys = [self._flying.popleft() for _ in range(count)]
        return [key for key in keys if key is not None]

    def _error(self, frame: Frame) -> BusError:
        text = "".join(filter(str.isprintable, frame.body[:200].decode(errors="replace")))
        if text.startswith("404"):
            return RefusalError(f"scmaster has no queue {self._queue!r} that this host may use ({text})")
        if text.startswith(_LASTING_CODES):
            return RefusalError(f"scmaster does not accept the client {self.name!r} ({text})")
        if text.startswith("408") and not self.groups:
            return ServerError(f"the name {self.name!r} is in use; is the module running already? ({text})")
        return ServerError(f"the server says: {text or 'goodbye'}")
