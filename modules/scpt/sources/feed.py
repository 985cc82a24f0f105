"""A live SeedLink feed that reconnects by itself and goes on where it stopped, without repeats."""

import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from scpt.formats.waveforms.mseed import packets_of
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.times import iso
from scpt.model.waveforms import Packet
from scpt.sources import archives
from scpt.sources.seedlink import Connection, Request, SilenceError
from scpt.sources.selection import Demand, Station
from scpt.sources.urls import SeedLinkUrl
from scpt.system import web

FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30.0
MAX_WAITING_RECORDS = 5000
"""Past this the socket is not read, so a backlog waits in the server and not in our memory."""
MAX_ARCHIVE_BACKLOG_S = 86_400.0
"""The most that a start reads from the archive of a combined:// URL."""
CLOCK_SLACK_S = 600.0
"""Data dated further ahead of our clock moves no position: after it, all true data would seem old."""
SHARED_REPLAY_S = 900.0
"""Stations share a connection if their start times are this close."""
MAX_CONNECTIONS = web.CONNECTIONS

_TRIES_APART = 4  # of one connection in a row, while others work, before all stations share one again
_BATCH = 500
_STRAGGLER_S = 600.0  # a channel so far behind the others of its station has stopped
_LOWEST_RATE_HZ = 5.0  # one record of a slower channel may span hours
_GAP_S = 2.0

_log = logging.getLogger(__name__)


@dataclass(slots=True, eq=False)
class _Line:
    """One connection, and the stations that it asks for."""

    stations: list[Station]
    connection: Connection
    up: bool = True
    """It has not failed since it last brought a record."""


class _Connected(NamedTuple):
    """Stands in the queue before the records of a new connection."""

    stations: list[Station]
    outages: int


