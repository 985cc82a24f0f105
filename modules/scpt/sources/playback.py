"""Plays files as if they were a live feed."""

import time
from collections.abc import Iterator
from itertools import islice

from scpt.model.waveforms import Packet
from scpt.sources.index import FileIndex
from scpt.sources.selection import Selection, Station

_FAST_PACKET_S = 30.0
_FAST_BATCH = 30  # few enough that signals and messages are handled without delay
_PACED_PACKET_S = 1.0
_MAX_WAITED_GAP_S = 60.0  # a longer gap in the data of all stations is skipped


class Playback:
    """Gives packets in order of time, with the interface of `SeedLinkFeed`.

    With a `speed` of 0 they come at once; otherwise each comes when its last sample is due at that speed.
    """

    trouble = None
    reachable = True

    def __init__(
        self,
        index: FileIndex,
        selection: Selection,
        start: float | None,
        end: float | None,
        speed: float = 0.0,
    ) -> None:
        self.stations = [station for station in index.stations if selection.takes(*station)]
        self.refused: set[Station] = set()
        self.ended = False
        chosen = set(self.stations)
        packets = index.packets(None, start, end, max_s=_PACED_PACKET_S if speed else _FAST_PACKET_S)
        self._packets: Iterator[Packet] = (p for p in packets if (p.network, p.station) in chosen)
        self._speed = speed
        self._next = next(self._packets, None)
        self._data_time = self._next.start if self._next else 0.0
        self._clock = time.monotonic()

    def take(self, timeout_s: float) -> list[Packet]:
        packets = list(islice(self._due(), _FAST_BATCH))
        self.ended = self._next is None
        if not packets:
            time.sleep(timeout_s)
        return packets

    def close(self) -> None:
        self._next = None

    def _due(self) -> Iterator[Packet]:
        now = time.monotonic()
        self._data_time += (now - self._clock) * self._speed
        self._clock = now
        while packet := self._next:
            if packet.start > self._data_time + _MAX_WAITED_GAP_S:
                self._data_time = packet.start
            if self._speed and min(packet.end, packet.start + _PACED_PACKET_S) > self._data_time:
                return
            self._next = next(self._packets, None)
            yield packet
