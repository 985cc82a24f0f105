"""The address of a bus, in the form of SeisComP's `-H` and `connection.server`."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from scpt.model.errors import ScptError

PORT = 18180
SECURE_PORT = 18181
QUEUE = "production"

_SECURE = {"scmp": False, "ws": False, "scmps": True, "wss": True}
_HOST = re.compile(r"[\w.:%-]+")
_QUEUE = re.compile(r"[\w.-]+(/[\w.-]+)*", re.ASCII)


class BusError(ScptError):
    """The bus cannot be used."""


@dataclass(frozen=True, slots=True)
class Address:
    host: str = "localhost"
    port: int = PORT
    queue: str = QUEUE
    secure: bool = False
    user: str | None = None
    password: str = field(default="", repr=False)

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read `[scmp://|scmps://][user:password@]host[:port][/queue]`."""
        text = text.strip()
        try:
            url = urlsplit(text if "://" in text else f"scmp://{text}")
            secure, port = _SECURE[url.scheme], url.port
        except (ValueError, KeyError):
            raise _malformed(text) from None
        host, queue = url.hostname or "", url.path.strip("/") or QUEUE
        has_stray_password = "@" in url.query + url.fragment
        if not (_HOST.fullmatch(host) and _QUEUE.fullmatch(queue)) or port == 0 or has_stray_password:
            raise _malformed(text)
        user = None if url.username is None else unquote(url.username)
        port = port or (SECURE_PORT if secure else PORT)
        return cls(host, port, queue, secure, user, unquote(url.password or ""))

    @property
    def url(self) -> str:
        """The WebSocket URL, without the user and the password."""
        return f"{'wss' if self.secure else 'ws'}://{self._location}"

    def __str__(self) -> str:
        return f"{'scmps://' if self.secure else ''}{self._location}"

    @property
    def _location(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}/{self.queue}"


def _malformed(text: str) -> BusError:
    shown = f"...@{text.rpartition('@')[2]}" if "@" in text else text
    return BusError(
        f"{shown[:100]!r} is not the address of a bus; write [scmps://][USER:PASSWORD@]HOST[:PORT][/QUEUE], "
        "such as localhost:18180/production"
    )
