"""The broker's side of the protocol, as scmaster speaks it. It opens no socket and reads no clock."""

from collections.abc import Callable
from dataclasses import dataclass

from scpt.bus.scmp import frames
from scpt.bus.scmp.address import QUEUE
from scpt.bus.scmp.frames import OWN_GROUP, STATUS_GROUP, Frame
from scpt.model.errors import MessageError

GROUPS = (
    *(
        STATUS_GROUP,
        "AMPLITUDE",
        "PICK",
        "LOCATION",
        "MAGNITUDE",
        "FOCMECH",
        "EVENT",
        "QC",
        "PUBLICATION",
        "GUI",
    ),
    *(
        "INVENTORY",
        "ROUTING",
        "CONFIG",
        "LOGGING",
        "IMPORT_GROUP",
        "SERVICE_REQUEST",
        "SERVICE_PROVIDE",
        OWN_GROUP,
    ),
)
SCHEMA = "0.14.0"
IDLE_TIMEOUT_S = 36.0
ACK_DELAY_S = 1.0
"""After it, messages are acknowledged though they do not fill the client's window."""
NORMAL_CLOSE = 1000
ERROR_CLOSE = 1002


@dataclass(eq=False, slots=True)
class Member:
    """One connection. `send` takes a text frame as a str, and `hang_up` the WebSocket's closing code."""

    send: Callable[[str | bytes], object]
    hang_up: Callable[[int], object]
    queue: str
    last_heard: float
    name: str = ""
    gone: bool = False
    echo: bool = True
    window: int = 20
    count: int = 0
    acknowledged: int = 0
    owed_since: float = 0.0


class _FaultError(Exception):
    """Its text is the server's last word to the client."""


class Exchange:
    """Passes messages on at once. It stores nothing, and so replays nothing."""

    def __init__(self, groups: tuple[str, ...] = GROUPS) -> None:
        self._groups: dict[str, dict[Member, None]] = {group: {} for group in groups}
        self._members: dict[Member, None] = {}
        self._names: dict[str, Member] = {}
        self._number = 0

    def join(self, member: Member) -> None:
        self._members[member] = None

    def leave(self, member: Member) -> None:
        if member.gone:
            return
        member.gone = True
        self._names.pop(member.name, None)
        for members in (self._members, *self._groups.values()):
            members.pop(member, None)

    def take(self, member: Member, data: bytes, now: float) -> None:
        if member.gone:
            return
        member.last_heard = now
        try:
            self._obey(member, frames.parse(data), now)
        except MessageError:
            self._expel(member, "400 Invalid frame received")
        except _FaultError as fault:
            self._expel(member, str(fault))

    def tick(self, now: float) -> None:
        """To be called about once a second."""
        for member in list(self._members):
            if member.count > member.acknowledged and now - member.owed_since >= ACK_DELAY_S:
                _acknowledge(member)
            if now - member.last_heard > IDLE_TIMEOUT_S:
                self._expel(member, "408 Inactivity")

    def _obey(self, member: Member, frame: Frame, now: float) -> None:
        match frame.command:
            case "CONNECT" if not member.name:
                self._connect(member, frame)
            case _ if not member.name:
                raise _FaultError("402 You must connect first")
            case "SEND" | "STATE":
                self._pass_on(member, frame, now)
            case "SUBSCRIBE":
                self._subscribe(member, frame.names("Groups"))
            case "UNSUBSCRIBE":
                self._unsubscribe(member, frame.names("Groups"))
            case "DISCONNECT":
                receipt = frame.headers.get("Receipt")
                _reply(member, Frame("RECEIPT", {"Receipt-Id": receipt} if receipt else {}))
                self.leave(member)
                member.hang_up(NORMAL_CLOSE)
            case _:
                raise _FaultError("400 Invalid command")

    def _connect(self, member: Member, frame: Frame) -> None:
        name = frame.headers.get("Client-Name") or f"client{id(member):x}"
        if member.queue != QUEUE:
            raise _FaultError("404 The requested queue does not exist")
        if len(name) > 128:
            raise _FaultError("407 Clientname exceeds 128 characters")
        if name in self._names or name in self._groups:
            raise _FaultError("408 Client name not unique")
        if "Ack-Window" in frame.headers:
            member.window = frame.number("Ack-Window")
        member.echo = frame.headers.get("Self-Discard") not in ("1", "true")
        member.name = name
        self._names[name] = member
        headers = {"Queue": QUEUE, "Version": "1.0", "Schema-Version": SCHEMA, "Client-Name": name}
        headers |= {"Ack-Window": str(member.window), "Groups": ",".join(self._groups)}
        _reply(member, Frame("CONNECTED", headers))
        self._subscribe(member, frame.names("Subscriptions"))

    def _subscribe(self, member: Member, groups: list[str]) -> None:
        for group in groups:
            if member in self._subscribers(group):
                raise _FaultError("412 Already subscribed to group")
            self._groups[group][member] = None
            member.send(f"ENTER\nD: {group}\nC: {member.name}\n\n")

    def _unsubscribe(self, member: Member, groups: list[str]) -> None:
        for group in groups:
            if member not in self._subscribers(group):
                raise _FaultError("413 Not subscribed to group")
            del self._groups[group][member]
            member.send(f"LEAVE\nD: {group}\nC: {member.name}\n\n")

    def _subscribers(self, group: str) -> dict[Member, None]:
        if group not in self._groups:
            raise _FaultError("411 Group does not exist")
        return self._groups[group]

    def _pass_on(self, sender: Member, frame: Frame, now: float) -> None:
        target = frame.headers.get("D", "")
        receivers = [self._names[target]] if target in self._names else list(self._subscribers(target))
        if sender.count == sender.acknowledged:
            sender.owed_since = now
        sender.count += 1
        if sender.count - sender.acknowledged >= sender.window:
            _acknowledge(sender)
        data = self._forwarded(sender, target, frame)
        for receiver in receivers:
            if receiver is not sender or sender.echo:
                receiver.send(data)

    def _forwarded(self, sender: Member, target: str, frame: Frame) -> str | bytes:
        length = str(len(frame.body))
        if frame.command == "STATE":
            return _as_text(Frame("STATE", {"D": target, "C": sender.name, "L": length}, frame.body))
        self._number += 1
        headers = {"C": sender.name, "D": target, "N": str(self._number), "L": length}
        headers |= {name: frame.headers[name] for name in "ET" if name in frame.headers}
        message = Frame("RECV", headers, frame.body)
        is_text = headers.get("T", "").startswith("text/") and headers.get("E", "identity") == "identity"
        return _as_text(message) if is_text else bytes(message)

    def _expel(self, member: Member, reason: str) -> None:
        _reply(member, Frame("ERROR", {"N": str(member.count)}, reason.encode()))
        self.leave(member)
        member.hang_up(ERROR_CLOSE)


def _acknowledge(member: Member) -> None:
    member.acknowledged = member.count
    member.send(f"ACK\nN:{member.count}\n\n")


def _reply(member: Member, frame: Frame) -> None:
    member.send(_as_text(frame))


def _as_text(frame: Frame) -> str | bytes:
    data = bytes(frame)
    try:
        return data.decode()
    except UnicodeDecodeError:  # as a text frame it would make the receiver hang up
        return data
