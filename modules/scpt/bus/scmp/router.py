"""The broker's side of the protocol, as scmaster speaks it. It opens no socket and reads no clock."""

from collections.abc import Callable
from dataclasses import dataclass

from scpt.bus.scmp import frames
from scpt.bus.scmp.address import QUEUE
from scpt.bus.scmp.frames import OWN_GROUP, STATUS_GROUP, Frame
from scpt.model.errors import MessageError

GROUPS = (
    *(STATUS_GROUP, "AMPLITUDE", "PICK", "LOCATION", "MAGNITUDE", "FOCMECH", "EVENT", "QC", "PUBLICATION"),
    *("GUI", "INVENTORY", "ROUTING", "CONFIG", "LOGGING", "IMPORT_GROUP", "SERVICE_REQUEST"),
    *("SERVICE_PROVIDE", OWN_GROUP),
)
"""scmaster's default groups, and ours."""
SCHEMA = "0.14.0"
IDLE_TIMEOUT_S = 36.0
ACK_DELAY_S = 1.0
"""Messages are acknowledged after this long, even if they do not fill the client's window."""
NORMAL_CLOSE = 1000
ERROR_CLOSE = 1002


@dataclass(eq=False, slots=True)
class Subscriber:
    """One client's connection. `send` takes a text frame as a str, and `hang_up` a WebSocket close code."""

    send: Callable[[str | bytes], object]
    hang_up: Callable[[int], object]
    queue: str
    last_active: float
    name: str = ""
    gone: bool = False
    echo: bool = True
    window: int = 20
    count: int = 0
    acknowledged: int = 0
    owed_since: float = 0.0


class _ProtocolError(Exception):
    """A client broke the protocol. The text is sent to it before it is disconnected."""


class Router:
    """Forwards messages at once. It stores nothing, and so replays nothing."""

    def __init__(self, groups: tuple[str, ...] = GROUPS) -> None:
        self._groups: dict[str, dict[Subscriber, None]] = {group: {} for group in groups}
        self._clients: dict[Subscriber, None] = {}
        self._names: dict[str, Subscriber] = {}
        self._number = 0

    def join(self, client: Subscriber) -> None:
        self._clients[client] = None

    def leave(self, client: Subscriber) -> None:
        if client.gone:
            return
        client.gone = True
        self._names.pop(client.name, None)
        for clients in (self._clients, *self._groups.values()):
            clients.pop(client, None)

    def take(self, client: Subscriber, data: bytes, now: float) -> None:
        if client.gone:
            return
        client.last_active = now
        try:
            self._handle(client, frames.parse(data), now)
        except MessageError:
            self._disconnect(client, "400 Invalid frame received")
        except _ProtocolError as fault:
            self._disconnect(client, str(fault))

    def tick(self, now: float) -> None:
        """Send overdue acknowledgements and drop idle clients. Call it about once a second."""
        for client in list(self._clients):
            if client.count > client.acknowledged and now - client.owed_since >= ACK_DELAY_S:
                _acknowledge(client)
            if now - client.last_active > IDLE_TIMEOUT_S:
                self._disconnect(client, "408 Inactivity")

    def _handle(self, client: Subscriber, frame: Frame, now: float) -> None:
        match frame.command:
            case "CONNECT" if not client.name:
                self._connect(client, frame)
            case _ if not client.name:
                raise _ProtocolError("402 You must connect first")
            case "SEND" | "STATE":
                self._forward(client, frame, now)
            case "SUBSCRIBE":
                self._subscribe(client, frame.names("Groups"))
            case "UNSUBSCRIBE":
                self._unsubscribe(client, frame.names("Groups"))
            case "DISCONNECT":
                receipt = frame.headers.get("Receipt")
                _reply(client, Frame("RECEIPT", {"Receipt-Id": receipt} if receipt else {}))
                self.leave(client)
                client.hang_up(NORMAL_CLOSE)
            case _:
                raise _ProtocolError("400 Invalid command")

    def _connect(self, client: Subscriber, frame: Frame) -> None:
        name = frame.headers.get("Client-Name") or f"client{id(client):x}"
        if client.queue != QUEUE:
            raise _ProtocolError("404 The requested queue does not exist")
        if len(name) > 128:
            raise _ProtocolError("407 Clientname exceeds 128 characters")
        if name in self._names or name in self._groups:
            raise _ProtocolError("408 Client name not unique")
        if "Ack-Window" in frame.headers:
            client.window = frame.number("Ack-Window")
        client.echo = frame.headers.get("Self-Discard") not in ("1", "true")
        client.name = name
        self._names[name] = client
        headers = {"Queue": QUEUE, "Version": "1.0", "Schema-Version": SCHEMA, "Client-Name": name}
        headers |= {"Ack-Window": str(client.window), "Groups": ",".join(self._groups)}
        _reply(client, Frame("CONNECTED", headers))
        self._subscribe(client, frame.names("Subscriptions"))

    def _subscribe(self, client: Subscriber, groups: list[str]) -> None:
        for group in groups:
            if client in self._subscribers(group):
                raise _ProtocolError("412 Already subscribed to group")
            self._groups[group][client] = None
            client.send(f"ENTER\nD: {group}\nC: {client.name}\n\n")

    def _unsubscribe(self, client: Subscriber, groups: list[str]) -> None:
        for group in groups:
            if client not in self._subscribers(group):
                raise _ProtocolError("413 Not subscribed to group")
            del self._groups[group][client]
            client.send(f"LEAVE\nD: {group}\nC: {client.name}\n\n")

    def _subscribers(self, group: str) -> dict[Subscriber, None]:
        if group not in self._groups:
            raise _ProtocolError("411 Group does not exist")
        return self._groups[group]

    def _forward(self, sender: Subscriber, frame: Frame, now: float) -> None:
        target = frame.headers.get("D", "")
        receivers = [self._names[target]] if target in self._names else list(self._subscribers(target))
        if sender.count == sender.acknowledged:
            sender.owed_since = now
        sender.count += 1
        if sender.count - sender.acknowledged >= sender.window:
            _acknowledge(sender)
        data = self._outgoing_frame(sender, target, frame)
        for receiver in receivers:
            if receiver is not sender or sender.echo:
                receiver.send(data)

    def _outgoing_frame(self, sender: Subscriber, target: str, frame: Frame) -> str | bytes:
        length = str(len(frame.body))
        if frame.command == "STATE":
            return _as_text(Frame("STATE", {"D": target, "C": sender.name, "L": length}, frame.body))
        self._number += 1
        headers = {"C": sender.name, "D": target, "N": str(self._number), "L": length}
        headers |= {name: frame.headers[name] for name in "ET" if name in frame.headers}
        message = Frame("RECV", headers, frame.body)
        is_text = headers.get("T", "").startswith("text/") and headers.get("E", "identity") == "identity"
        return _as_text(message) if is_text else bytes(message)

    def _disconnect(self, client: Subscriber, reason: str) -> None:
        _reply(client, Frame("ERROR", {"N": str(client.count)}, reason.encode()))
        self.leave(client)
        client.hang_up(ERROR_CLOSE)


def _acknowledge(client: Subscriber) -> None:
    client.acknowledged = client.count
    client.send(f"ACK\nN:{client.count}\n\n")


def _reply(client: Subscriber, frame: Frame) -> None:
    client.send(_as_text(frame))


def _as_text(frame: Frame) -> str | bytes:
    data = bytes(frame)
    try:
        return data.decode()
    except UnicodeDecodeError:  # as a text frame it would make the receiver hang up
        return data
