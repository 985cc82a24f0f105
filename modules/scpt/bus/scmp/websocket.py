"""Opens the WebSocket to the server, and explains its failures."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Coroutine
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidHandshake, InvalidStatus
from websockets.frames import CloseCode
from websockets.headers import build_authorization_basic
from websockets.typing import Subprotocol

from scpt.bus.scmp.address import Address, BusError
from scpt.bus.scmp.frames import MAX_RECEIVED_BYTES, SUBPROTOCOL
from scpt.bus.scmp.session import RefusalError
from scpt.model.limits import size_in_words

OPEN_TIMEOUT_S = 10.0

SILENT = logging.Logger("websockets", logging.CRITICAL + 1)
"""A logger outside the logging tree, as websockets' debug lines quote passwords."""


def open_socket(address: Address) -> socket.socket:
    """Connect, blocking. asyncio would resolve the name in a thread that keeps the process from ending."""
    try:
        return socket.create_connection((address.host, address.port), OPEN_TIMEOUT_S)
    except UnicodeError:
        raise RefusalError("that is not the name of a host") from None


async def open_websocket(
    address: Address, sock: socket.socket, tls: ssl.SSLContext | None
) -> ClientConnection:
    headers = {}
    if address.user is not None:
        headers["Authorization"] = build_authorization_basic(address.user, address.password)
    try:
        return await connect(
            address.url,
            sock=sock,
            ssl=tls,
            proxy=None,
            subprotocols=[Subprotocol(SUBPROTOCOL)],
            additional_headers=headers,
            compression=None,
            open_timeout=OPEN_TIMEOUT_S,
            close_timeout=1.0,
            ping_interval=None,
            max_size=MAX_RECEIVED_BYTES,
            logger=SILENT,
        )
    except ssl.SSLCertVerificationError as error:
        raise RefusalError(f"its certificate is not trusted: {error.verify_message}") from None
    except InvalidStatus as error:
        raise _http_error(error.response.status_code) from None
    except ValueError:  # what websockets makes of a redirect when it was given the socket
        raise RefusalError("it redirects elsewhere; name the server itself") from None
    except (InvalidHandshake, ssl.SSLError):
        scheme = "scmp://" if tls else "scmps://"
        wish = f"{scheme} or a connection.certificate" if tls else scheme
        raise BusError(f"no answer as from scmaster; check the port, and whether it wants {wish}") from None


async def first_of(*jobs: Coroutine[Any, Any, Any]) -> None:
    """Run jobs until one ends, let the others clean up, and raise what the first one raised."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()


def describe_error(error: Exception) -> str:
    match error:
        case ConnectionClosed(sent=sent) if sent and sent.code == CloseCode.MESSAGE_TOO_BIG:
            return f"a message is larger than the limit of {size_in_words(MAX_RECEIVED_BYTES)}"
        case ConnectionClosed():
            return "the connection was closed"
        case TimeoutError():
            return "the server does not answer"
        case OSError(strerror=str(cause)):
            return cause
    return str(error) or "the connection was closed"


def _http_error(status: int) -> BusError:
    if status in (401, 403):
        return RefusalError(f"the user or the password is not accepted (HTTP {status})")
    if status >= 500:
        return BusError(f"the server is not ready (HTTP {status})")
    return RefusalError(f"no bus is served there (HTTP {status}); check the port and the queue")
