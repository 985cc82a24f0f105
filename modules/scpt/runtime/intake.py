"""From a feed's packets to what the chain says, with an eye on each sensor's health."""

import logging
import time
from typing import Protocol

import numpy as np

from scpt.analysis.ring_buffer import RingBuffer
from scpt.conditioning.assembly import Assembler, SensorState
from scpt.config.settings import Configuration
from scpt.config.stations import check_rate
from scpt.formats.inventory import Inventory
from scpt.model.errors import ScptError, SettingsError
from scpt.model.events import Event
from scpt.model.health import SensorHealth
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block, Packet
from scpt.runtime.chain import Chain
from scpt.runtime.progress import Progress
from scpt.sources.feed import CLOCK_SLACK_S, SeedLinkFeed
from scpt.sources.seedlink import Request
from scpt.sources.selection import Demand, Selection, Station
from scpt.sources.urls import SeedLinkUrl

SILENT_S = 90.0
"""A sensor that has sent nothing for so long is blind."""
LATE_S = 600.0
"""So is one whose data is this late: its alerts would be history."""
GIVE_UP_S = 300.0
"""After this much silence, what waits for a sensor's data is decided without it, if the server is up."""

_NOISE_S = 20.0
_NOISE_BAND_HZ = (1.0, 8.0)
_MEDIAN_TO_SIGMA = 1.4826

_log = logging.getLogger(__name__)


class Feed(Protocol):
    stations: list[Station]
    refused: set[Station]
    reachable: bool

    @property
    def ended(self) -> bool: ...

    @property
    def trouble(self) -> str | None: ...

    def take(self, timeout_s: float) -> list[Packet]: ...

    def close(self) -> None: ...


def open_seedlink(
    url: SeedLinkUrl,
    chain: Chain,
    inventory: Inventory,
    summary: RunSummary,
    selection: Selection,
    progress: Progress,
) -> SeedLinkFeed:
    def request(station: Station) -> Request:
        return Request(station, progress.reading_from(station), chain.configuration.station(*station).sensor)

    demand = Demand.of(selection, chain.configuration, inventory, progress.beginning)
    if not demand.named and not demand.open_ended:
        raise SettingsError(f"part {selection.part[0]} of {selection.part[1]} holds none of the stations")
    return SeedLinkFeed(url, demand, request, summary)


def check_rates(configuration: Configuration, inventory: Inventory, at: float) -> None:
    """Refuse settings that a sensor of the inventory cannot meet."""
    for station, settings in configuration.stations.items():
        for epoch in inventory.channels(*station):
            if epoch.rate_hz and epoch.end > at:
                check_rate(settings, epoch.sensor_id, epoch.rate_hz)


