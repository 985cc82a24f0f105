"""Times the requests to scevent, and repeats those that have had no effect."""

import math
from collections.abc import Iterable

from scpt.bus.seiscomp.commands import Request
from scpt.bus.seiscomp.recent import Recent

ASK_AGAIN_S = (60.0, 240.0, 900.0, 3600.0)
"""When a request is repeated, counted from the first: an scevent that was down has not seen it."""
MAX_REPEATS = 100
"""The limit for one request, so that two modules which undo each other's work come to an end."""


class Schedule:
    def __init__(self) -> None:
        self.next_due = math.inf
        self._times: dict[Request, list[float]] = {}
        self._sent: Recent[int] = Recent()

    def due(self, wanted: Iterable[tuple[Request, float]], now: float) -> list[Request]:
        """Take all requests that are wanted now, each with its first delay, and return those to send."""
        self._times = {
            request: self._times.get(request, [now + wait_s + again_s for again_s in (0, *ASK_AGAIN_S)])
            for request, wait_s in wanted
        }
        due = [request for request, times in self._times.items() if times and times[0] <= now]
        for request in due:
            self._times[request] = [time for time in self._times[request] if time > now]
            self._sent[repr(request)] = self._sent.get(repr(request), 0) + 1
        self.next_due = min((times[0] for times in self._times.values() if times), default=math.inf)
        return [request for request in due if self._sent[repr(request)] <= MAX_REPEATS]
