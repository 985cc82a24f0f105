"""Gives out the episodes of some records at a chosen speed, dated to the present."""

import math
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

from scptrun.drill.episodes import episodes
from scptrun.drill.marking import Marking, times_in
from scptrun.drill.records import Step

MAX_WAIT_S = 30.0
"""Of the data between two messages, no more than this is waited for."""
PAUSE_S = 10.0
"""So much data is waited for before an event."""
MAX_PAUSE_S = 120.0
"""Up to so much more is waited for, if the event would otherwise be dated before the one played last."""


class Clock(NamedTuple):
    wait: Callable[[float], bool]
    """Waits some seconds, and tells whether to stop."""
    now: Callable[[], float] = time.time


def play(steps: Iterable[Step], speed: float, clock: Clock, name: str | None = None) -> Iterator[Step]:
    """Yield each step when it is due, marked and moved. A `speed` of 0 waits for nothing.

    Above speed 1, the records outrun the clock. So each episode is dated as late as it can be without any
    of its times lying in the future when it is shown.
    """
    name = name or new_name()
    latest_origin = -math.inf
    for number, episode in enumerate(episodes(takewhile(lambda _: not clock.wait(0.0), steps)), 1):
        origins = _origin_times(episode)
        # Signals that lead to no origin and no alert are not waited for.
        dues = _schedule(episode, speed if origins else 0.0, clock.now())
        shift_s = min(due - max(times_in(step)) for due, step in zip(dues, episode, strict=True))
        if origins and speed:
            delay_s = min(max(latest_origin + 1.0 - min(origins) - shift_s, 0.0), MAX_PAUSE_S / speed)
            dues, shift_s = [due + delay_s for due in dues], shift_s + delay_s
            latest_origin = max(origins) + shift_s
        marking = Marking(f"{name}-{number}", math.floor(shift_s))
        yield Step(clock.now(), [], [], episode[0].health)  # the noise before the event
        for due, step in zip(dues, episode, strict=True):
            if clock.wait(max(due - clock.now(), 0.0)):
                return
            events, waveforms = map(marking.event, step.events), map(marking.waveform, step.waveforms)
            yield Step(due, list(events), list(waveforms))


def new_name() -> str:
    """Name a drill, so that playing the same records again makes new incidents."""
    return secrets.token_hex(4)


def _origin_times(episode: list[Step]) -> list[float]:
    events = (event for step in episode for event in step.events)
    return [origin.time for event in events for origin in (*event.origins, *(a.origin for a in event.alerts))]


def _schedule(episode: list[Step], speed: float, now: float) -> list[float]:
    """Return when each step is due."""
    if not speed:
        return [now] * len(episode)
    waits_s = (min(later.time - step.time, MAX_WAIT_S) for step, later in pairwise(episode))
    return [now + elapsed_s / speed for elapsed_s in accumulate(waits_s, initial=PAUSE_S)]
