"""A live SeedLink feed that reconnects by itself and goes on where it stopped, without repeats."""

import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from scpt.formats.waveforms.mseed import packets_of, station_bytes
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import Packet
from scpt.sources import retrieval
from scpt.sources.resuming import STOPPED_CHANNEL_S, ResumePoints
from scpt.sources.seedlink import Connection, Request, SilenceError
from scpt.sources.selection import Station, WantedStations
from scpt.sources.urls import SeedLinkUrl
from scpt.system import web

FIRST_PAUSE_S = 0.5
MAX_PAUSE_S = 30.0
MAX_WAITING_RECORDS = 20_000
"""With this many waiting, the socket is not read, so a backlog stays in the server and not in our memory."""
MAX_ARCHIVE_BACKLOG_S = 86_400.0
"""The most that a start reads from the archive of a combined:// URL."""
CLOCK_SLACK_S = 600.0
"""Data dated further ahead of our clock is not resumed from, as all true data would then seem old."""
SHARED_REPLAY_S = 900.0
"""Stations share a connection if their start times are this close."""

_MAX_SEPARATE_FAILURES = 4  # of one connection in a row, before all stations share a single one again
_BATCH_RECORDS = 500

_log = logging.getLogger(__name__)


@dataclass(slots=True, eq=False)
class _Group:
    """One connection, and the stations that it asks for."""

    stations: list[Station]
    connection: Connection
    up: bool = True
    """Whether it has worked without failure since its last record."""


class _Connected(NamedTuple):
    """Marks in the queue where the records of a new connection begin."""

    stations: list[Station]
    outages: int


_Item = bytes | Packet | _Connected | Exception