class Intake:
    def __init__(
        self, feed: Feed, chain: Chain, inventory: Inventory, summary: RunSummary, progress: Progress
    ) -> None:
        self.feed = feed
        self.finished = False
        self._chain, self._inventory, self._summary, self._progress = chain, inventory, summary, progress
        self._live = isinstance(feed, SeedLinkFeed)
        self._assembler = Assembler(inventory, chain.configuration, summary, live=self._live)
        self._heard: dict[SensorId, float] = {}
        """When each sensor's last packet came, by the monotonic clock."""
        self._failed: dict[SensorId, float] = {}
        self._feed_up_since = self._next_round = time.monotonic()

    def turn(self, timeout_s: float) -> list[Event]:
        packets = self.feed.take(timeout_s)
        now = time.monotonic()
        said: list[Event] = []
        for packet in packets:
            if (sensor := packet.sensor_id) not in self._heard:
                self._meet(packet)
            self._heard[sensor] = now
            if blocks := self._assembler.push(packet):
                said += self._run(blocks)
        if not self.feed.reachable:
            self._feed_up_since = now
        if self.feed.ended:
            said += self.finish()
        elif self._live and now >= self._next_round:
            self._next_round = now + 1.0
            said += self._give_up_on_silent(now)
        return said

    def finish(self) -> list[Event]:
        self.finished = True
        return self._run(self._assembler.finish()) + self._chain.finish()

    def reconfigure(self, configuration: Configuration, selection: Selection) -> None:
        """Call this before the chain gets the new settings."""
        before, self._assembler.configuration = self._chain.configuration, configuration
        self._chain.reconfigure(configuration)
        if isinstance(self.feed, SeedLinkFeed) and _sensors(before) != _sensors(configuration):
            self.feed.ask_for(Demand.of(selection, configuration, self._inventory, self._progress.beginning))

    def health(self) -> tuple[SensorHealth, ...]:
        """Report every station that is wanted, whether or not it has ever sent anything."""
        wanted = set(self.feed.stations)
        states = [state for state in self._assembler.states() if state.sensor[:2] in wanted]
        absent = wanted - {state.sensor[:2] for state in states}
        return (*map(self._health_of, states), *map(self._absence_of, sorted(absent)))

    def _run(self, blocks: list[Block]) -> list[Event]:
        said: list[Event] = []
        for block in blocks:
            try:
                said += self._chain.feed(block)
            except (ScptError, OSError):
                raise
            except Exception:  # a restart would meet the same data again, and leave every station unwatched
                sensor = block.sensor.id
                level = logging.DEBUG if sensor in self._failed else logging.ERROR
                _log.log(
                    level, "%s: its data caused an internal error; it starts afresh", sensor, exc_info=True
                )
                self._failed[sensor] = time.monotonic()
                self._chain.buffers.pop(sensor, None)
        return said

    def _meet(self, packet: Packet) -> None:
        sensor = packet.sensor_id
        self._progress.check_first_data(sensor[:2], packet.start)
        try:
            check_rate(self._chain.configuration.station(*sensor[:2]), sensor, packet.rate_hz)
        except SettingsError as error:  # one station's mistake must not stop the watch at the others
            _log.error("%s", error)

    def _give_up_on_silent(self, now: float) -> list[Event]:
        said: list[Event] = []
        for sensor, heard in self._heard.items():
            if now - max(heard, self._feed_up_since) > GIVE_UP_S:
                said += self._run(self._assembler.flush(sensor)) + self._chain.interrupt(sensor)
        return said

    def _health_of(self, state: SensorState) -> SensorHealth:
        delay_s = round(time.time() - state.last_sample, 1) if state.last_sample and self._live else None
        blind = self._outage(state.sensor, delay_s) or state.blind
        buffer = self._chain.buffers.get(state.sensor)
        if not blind and buffer and buffer.settings.sites and not buffer.sensor.oriented:
            blind = "it gives no direction, so no site alert; the log says why"
        noise = _noise_counts(buffer) if buffer and not buffer.closed else None
        return SensorHealth(state.sensor, state.last_sample, delay_s, state.gaps, blind, noise)

    def _outage(self, sensor: SensorId, delay_s: float | None) -> str | None:
        if self.finished:
            return "the records have ended"
        if self.feed.trouble:
            return self.feed.trouble
        if (silent_s := time.monotonic() - self._heard.get(sensor, 0.0)) > SILENT_S:
            return f"no data for {silent_s / 60:.0f} min"
        if sensor in self._failed and time.monotonic() - self._failed[sensor] < SILENT_S:
            return "an internal error; see the log"
        if delay_s is not None and delay_s > LATE_S:
            return f"its data is {delay_s / 60:.0f} min late"
        if delay_s is not None and delay_s < -CLOCK_SLACK_S:
            return f"its clock is {-delay_s / 60:.0f} min ahead"
        return None

    def _absence_of(self, station: Station) -> SensorHealth:
        location, _, band = (self._chain.configuration.station(*station).sensor or "").rpartition(".")
        if station in self.feed.refused:
            why = "the server does not have this station"
        elif any(sensor[:2] == station for sensor in self._heard):
            why = "none of its channels can be used"
        else:
            why = self.feed.trouble or "no data has come"
        return SensorHealth(SensorId(*station, location, band), None, None, 0, why)


def _sensors(configuration: Configuration) -> dict[Station, str | None]:
    return {station: settings.sensor for station, settings in configuration.stations.items()}


def _noise_counts(buffer: RingBuffer) -> float | None:
    """Estimate the vertical's standard deviation from its median, which a short signal leaves alone."""
    vertical = buffer.band(buffer.stop - int(_NOISE_S * buffer.rate_hz), buffer.stop, *_NOISE_BAND_HZ)[0]
    return float(f"{_MEDIAN_TO_SIGMA * np.median(np.abs(vertical)):.3g}") if len(vertical) else None
