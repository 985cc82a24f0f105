"""Sends web requests with retries, and several at once so that a bad one holds up no other."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar
from urllib.error import HTTPError

from scpt.model.errors import DataError

PAUSES_S = (1.0, 4.0, 16.0)
"""The pauses before each retry at a server that is busy or broke off."""
MAX_RETRYING_S = 180.0
"""No retry begins after this long, so that time-outs do not add up."""
MAX_CONNECTIONS = 4
"""The most requests at once. Data centres ask their clients to keep to five."""

_BUSY = (408, 429, 500, 502, 503, 504)
_MAX_PAUSE_S = 60.0

_Request = TypeVar("_Request")
_Reply = TypeVar("_Reply")


class TransientError(DataError):
    """A fault that may pass, so that a retry is worthwhile."""

    pause_s = 0.0


def busy_error(refusal: HTTPError, text: str) -> TransientError | None:
    """Return the error for a refusal that may pass, with the pause that the server asked for."""
    if refusal.code not in _BUSY:
        return None
    error, asked = TransientError(text), refusal.headers.get("Retry-After", "")
    error.pause_s = min(float(asked), _MAX_PAUSE_S) if asked.isdecimal() else 0.0
    return error


def with_retries(ask: Callable[[], _Reply]) -> _Reply:
    """Ask again after each of the PAUSES_S, for as long as the fault may pass."""
    deadline = time.monotonic() + MAX_RETRYING_S
    for pause_s in PAUSES_S:
        try:
            return ask()
        except TransientError as error:
            if time.monotonic() > deadline:
                raise
            time.sleep(max(pause_s, error.pause_s))
    return ask()


def in_parallel(ask: Callable[[_Request], _Reply], requests: Sequence[_Request]) -> list[_Reply | DataError]:
    """Return the reply to each request, or the error that it met.

    The threads are daemons, unlike those of concurrent.futures, so that Ctrl-C need not wait for a time-out.
    """
    waiting = deque(enumerate(requests))
    outcomes: dict[int, _Reply | DataError] = {}
    crashes: list[Exception] = []

    def work() -> None:
        while not crashes:
            try:
                number, request = waiting.popleft()
            except IndexError:
                return
            try:
                outcomes[number] = ask(request)
            except DataError as error:
                outcomes[number] = error
            except Exception as error:  # such as a full disk, which the caller must learn of
                crashes.append(error)

    threads = [threading.Thread(target=work, daemon=True) for _ in range(min(MAX_CONNECTIONS, len(requests)))]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    if crashes:
        raise crashes[0]
    return [outcomes[number] for number in range(len(requests))]
