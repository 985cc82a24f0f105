"""A small broker on loopback, for trying and testing the modules where there is no scmaster."""

import asyncio
import logging
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.exceptions import ConnectionClosed
from websockets.typing import Subprotocol

from scpt.bus.scmp.address import PORT, Address, BusError
from scpt.bus.scmp.frames import MAX_SENT_BYTES, SUBPROTOCOL
from scpt.bus.scmp.router import GROUPS, Router, Subscriber
from scpt.bus.scmp.websocket import SILENT, first_of
from scpt.model.limits import MIB

_log = logging.getLogger(__name__)

HOST = "127.0.0.1"
MAX_BACKLOG_BYTES = 32 * MIB
"""A client with this much unread data is dropped, so that the others can go on."""


@contextmanager
def serving(port: int = PORT, groups: tuple[str, ...] = GROUPS) -> Iterator[Address]:
    """Run a broker in a thread for as long as the block lasts. Port 0 takes any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise BusError(f"cannot listen on {HOST}:{port}: {os.strerror(error.errno or 0)}") from None
    address = Address(HOST, listener.getsockname()[1])
    loop, stop = asyncio.new_event_loop(), asyncio.Event()
    job = _serve(listener, Router(groups), stop)
    thread = threading.Thread(target=loop.run_until_complete, args=(job,), name="broker", daemon=True)
    thread.start()
    try:
        yield address
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()
        loop.close()


async def _serve(listener: socket.socket, router: Router, stop: asyncio.Event) -> None:
    connections: set[ServerConnection] = set()

    class TrackedConnection(ServerConnection):
        """Is tracked from its first byte, so that one without a handshake cannot hold up the stop."""

        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            super().connection_made(transport)
            self.transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connections.add(self)
            if stop.is_set():
                self.transport.abort()

        def connection_lost(self, exc: Exception | None) -> None:
            connections.discard(self)
            super().connection_lost(exc)

    async with serve(
        lambda connection: _serve_client(connection, router),
        sock=listener,
        create_connection=TrackedConnection,
        subprotocols=[Subprotocol(SUBPROTOCOL)],
        origins=[None],  # a web page that the operator has open must not reach the bus
        compression=None,
        ping_interval=None,
        close_timeout=1.0,
        max_size=MAX_SENT_BYTES,
        logger=SILENT,
    ):
        await first_of(stop.wait(), _tick_every_second(router))
        for connection in list(connections):
            connection.transport.abort()


async def _tick_every_second(router: Router) -> None:
    while True:
        await asyncio.sleep(1.0)
        router.tick(time.monotonic())


async def _serve_client(connection: ServerConnection, router: Router) -> None:
    closing: asyncio.Queue[int] = asyncio.Queue()

    def send(data: str | bytes) -> None:
        if connection.transport.is_closing():
            return
        if connection.transport.get_write_buffer_size() > MAX_BACKLOG_BYTES:
            _log.warning("%r does not read its messages, and is dropped", subscriber.name)
            connection.transport.abort()
        else:
            broadcast([connection], data)  # unlike `send`, it does not wait for a slow reader

    async def listen() -> None:
        with suppress(ConnectionClosed):
            while True:
                router.take(subscriber, await connection.recv(decode=False), time.monotonic())

    async def hang_up() -> None:
        with suppress(TimeoutError):
            code = await closing.get()
            async with asyncio.timeout(2.0):
                await connection.close(code)

    queue = connection.request.path.strip("/") if connection.request else ""
    subscriber = Subscriber(send, closing.put_nowait, queue, time.monotonic())
    router.join(subscriber)
    try:
        await first_of(listen(), hang_up())
    finally:
        router.leave(subscriber)
        connection.transport.abort()
