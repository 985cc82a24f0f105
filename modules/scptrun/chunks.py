"""Cuts recorded data into chunks, by station and by time, that can be processed independently."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S

Station = tuple[str, str]
Span = tuple[float, float]

DAY_S = 86_400.0
"""The shortest chunk, unless workers would be idle. Its warm-up reads 5% of the data twice."""
_MAX_CHUNK_S = 3 * DAY_S  # reads 2% twice, and the results of a busy station take only about 10 MB
_MAX_ROUND_S = 48 * DAY_S  # of all stations together; their results wait in memory to be joined
_MIN_CHUNKS_PER_WORKER = 4  # so that an uneven last round costs little


class Chunk(NamedTuple):
    """The signals of one station whose P lies from `start` to just before `end`."""

    station: Station
    start: float
    end: float

    @property
    def data_span(self) -> Span:
        """The data that those signals depend on."""
        return self.start - WARM_UP_S, self.end + LOOK_AHEAD_S


def plan(
    spans: Mapping[Station, Sequence[Span]], wanted: Span, jobs: int, chunk_s: float | None = None
) -> list[Chunk]:
    """Return the chunks in order of time. All stations are cut at the same times, so they can be joined."""
    held = {station: inside for station in sorted(spans) if (inside := _within(spans[station], wanted))}
    if not held:
        return []
    longest_s = max(sum(end - start for start, end in own) for own in held.values())
    count = max(1, round(longest_s / chunk_s)) if chunk_s else _round_count(len(held), longest_s, jobs)
    cuts = _even_cuts([span for own in held.values() for span in own], count)
    return [
        Chunk(station, *window)
        for window in pairwise([wanted[0], *cuts, wanted[1]])
        for station, own in held.items()
        if _within(own, window)
    ]


def seconds_within(spans: Sequence[Span], window: Span) -> float:
    return sum(end - start for start, end in _within(spans, window))


def _within(spans: Sequence[Span], window: Span) -> list[Span]:
    clipped = ((max(start, window[0]), min(end, window[1])) for start, end in spans)
    return [(start, end) for start, end in clipped if start < end]


def _round_count(stations: int, longest_s: float, jobs: int) -> int:
    """Return into how many rounds to cut the time. A round is one chunk of every station."""
    count = math.ceil(longest_s / min(max(_MAX_ROUND_S / stations, DAY_S), _MAX_CHUNK_S))
    if stations * count >= _MIN_CHUNKS_PER_WORKER * jobs:
        return count
    turn = jobs // math.gcd(jobs, stations)  # so many rounds give each worker as many chunks
    return max(count, min(turn * math.ceil(count / turn), int(longest_s / WARM_UP_S)))


def _even_cuts(spans: list[Span], count: int) -> list[float]:
    """Return the whole seconds that cut the data into `count` equal shares."""
    edges = sorted(edge for start, end in spans for edge in ((start, 1), (end, -1)))
    share_s = sum(end - start for start, end in spans) / count
    cuts: list[float] = []
    passed_s, running = 0.0, 0
    for (time, change), (next_time, _) in pairwise(edges):
        running += change
        passed_s += running * (next_time - time)
        while len(cuts) < count - 1 and (excess_s := passed_s - share_s * (len(cuts) + 1)) > 0:
            cuts.append(float(math.floor(next_time - excess_s / running)))
    return sorted(set(cuts))
