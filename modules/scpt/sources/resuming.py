"""Remembers how far each channel of a live feed has come, so that a new connection can go on from there."""

import logging
import math
import time
from collections.abc import Iterable

from scpt.model.times import iso
from scpt.model.waveforms import Packet
from scpt.sources.seedlink import Request
from scpt.sources.selection import Station

STOPPED_CHANNEL_S = 600.0
"""A channel that is this far behind the others of its station is taken to have stopped."""

_MIN_RATE_HZ = 5.0  # one record of a slower channel may span hours, so it is not resumed from
_MIN_REPORTED_GAP_S = 2.0

_log = logging.getLogger(__name__)


class ResumePoints:
    """The end times of all channels. Data dated more than `clock_slack_s` ahead of now does not count."""

    def __init__(self, clock_slack_s: float) -> None:
        self._clock_slack_s = clock_slack_s
        self.new_packets = 0
        """Counts the packets that were no repeats."""
        self._ends: dict[Station, dict[tuple[str, str], float]] = {}
        self._other_ends: dict[tuple[str, ...], float] = {}
        """The end times of the channels that are not resumed from, being slow or dated ahead."""
        self._resuming: dict[tuple[str, ...], float] = {}
        """For each channel that may still repeat itself after a reconnection, where it had stopped."""

    def resumed(self, request: Request) -> Request:
        """Move a request's start to where its station has stopped, if it has sent anything."""
        if ends := list(self._ends.get(request.station, {}).values()):
            return request._replace(start=max(min(ends), max(ends) - STOPPED_CHANNEL_S))
        return request

    def expect_repeats(self, stations: Iterable[Station]) -> None:
        for station in stations:
            self._resuming |= {(*station, *code): end for code, end in self._ends.get(station, {}).items()}

    def accept(self, packet: Packet) -> bool:
        """Take note of a packet, and return False if a new connection has only repeated it."""
        if packet.rate_hz <= 0:
            return True
        name, end = (packet.network, packet.station, packet.location, packet.channel), packet.end
        if self._resuming and (stopped := self._resuming.get(name)) is not None:
            if end < stopped + 0.5 / packet.rate_hz:
                return False
            del self._resuming[name]
            if packet.start > stopped + _MIN_REPORTED_GAP_S:
                span = f"from {iso(round(stopped))} to {iso(round(packet.start))}"
                _log.warning("%s: gap %s, which the server does not hold", ".".join(name), span)
        if packet.rate_hz >= _MIN_RATE_HZ and end < time.time() + self._clock_slack_s:
            ends = self._ends.setdefault(name[:2], {})
            ends[name[2:]] = max(end, ends.get(name[2:], -math.inf))
        elif end <= self._other_ends.get(name, -math.inf):
            return True  # it is passed on, but not counted, as a server repeats it at each connection
        else:
            self._other_ends[name] = end
        self.new_packets += 1
        return True