class SeedLinkFeed:
    """Reads SeedLink in background threads, and decodes the records in the thread that calls `take`.

    `request` says from when a station's data is wanted at first, and of which sensor. Stations that are far
    behind the others get connections of their own, since ringserver starts all stations of a connection at
    the earliest time that was asked for.
    """

    ended = False

    def __init__(
        self,
        url: SeedLinkUrl,
        demand: WantedStations,
        request: Callable[[Station], Request],
        summary: RunSummary,
    ) -> None:
        self.url = url
        self.stations = list(demand.named)
        self.refused: set[Station] = set()
        self.trouble: str | None = f"{url} has not answered yet"
        """Why no data is coming, or None while all is well."""
        self.reachable = False
        """Whether the server took the last request. If so, it is the stations that are silent."""
        self._demand, self._request, self._summary = demand, request, summary
        self._points = ResumePoints(CLOCK_SLACK_S)
        self._backfilled: set[Station] = set()
        self._queue: queue.Queue[_Item] = queue.Queue(MAX_WAITING_RECORDS)
        self._taken: deque[_Item] = deque()
        self._groups: list[_Group] = []
        self._max_groups = web.MAX_CONNECTIONS
        self._closed, self._demand_changed, self._hung_up = (threading.Event() for _ in range(3))
        self._failures = self._damaged = self._damaged_earlier = 0
        self._packets_at_failure = 0
        self._outages = self._outages_when_connected = 0
        threading.Thread(target=self._run, name="seedlink", daemon=True).start()

    def take(self, timeout_s: float) -> list[Packet]:
        """Return what has come, waiting a while if that is nothing. Raises once the retries are used up."""
        if not self._taken:
            if self._queue.empty():
                self._closed.wait(timeout_s)  # not woken for each record: many at once cost less
            self._taken = _by_station([self._queue.get() for _ in range(self._queue.qsize())])
        packets: list[Packet] = []
        for _ in range(min(len(self._taken), _BATCH_RECORDS)):
            item = self._taken.popleft()
            if isinstance(item, bytes):
                packets += filter(self._accept, packets_of(item, self._summary))
            elif isinstance(item, Packet):
                packets += filter(self._accept, [item])
            elif isinstance(item, _Connected):
                self._outages_when_connected = item.outages
                self._points.expect_repeats(item.stations)
            elif packets:
                self._taken.append(item)
            else:
                raise item
        damaged = self._damaged_earlier + sum(group.connection.damaged for group in self._groups)
        if damaged > self._damaged:
            self._summary.note(str(self.url), "damaged packets were skipped", count=damaged - self._damaged)
            self._damaged = damaged
        return packets

    def ask_for(self, demand: WantedStations) -> None:
        """Reconnect, for the stations and sensors that are wanted now."""
        self._demand = demand
        self._demand_changed.set()
        self._hang_up()

    def close(self) -> None:
        self._closed.set()
        self._hang_up()

    def _hang_up(self) -> None:
        self._hung_up.set()
        for group in self._groups:
            group.connection.interrupt()

    def _accept(self, packet: Packet) -> bool:
        before = self._points.new_packets
        accepted = self._points.accept(packet)
        is_back = self.trouble and self._outages and self._outages_when_connected == self._outages
        if is_back and self._points.new_packets > before:
            _log.warning("%s gives data again", self.url)
            self.trouble = None
        return accepted

    def _run(self) -> None:
        try:
            while not self._closed.is_set():
                try:
                    self._stream()
                except DataError as error:
                    if not self._demand_changed.is_set() and not self._closed.is_set():
                        self._back_off(error)
        except Exception as error:  # a thread that died silently would look like a quiet day
            self._put(error)

    def _stream(self) -> None:
        """Share the stations out among connections, and read those until none of them works any more."""
        self._hung_up.clear()
        self._demand_changed.clear()
        self.stations = self._demand.stations(lambda: retrieval.list_stations(self.url, None, None))
        first = {station: self._points.resumed(self._request(station)) for station in self.stations}
        groups = grouped_by_start(list(first.values()), self._max_groups)
        old, self._groups = self._groups, []
        self._damaged_earlier += sum(group.connection.damaged for group in old)
        self._groups = [_Group(stations, Connection(self.url)) for stations in groups]
        if not self._closed.is_set() and not self._demand_changed.is_set():
            errors = web.in_parallel(lambda group: self._keep_reading(group, first), self._groups)
            raise next(filter(None, errors), DataError(f"{self.url} ended the stream"))

    def _keep_reading(self, group: _Group, first: dict[Station, Request]) -> DataError | None:
        """Keep reconnecting a group while another one works. Return the error that ended them all."""
        failures, logged = 0, ""
        requests = [first[station] for station in group.stations]
        while not self._hung_up.is_set():
            try:
                requests = list(map(self._backfill, requests))
                self._read(group, list(map(self._points.resumed, requests)))
            except DataError as error:
                if self._hung_up.is_set():
                    break
                failures = 1 if group.up else failures + 1
                group.up = False
                is_idle = isinstance(error, SilenceError) or group.connection.refused >= set(group.stations)
                if failures >= _MAX_SEPARATE_FAILURES and not is_idle:
                    self._max_groups = 1  # the server may allow only one connection
                if self._max_groups == 1 or not any(other.up for other in self._groups):
                    self._hang_up()
                    return error
                if str(error) != logged:
                    logged, names = str(error), ", ".join(".".join(station) for station in group.stations[:5])
                    _log.warning("%s: %s; the other stations go on", names, logged)
                self._hung_up.wait(_pause_s(failures - 1))
            except Exception:
                self._hang_up()
                raise
        return None

    def _read(self, group: _Group, requests: list[Request]) -> None:
        connection = group.connection
        connection.refused = set()
        with connection.opened():
            try:
                connection.subscribe(requests)
            finally:
                refused = {station for each in self._groups for station in each.connection.refused}
                for station in sorted(connection.refused - self.refused):
                    _log.warning("%s does not have the station %s", self.url, ".".join(station))
                self.refused = refused
            self.reachable = True
            if len(self._groups) == 1:
                self._max_groups = web.MAX_CONNECTIONS  # the next outage tries separate connections again
            if not self._outages:
                self.trouble = None
            self._put(_Connected(group.stations, self._outages))
            if self._hung_up.is_set():
                return
            for record in connection.records():
                if self._hung_up.is_set():
                    return
                group.up = True
                self._put(record)
        raise DataError(f"{self.url} ended the stream")

    def _back_off(self, error: DataError) -> None:
        """Report an outage and pause, for longer after each failure. Raise once the retries are used up."""
        self.reachable &= isinstance(error, SilenceError)
        if self._points.new_packets > self._packets_at_failure:
            self._failures = 0  # not on a mere connection: a server may send the same few records and fail
        if self.url.retries is not None and self._failures >= self.url.retries:
            raise error
        pause_s = _pause_s(self._failures)
        level = logging.DEBUG if str(error) == self.trouble else logging.WARNING
        _log.log(level, "%s; trying again in %g s", error, pause_s)
        self._outages += 1
        self.trouble = str(error)
        self._failures, self._packets_at_failure = self._failures + 1, self._points.new_packets
        self._closed.wait(pause_s)

    def _backfill(self, request: Request) -> Request:
        """Read from the archive of a combined:// URL what the server's buffer may have lost."""
        split = time.time() - self.url.buffer_s
        if self.url.archive is None or request.start >= split or request.station in self._backfilled:
            return request
        self._backfilled.add(request.station)
        older = request._replace(start=max(request.start, split - MAX_ARCHIVE_BACKLOG_S))
        reached = request.start
        try:
            with retrieval.temporary_index(self.url.archive, older, split) as index:
                packets = index.packets(request.station, older.start, split, max_s=10.0) if index else ()
                for packet in packets:
                    self._put(packet)
                    reached = max(reached, packet.start - STOPPED_CHANNEL_S)
        except DataError as error:
            _log.warning("%s; asking %s instead", error, self.url)
        return request._replace(start=reached)

    def _put(self, item: _Item) -> None:
        while not self._closed.is_set():
            try:
                return self._queue.put(item, timeout=0.5)
            except queue.Full:
                continue


def _by_station(items: list[_Item]) -> deque[_Item]:
    """Bring each station's records together, in their order, as a backlog then takes fewer, larger steps."""
    ordered: deque[_Item] = deque()
    for _, run in groupby(items, type):
        ordered += sorted(run, key=lambda item: station_bytes(item) if isinstance(item, bytes) else b"")
    return ordered


def grouped_by_start(requests: list[Request], max_groups: int) -> list[list[Station]]:
    """Return the stations of each connection, the most recent first. The last takes all that remain."""
    groups: list[list[Station]] = [[]]
    newest = math.inf
    for request in sorted(requests, key=lambda request: -request.start):
        if not groups[-1]:
            newest = request.start
        elif request.start < newest - SHARED_REPLAY_S and len(groups) < max_groups:
            groups.append([])
            newest = request.start
        groups[-1].append(request.station)
    return [sorted(group) for group in groups]


def _pause_s(failures: int) -> float:
    return min(FIRST_PAUSE_S * 2.0 ** min(failures, 16), MAX_PAUSE_S)