class SeedLinkFeed:
    """Threads of its own read the sockets; `take` decodes in the caller's.

    `request` says from when a station's data is wanted at first, and of which sensor. Stations that are far
    behind the others get connections of their own, since ringserver starts all stations of a connection at
    the earliest time that was asked for.
    """

    ended = False

    def __init__(
        self, url: SeedLinkUrl, demand: Demand, request: Callable[[Station], Request], summary: RunSummary
    ) -> None:
        self.url = url
        self.stations = list(demand.named)
        self.refused: set[Station] = set()
        self.trouble: str | None = f"{url} has not answered yet"
        self.reachable = False
        """Whether the server took the last request. If so, a silence is the stations' and not the line's."""
        self._demand, self._request, self._summary = demand, request, summary
        self._ends: dict[Station, dict[tuple[str, str], float]] = {}
        self._other_ends: dict[tuple[str, ...], float] = {}
        """Of the channels that set no position, being slow or dated ahead."""
        self._resuming: dict[tuple[str, ...], float] = {}
        self._backfilled: set[Station] = set()
        self._queue: queue.Queue[bytes | Packet | _Connected | Exception] = queue.Queue(MAX_WAITING_RECORDS)
        self._lines: list[_Line] = []
        self._most_lines = MAX_CONNECTIONS
        self._closed, self._asked_anew, self._hung_up = (
            threading.Event(),
            threading.Event(),
            threading.Event(),
        )
        self._failures = self._damaged = self._damaged_on_old_lines = 0
        self._news = self._news_at_failure = 0
        self._outages = self._outages_when_connected = 0
        threading.Thread(target=self._run, name="seedlink", daemon=True).start()

    def take(self, timeout_s: float) -> list[Packet]:
        """Return what has come, waiting a while if that is nothing. Raises once the retries are used up."""
        if self._queue.empty():
            self._closed.wait(timeout_s)  # not woken for each record: many at once cost less
        packets: list[Packet] = []
        for _ in range(min(self._queue.qsize(), _BATCH)):
            item = self._queue.get()
            if isinstance(item, bytes):
                packets += filter(self._is_new, packets_of(item, self._summary))
            elif isinstance(item, Packet):
                packets += filter(self._is_new, [item])
            elif isinstance(item, _Connected):
                self._outages_when_connected = item.outages
                for station in item.stations:
                    self._resuming |= {(*station, *c): end for c, end in self._ends.get(station, {}).items()}
            elif packets:
                self._queue.put(item)
            else:
                raise item
        damaged = self._damaged_on_old_lines + sum(line.connection.damaged for line in self._lines)
        if damaged > self._damaged:
            self._summary.note(str(self.url), "damaged packets were skipped", count=damaged - self._damaged)
            self._damaged = damaged
        return packets

    def ask_for(self, demand: Demand) -> None:
        """Connect anew, for the stations and sensors that are wanted now."""
        self._demand = demand
        self._asked_anew.set()
        self._hang_up()

    def close(self) -> None:
        self._closed.set()
        self._hang_up()

    def _hang_up(self) -> None:
        self._hung_up.set()
        for line in self._lines:
            line.connection.interrupt()

    def _is_new(self, packet: Packet) -> bool:
        if packet.rate_hz <= 0:
            return True
        end = packet.end
        if self._resuming:
            name = (packet.network, packet.station, packet.location, packet.channel)
            if (had := self._resuming.get(name)) is not None:
                if end < had + 0.5 / packet.rate_hz:
                    return False
                del self._resuming[name]
                if packet.start > had + _GAP_S:
                    span = f"from {iso(round(had))} to {iso(round(packet.start))}"
                    _log.warning("%s: gap %s, which the server does not hold", ".".join(name), span)
        if packet.rate_hz >= _LOWEST_RATE_HZ and end < time.time() + CLOCK_SLACK_S:
            ends = self._ends.setdefault((packet.network, packet.station), {})
            channel = (packet.location, packet.channel)
            ends[channel] = max(end, ends.get(channel, -math.inf))
        else:
            name = (packet.network, packet.station, packet.location, packet.channel)
            if end <= self._other_ends.get(name, -math.inf):
                return True  # it is passed on, but a server repeats it at each connection, so it is no news
            self._other_ends[name] = end
        self._news += 1
        if self.trouble and self._outages and self._outages_when_connected == self._outages:
            _log.warning("%s gives data again", self.url)
            self.trouble = None
        return True

    def _run(self) -> None:
        try:
            while not self._closed.is_set():
                try:
                    self._stream()
                except DataError as error:
                    if not self._asked_anew.is_set() and not self._closed.is_set():
                        self._back_off(error)
        except Exception as error:  # a thread that died in silence would look like a quiet day
            self._put(error)

    def _stream(self) -> None:
        """Share the stations out among connections, and read those until none of them works any more."""
        self._hung_up.clear()
        self._asked_anew.clear()
        self.stations = self._demand.stations(lambda: archives.offered(self.url, None, None))
        first = {station: self._resumed(self._request(station)) for station in self.stations}
        groups = grouped_by_start(list(first.values()), self._most_lines)
        old, self._lines = self._lines, []
        self._damaged_on_old_lines += sum(line.connection.damaged for line in old)
        self._lines = [_Line(stations, Connection(self.url)) for stations in groups]
        if not self._closed.is_set() and not self._asked_anew.is_set():
            errors = web.side_by_side(lambda line: self._keep_reading(line, first), self._lines)
            raise next(filter(None, errors), DataError(f"{self.url} ended the stream"))

    def _keep_reading(self, line: _Line, first: dict[Station, Request]) -> DataError | None:
        """Connect a line again and again while another one works. Return the error that ended them all."""
        failures, said = 0, ""
        requests = [first[station] for station in line.stations]
        while not self._hung_up.is_set():
            try:
                requests = list(map(self._backfill, requests))
                self._read(line, list(map(self._resumed, requests)))
            except DataError as error:
                if self._hung_up.is_set():
                    break
                failures = 1 if line.up else failures + 1
                line.up = False
                is_idle = isinstance(error, SilenceError) or line.connection.refused >= set(line.stations)
                if failures >= _TRIES_APART and not is_idle:
                    self._most_lines = 1  # the server may allow only one connection
                if self._most_lines == 1 or not any(other.up for other in self._lines):
                    self._hang_up()
                    return error
                if str(error) != said:
                    said, names = str(error), ", ".join(".".join(station) for station in line.stations[:5])
                    _log.warning("%s: %s; the other stations go on", names, said)
                self._hung_up.wait(_pause_s(failures - 1))
            except Exception:
                self._hang_up()
                raise
        return None

    def _read(self, line: _Line, requests: list[Request]) -> None:
        connection = line.connection
        connection.refused = set()
        with connection.opened():
            try:
                connection.ask(requests)
            finally:
                refused = {station for each in self._lines for station in each.connection.refused}
                for station in sorted(connection.refused - self.refused):
                    _log.warning("%s does not have the station %s", self.url, ".".join(station))
                self.refused = refused
            self.reachable = True
            if len(self._lines) == 1:
                self._most_lines = MAX_CONNECTIONS  # at the next outage, separate connections are tried again
            if not self._outages:
                self.trouble = None
            self._put(_Connected(line.stations, self._outages))
            if self._hung_up.is_set():
                return
            for record in connection.records():
                if self._hung_up.is_set():
                    return
                line.up = True
                self._put(record)
        raise DataError(f"{self.url} ended the stream")

    def _back_off(self, error: DataError) -> None:
        self.reachable &= isinstance(error, SilenceError)
        if self._news > self._news_at_failure:
            self._failures = 0  # not on a mere connection: a server may send the same few records and fail
        if self.url.retries is not None and self._failures >= self.url.retries:
            raise error
        pause_s = _pause_s(self._failures)
        level = logging.DEBUG if str(error) == self.trouble else logging.WARNING
        _log.log(level, "%s; trying again in %g s", error, pause_s)
        self._outages += 1
        self.trouble = str(error)
        self._failures, self._news_at_failure = self._failures + 1, self._news
        self._closed.wait(pause_s)

    def _resumed(self, request: Request) -> Request:
        if ends := list(self._ends.get(request.station, {}).values()):
            return request._replace(start=max(min(ends), max(ends) - _STRAGGLER_S))
        return request

    def _backfill(self, request: Request) -> Request:
        """Read from the archive of a combined:// URL what the server's buffer may have lost."""
        split = time.time() - self.url.buffer_s
        if self.url.archive is None or request.start >= split or request.station in self._backfilled:
            return request
        self._backfilled.add(request.station)
        older = request._replace(start=max(request.start, split - MAX_ARCHIVE_BACKLOG_S))
        reached = request.start
        try:
            with archives.borrowed(self.url.archive, older, split) as index:
                for packet in (
                    index.packets(request.station, older.start, split, longest_s=10.0) if index else ()
                ):
                    self._put(packet)
                    reached = max(reached, packet.start - _STRAGGLER_S)
        except DataError as error:
            _log.warning("%s; asking %s instead", error, self.url)
        return request._replace(start=reached)

    def _put(self, item: bytes | Packet | _Connected | Exception) -> None:
        while not self._closed.is_set():
            try:
                return self._queue.put(item, timeout=0.5)
            except queue.Full:
                continue


def grouped_by_start(requests: list[Request], most: int) -> list[list[Station]]:
    """Return the stations of each connection, the most recent first. The last takes all that remain."""
    groups: list[list[Station]] = [[]]
    newest = math.inf
    for request in sorted(requests, key=lambda request: -request.start):
        if not groups[-1]:
            newest = request.start
        elif request.start < newest - SHARED_REPLAY_S and len(groups) < most:
            groups.append([])
            newest = request.start
        groups[-1].append(request.station)
    return [sorted(group) for group in groups]


def _pause_s(failures: int) -> float:
    return min(FIRST_PAUSE_S * 2.0 ** min(failures, 16), LONGEST_PAUSE_S)
