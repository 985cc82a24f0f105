"""Asking servers so that a passing fault is outlasted, and one bad request holds up no other."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar
from urllib.error import HTTPError

from scpt.model.errors import DataError

PAUSES_S = (1.0, 4.0, 16.0)
"""Before each new try at a busy server, or one that broke off."""
TRYING_S = 180.0
"""No new try begins after this long, so that time-outs do not add up."""
CONNECTIONS = 4
"""At once; data centres ask their clients to keep to five."""

_BUSY = (408, 429, 500, 502, 503, 504)
_LONGEST_PAUSE_S = 60.0

_Request = TypeVar("_Request")
_Reply = TypeVar("_Reply")


class PassingError(DataError):
    """Another try may go better."""

    pause_s = 0.0


def busy_error(refusal: HTTPError, text: str) -> PassingError | None:
    """Return the error for a refusal that may pass, with the pause that the server asked for."""
    if refusal.code not in _BUSY:
        return None
    error, asked = PassingError(text), refusal.headers.get("Retry-After", "")
    error.pause_s = min(float(asked), _LONGEST_PAUSE_S) if asked.isdecimal() else 0.0
    return error


def patiently(ask: Callable[[], _Reply]) -> _Reply:
    """Ask again after each of the PAUSES_S, for as long as the fault may pass."""
    deadline = time.monotonic() + TRYING_S
    for pause_s in PAUSES_S:
        try:
            return ask()
        except PassingError as error:
            if time.monotonic() > deadline:
                raise
            time.sleep(max(pause_s, error.pause_s))
    return ask()


def side_by_side(ask: Callable[[_Request], _Reply], requests: Sequence[_Request]) -> list[_Reply | DataError]:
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
            except Exception as error:  # such as a full disk, which the caller must hear of
                crashes.append(error)

    threads = [threading.Thread(target=work, daemon=True) for _ in range(min(CONNECTIONS, len(requests)))]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    if crashes:
        raise crashes[0]
    return [outcomes[number] for number in range(len(requests))]
