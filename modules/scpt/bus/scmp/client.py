"""A client of scmaster that keeps its connection in a thread of its own, and never blocks its caller."""

import asyncio
import logging
import os
import random
import socket
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed, WebSocketException

from scpt.bus.scmp import frames, websocket
from scpt.bus.scmp.address import Address, BusError
from scpt.bus.scmp.certificates import tls_context
from scpt.bus.scmp.compression import unpack
from scpt.bus.scmp.frames import OWN_GROUP, Delivery, Frame, OutgoingMessage
from scpt.bus.scmp.inbox import Inbox
from scpt.bus.scmp.outbox import Outbox
from scpt.bus.scmp.send_queue import SendQueue
from scpt.bus.scmp.session import RefusalError, ServerError, Session
from scpt.model.errors import MessageError, ScptError
from scpt.system.warn_once import WarnOnce

_log = logging.getLogger(__name__)

FIRST_RETRY_S = 0.2
MAX_RETRY_S = 5.0
CLOSE_WAIT_S = 0.4
"""A closing client waits this long for its last messages, and as long again to disconnect."""


class Client(AbstractContextManager["Client"]):
    """Delivers each durable message at least once, and in order. It reconnects until it is closed."""

    def __init__(
        self,
        address: Address,
        name: str,
        groups: Sequence[str] = (OWN_GROUP,),
        outbox: Path | None = None,
        ca_file: Path | None = None,
        own_certificate: str = "",
    ) -> None:
        if not (0 < len(name) <= 128 and name.isascii() and name.isprintable() and name == name.strip()):
            raise BusError(f"{name[:40]!r} cannot name a client; use 1 to 128 ASCII letters, digits or signs")
        self.address = address
        self.name = name
        self.connected = False
        self.connections = 0
        self.trouble: str | None = None
        """Why it is not connected, or None."""
        self._groups = groups
        self._tls = tls_context(ca_file, own_certificate) if address.secure else None
        self._queue = SendQueue(Outbox(outbox))
        self._inbox = Inbox()
        self._changed = self._inbox.changed
        self._refusal: BusError | None = None
        self._once = WarnOnce(_log)
        self._closing = threading.Event()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._work = asyncio.Event()
        self._stop = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name=f"bus {name}", daemon=True)
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def waiting(self) -> int:
        """The number of messages not yet sent or, if durable, not yet acknowledged."""
        return self._queue.waiting

    def publish(self, group: str, content_type: str, body: bytes, durable: bool = True) -> None:
        """Queue a message. A durable one is in the outbox on return; another is lost with the connection."""
        if durable:
            self.publish_all([OutgoingMessage(group, content_type, body)])
        elif self.connected:
            self._queue.add_volatile(OutgoingMessage(group, content_type, body))
            self._signal(self._work)

    def publish_all(self, messages: Iterable[OutgoingMessage]) -> None:
        self._queue.add(messages)
        self._signal(self._work)

    def save(self) -> bool:
        """Return whether every durable message is on disk or acknowledged. A full disk may prevent that."""
        return self._queue.outbox.save()

    def receive(self, timeout_s: float = 0.0) -> Delivery | None:
        """Return the next message, or None. Raise BusError once for each refusal that a retry cannot mend."""
        deadline = time.monotonic() + timeout_s
        while True:
            with self._changed:
                if not self._wait(lambda: bool(self._inbox), deadline - time.monotonic()):
                    return None
                frame = self._inbox.get()
            sender, group, content_type, encoding = (frame.headers.get(name, "") for name in "CDTE")
            try:
                return Delivery(sender, group, content_type, unpack(encoding, frame.body))
            except MessageError as error:
                self._once.warn(f"a message from {sender[:128]!r} is skipped: {error}")

    def wait_connected(self, timeout_s: float) -> bool:
        """Return whether it connected in time. A refusal is raised as in `receive`."""
        with self._changed:
            return self._wait(lambda: self.connected, timeout_s)

    def flush(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self.waiting, timeout_s)

    def close(self) -> None:
        if self.connected:
            self.flush(CLOSE_WAIT_S)
        with self._changed:
            self._closing.set()
            self._changed.notify_all()
        if self._loop:  # otherwise it is waiting or connecting, and ends by itself
            self._signal(self._stop)
            self._thread.join(2 * CLOSE_WAIT_S)
        self._queue.outbox.close()

    def _wait(self, happened: Callable[[], bool], timeout_s: float) -> bool:
        self._changed.wait_for(lambda: happened() or self._refusal or self._closing.is_set(), timeout_s)
        if self._refusal and not happened():
            refusal, self._refusal = self._refusal, None
            raise refusal
        return happened()

    def _signal(self, event: asyncio.Event) -> None:
        if loop := self._loop:
            with suppress(RuntimeError):  # the connection has just ended, and its loop with it
                loop.call_soon_threadsafe(event.set)

    def _run(self) -> None:
        delay_s = FIRST_RETRY_S
        while not self._closing.is_set():
            before = self.connections
            try:
                self._attempt()
            except (OSError, WebSocketException, ScptError) as error:
                self._report(error)
            delay_s = FIRST_RETRY_S if self.connections > before else min(2 * delay_s, MAX_RETRY_S)
            self._closing.wait(delay_s * random.uniform(0.75, 1.0))

    def _attempt(self) -> None:
        """Connect, and exchange frames until the connection ends."""
        status = f"hostname={socket.gethostname()}&programname={self.name}&pid={os.getpid()}"
        session = Session(self.name, self.address.queue, self._groups, status)
        hung_up = False
        try:
            with websocket.open_socket(self.address) as sock:
                asyncio.run(self._until_stopped(session, sock))
        except (ConnectionClosed, ServerError):
            hung_up = True
            raise
        finally:
            self._loop = None
            self.connected = False
            self._queue.rewind(session, hung_up)

    def _report(self, error: Exception) -> None:
        if self._closing.is_set():
            return
        trouble = f"bus {self.address}: {websocket.describe_error(error)}"
        with self._changed:
            if isinstance(error, RefusalError):
                self._refusal = BusError(trouble)
            elif trouble != self.trouble:
                _log.warning("%s; trying again", trouble)
            self.trouble = trouble
            self._changed.notify_all()

    async def _until_stopped(self, session: Session, sock: socket.socket) -> None:
        self._work, self._stop = asyncio.Event(), asyncio.Event()
        self._loop = asyncio.get_running_loop()
        if not self._closing.is_set():
            await websocket.first_of(self._communicate(session, sock), self._stop.wait())

    async def _communicate(self, session: Session, sock: socket.socket) -> None:
        connection = await websocket.open_websocket(self.address, sock, self._tls)
        try:
            await connection.send(bytes(session.connect_frame()))
            await websocket.first_of(self._read(session, connection), self._write(session, connection))
        finally:
            if self._closing.is_set():
                with suppress(ConnectionClosed, TimeoutError):
                    async with asyncio.timeout(CLOSE_WAIT_S):
                        await connection.send(bytes(session.disconnect_frame()))
                        await connection.wait_closed()
            connection.transport.abort()
            await asyncio.sleep(0)  # lets the transport let go of the socket

    async def _read(self, session: Session, connection: ClientConnection) -> None:
        while True:
            async with asyncio.timeout(session.timeout_s):
                data = await connection.recv(decode=False)
            try:
                frame = frames.parse(data)
            except MessageError as error:
                self._once.warn(f"bus {self.address}: skipped, as {error}")
            else:
                self._take(session, frame)

    def _take(self, session: Session, frame: Frame) -> None:
        for key in session.take(frame):
            self._queue.outbox.remove(key)
        with self._changed:
            if frame.command == "RECV":
                self._inbox.put(frame)
            else:
                self._work.set()
            if session.ready and not self.connected:
                _log.log(logging.WARNING if self.trouble else logging.INFO, "bus %s: connected", self.address)
                self.trouble = self._refusal = None
                self.connections += 1
                self.connected = True
            self._changed.notify_all()

    async def _write(self, session: Session, connection: ClientConnection) -> None:
        with suppress(ConnectionClosed):
            while True:
                self._work.clear()
                if status := session.keep_alive(time.monotonic()):
                    await connection.send(bytes(status))
                while data := self._queue.next(session):
                    await connection.send(data)
                with self._changed:
                    self._changed.notify_all()
                with suppress(TimeoutError):
                    async with asyncio.timeout(1.0):
                        await self._work.wait()
        await asyncio.Future()  # it is for the reader to end, as the server may have left it a reason
