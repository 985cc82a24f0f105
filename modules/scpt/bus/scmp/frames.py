"""The frames of scmaster's protocol: a command line, `Name:value` lines, an empty line and a body.

Messages have the headers C (sender), D (destination group), E (encoding), L (length), N (count) and T
(content type).
"""

from typing import NamedTuple

from scpt.model.errors import MessageError
from scpt.model.limits import MIB

SUBPROTOCOL = "scmp"
OWN_GROUP = "SCPT"
STATUS_GROUP = "STATUS_GROUP"

MAX_SENT_BYTES = MIB
"""scmaster's default limit for a frame, beyond which it hangs up without an error message."""
MAX_RECEIVED_BYTES = 8 * MIB
"""This is larger because an operator may have raised scmaster's limit."""
MAX_HEAD_BYTES = 16_384


class OutgoingMessage(NamedTuple):
    group: str
    content_type: str
    body: bytes


class Delivery(NamedTuple):
    """A message received from the bus."""

    sender: str
    group: str
    content_type: str
    body: bytes


class Frame(NamedTuple):
    command: str
    headers: dict[str, str]
    body: bytes = b""

    def __repr__(self) -> str:
        """Show no values: `DB-Access` can hold the database's password."""
        return f"<{self.command} with {', '.join(self.headers)} and {len(self.body)} bytes>"

    def __bytes__(self) -> bytes:
        lines = "".join(f"{name}:{value}\n" for name, value in self.headers.items())
        return f"{self.command}\n{lines}\n".encode() + self.body

    def number(self, header: str) -> int:
        text = self.headers.get(header, "")
        if not (text.isascii() and text.isdigit() and len(text) <= 20):
            raise MessageError(f"the header {header} of a frame must be a number")
        return int(text)

    def names(self, header: str) -> list[str]:
        return [name for part in self.headers.get(header, "").split(",") if (name := part.strip())]


def parse(data: bytes) -> Frame:
    """Read a frame. No error quotes it, for the same reason as in `Frame.__repr__`."""
    end = data.find(b"\n\n", 0, MAX_HEAD_BYTES)
    if end < 0:
        raise MessageError(f"a frame has no empty line within the limit of {MAX_HEAD_BYTES:,} bytes")
    command, *lines = data[:end].decode(errors="replace").split("\n")
    command = command.strip()
    if not (command.isascii() and command.isalpha()):
        raise MessageError("a frame does not start with a command")
    headers = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    frame = Frame(command, headers, data[end + 2 :])
    if "L" in headers and frame.number("L") != len(frame.body):
        raise MessageError(f"a frame announces {frame.number('L')} bytes and holds {len(frame.body)}")
    return frame
