"""The client's side of one connection. It opens no socket and reads no clock."""

from collections import deque
from collections.abc import Sequence

from scpt.bus.scmp.address import BusError
from scpt.bus.scmp.compression import pack
from scpt.bus.scmp.frames import OWN_GROUP, STATUS_GROUP, Frame, OutgoingMessage
from scpt.model.errors import MessageError

KEEP_ALIVE_S = 12.0
"""scmaster drops a client that has sent nothing for 36 s; WebSocket pings do not count."""
CONNECT_TIMEOUT_S = 10.0
SILENCE_TIMEOUT_S = 45.0
"""Each keep-alive is acknowledged, so a server that is silent for this long is gone."""
WINDOW = 200
"""The limit for messages that are sent and not yet acknowledged."""

_PERMANENT_ERRORS = ("401", "404", "407", "409")


class RefusalError(BusError):
    """The server refuses this client, and a retry will not help."""


class ServerError(BusError):
    """The server ended the connection with a reason."""


def send_frame(message: OutgoingMessage) -> Frame:
    encoding, body = pack(message.body)
    headers = {"D": message.group, "L": str(len(body)), "E": encoding, "T": message.content_type}
    return Frame("SEND", headers, body)


class Session:
    """Tracks the handshake and the acknowledgements of one connection."""

    def __init__(self, name: str, queue: str, subscriptions: Sequence[str], status: str = "") -> None:
        self.name = name
        self.groups: frozenset[str] = frozenset()
        """The groups that the server has. It is empty until the server has answered."""
        self._queue = queue
        self._subscriptions = list(dict.fromkeys(subscriptions))
        self._unconfirmed = set(subscriptions)
        self._status = status.encode()
        self._next_status = 0.0
        self._acknowledged = 0
        self.in_flight: deque[int | None] = deque()
        """The outbox keys of the messages that await acknowledgement; None for a volatile one."""

    @property
    def ready(self) -> bool:
        return bool(self.groups) and not self._unconfirmed

    @property
    def timeout_s(self) -> float:
        """How long to wait for the next frame."""
        return SILENCE_TIMEOUT_S if self.ready else CONNECT_TIMEOUT_S

    def connect_frame(self) -> Frame:
        headers = {"Client-Name": self.name, "Ack-Window": "1", "Self-Discard": "1"}
        if self._subscriptions:
            headers["Subscriptions"] = ",".join(self._subscriptions)
        return Frame("CONNECT", headers)

    def disconnect_frame(self) -> Frame:
        return Frame("DISCONNECT", {"Receipt": "bye"})

    def sent(self, key: int | None) -> None:
        """Count a message as sent. `take` returns its key once the server acknowledges it."""
        self.in_flight.append(key)

    def keep_alive(self, now: float) -> Frame | None:
        """Return a STATE frame if one is due, and count it as sent."""
        if not self.ready or now < self._next_status:
            return None
        self._next_status = now + KEEP_ALIVE_S
        self.sent(None)
        return Frame("STATE", {"D": STATUS_GROUP, "L": str(len(self._status))}, self._status)

    def take(self, frame: Frame) -> list[int]:
        """Act on a frame of the server, and return the keys of the messages that it acknowledges."""
        match frame.command:
            case "CONNECTED":
                self._on_connected(frame)
            case "ENTER" if frame.headers.get("C") == self.name:
                self._unconfirmed.discard(frame.headers.get("D", ""))
            case "ACK":
                return self._acknowledge(frame.number("N"))
            case "ERROR":
                raise self._error(frame)
        return []

    def _on_connected(self, frame: Frame) -> None:
        groups = frame.names("Groups")
        needed = dict.fromkeys((OWN_GROUP, *self._subscriptions))
        if missing := ", ".join(group for group in needed if group not in groups):
            raise RefusalError(
                f"scmaster has no group {missing}; add this line to its scmaster.cfg and restart it: "
                f"queues.{self._queue.rpartition('/')[2]}.groups = ${{defaultGroups}}, {missing}"
            )
        self.name = frame.headers.get("Client-Name", self.name)
        self.groups = frozenset(groups)

    def _acknowledge(self, total: int) -> list[int]:
        count = total - self._acknowledged
        if not 0 <= count <= len(self.in_flight):
            raise MessageError(f"the server acknowledges message {total}, which is not among those sent")
        self._acknowledged = total
        keys = [self.in_flight.popleft() for _ in range(count)]
        return [key for key in keys if key is not None]

    def _error(self, frame: Frame) -> BusError:
        text = "".join(filter(str.isprintable, frame.body[:200].decode(errors="replace")))
        if text.startswith("404"):
            return RefusalError(f"scmaster has no queue {self._queue!r} that this host may use ({text})")
        if text.startswith(_PERMANENT_ERRORS):
            return RefusalError(f"scmaster does not accept the client {self.name!r} ({text})")
        if text.startswith("408") and not self.groups:
            return ServerError(f"the name {self.name!r} is in use; is the module running already? ({text})")
        return ServerError(f"the server says: {text or 'goodbye'}")
