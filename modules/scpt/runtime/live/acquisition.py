"""Runs a feed's packets through conditioning and the chain, and reports each sensor's health."""

import logging
import time
from itertools import zip_longest

import numpy as np

from scpt.analysis.capability.noise import capability_of
from scpt.analysis.ring_buffer import RingBuffer
from scpt.conditioning.assembly import Assembler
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
from scpt.runtime.late_kernels import late_kernels
from scpt.runtime.live.restart import RestartState
from scpt.sources.feed import CLOCK_SLACK_S, SeedLinkFeed
from scpt.sources.playback import Playback
from scpt.sources.seedlink import Request
from scpt.sources.selection import Selection, Station, WantedStations
from scpt.sources.urls import SeedLinkUrl

SILENT_S = 90.0
"""A sensor that has sent nothing for this long is reported as having no data."""
LATE_S = 600.0
"""So is one whose data arrives this late, as its alerts would come too late to be of use."""
GIVE_UP_S = 300.0
"""After this much silence from a sensor, its pending signals are decided, if the server is up."""
MAX_PLAIN_BUFFERS = 20
"""The ring buffers of further live sensors are packed. At 100 Hz, a plain one takes 750 kB."""

_NOISE_S = 20.0
_NOISE_BAND_HZ = (1.0, 8.0)
_MEDIAN_TO_SIGMA = 1.4826

_log = logging.getLogger(__name__)


Feed = SeedLinkFeed | Playback
"""A source of packets: live data, or files that are played as if they were."""


def open_seedlink(
    url: SeedLinkUrl,
    chain: Chain,
    inventory: Inventory,
    summary: RunSummary,
    selection: Selection,
    restart: RestartState,
) -> SeedLinkFeed:
    """Request each station from its restart position, less the warm-up."""

    def request(station: Station) -> Request:
        return Request(station, restart.reading_from(station), chain.configuration.station(*station).sensor)

    demand = WantedStations.of(selection, chain.configuration, inventory, restart.beginning)
    if not demand.named and not demand.open_ended:
        raise SettingsError(f"part {selection.part[0]} of {selection.part[1]} holds none of the stations")
    return SeedLinkFeed(url, demand, request, summary)


def check_rates(configuration: Configuration, inventory: Inventory, at: float) -> None:
    """Refuse settings that a sensor of the inventory cannot meet."""
    for station, settings in configuration.stations.items():
        for epoch in inventory.channels(*station):
            if epoch.rate_hz and epoch.end > at:
                check_rate(settings, epoch.sensor_id, epoch.rate_hz)


class Acquisition:
    """Call `turn` until `finished`. An internal error at one sensor resets only that sensor."""

    def __init__(
        self,
        feed: Feed,
        chain: Chain,
        inventory: Inventory,
        summary: RunSummary,
        restart: RestartState,
        as_live: bool = False,
    ) -> None:
        """With `as_live`, files are conditioned as promptly as a feed is."""
        self.feed = feed
        self.finished = False
        self._chain, self._inventory, self._restart = chain, inventory, restart
        self._live = isinstance(feed, SeedLinkFeed)
        if self._live:
            chain.max_plain_buffers = MAX_PLAIN_BUFFERS
        self._assembler = Assembler(inventory, chain.configuration, summary, live=self._live or as_live)
        self._last_packet: dict[SensorId, float] = {}
        """When each sensor's last packet arrived, by the monotonic clock."""
        self._failed: dict[SensorId, float] = {}
        self._feed_up_since = self._next_silence_check = time.monotonic()
        own = [kernel for processor in chain.processors for kernel in processor.late_kernels()]
        self._uncompiled = [*own, *late_kernels(live=True)] if self._live else []

    def turn(self, timeout_s: float) -> list[Event]:
        """Process the packets that arrive within the timeout, and return the chain's messages."""
        if self._uncompiled:  # or the first earthquake after an installation would wait for the compiler
            kernel, types = self._uncompiled.pop()
            kernel.compile(types)
            timeout_s = 0.0
        packets = self.feed.take(timeout_s)
        now = time.monotonic()
        results: list[Event] = []
        for packet, following in zip_longest(packets, packets[1:]):
            if (sensor := packet.sensor_id) not in self._last_packet:
                self._check_new_sensor(packet)
            self._last_packet[sensor] = now
            if blocks := self._assembler.push(packet, following):
                results += self._run(blocks)
        if not self.feed.reachable:
            self._feed_up_since = now
        if self.feed.ended:
            results += self.finish()
        elif self._live and now >= self._next_silence_check:
            self._next_silence_check = now + 1.0
            results += self._give_up_on_silent(now)
        return results

    def finish(self) -> list[Event]:
        self.finished = True
        return self._run(self._assembler.finish()) + self._chain.finish()

    def give_up(self, sensor: SensorId) -> list[Event]:
        """Decide whatever waits for the data of a sensor that has gone silent."""
        return self._run(self._assembler.flush(sensor)) + self._chain.interrupt(sensor)

    def reconfigure(self, configuration: Configuration, selection: Selection) -> None:
        """Apply new settings, and renew the request to the server if the sensors have changed."""
        before = self._chain.configuration
        self._assembler.reconfigure(configuration)
        self._chain.reconfigure(configuration)
        if isinstance(self.feed, SeedLinkFeed) and _sensors(before) != _sensors(configuration):
            self.feed.ask_for(
                WantedStations.of(selection, configuration, self._inventory, self._restart.beginning)
            )

    def health(self, watches_sites: bool = True) -> tuple[SensorHealth, ...]:
        """Report every station that is wanted, whether or not it has ever sent anything."""
        wanted = set(self.feed.stations)
        states = [state for state in self._assembler.states() if state.sensor[:2] in wanted]
        absent = wanted - {state.sensor[:2] for state in states}
        present = (self._health_of(state, watches_sites) for state in states)
        return (*present, *map(self._absence_of, sorted(absent)))

    def _run(self, blocks: list[Block]) -> list[Event]:
        results: list[Event] = []
        for block in blocks:
            try:
                results += self._chain.feed(block)
            except (ScptError, OSError):
                raise
            except Exception:  # a restart would meet the same data again, and leave every station unwatched
                sensor = block.sensor.id
                level = logging.DEBUG if sensor in self._failed else logging.ERROR
                _log.log(level, "%s: its data caused an internal error; it is reset", sensor, exc_info=True)
                self._failed[sensor] = time.monotonic()
                self._chain.buffers.pop(sensor, None)
        return results

    def _check_new_sensor(self, packet: Packet) -> None:
        sensor = packet.sensor_id
        self._restart.check_first_data(sensor[:2], packet.start)
        try:
            check_rate(self._chain.configuration.station(*sensor[:2]), sensor, packet.rate_hz)
        except SettingsError as error:  # one station's mistake must not stop the watch at the others
            _log.error("%s", error)

    def _give_up_on_silent(self, now: float) -> list[Event]:
        results: list[Event] = []
        for sensor, arrived in self._last_packet.items():
            if now - max(arrived, self._feed_up_since) > GIVE_UP_S:
                results += self.give_up(sensor)
        return results

    def _health_of(self, state: SensorHealth, watches_sites: bool) -> SensorHealth:
        delay_s = round(time.time() - state.last_sample, 1) if state.last_sample and self._live else None
        cause = self._outage(state.sensor, delay_s) or state.blind
        buffer = self._chain.buffers.get(state.sensor)
        if not cause and buffer and buffer.settings.sites and not buffer.sensor.oriented:
            cause = "it gives no direction, so no site alert; the log says why"
        noise = capability = None
        if buffer and not buffer.closed:
            noise = buffer.shared(_Noise).counts()
            if watches_sites and buffer.settings.sites and not cause:
                capability = capability_of(buffer)
        return SensorHealth(state.sensor, state.last_sample, delay_s, state.gaps, cause, noise, capability)

    def _outage(self, sensor: SensorId, delay_s: float | None) -> str | None:
        """Return why a sensor gives no usable data, or None if it is OK."""
        if self.finished:
            return "the records have ended"
        if self.feed.trouble:
            return self.feed.trouble
        if (silent_s := time.monotonic() - self._last_packet.get(sensor, 0.0)) > SILENT_S:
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
        elif any(sensor[:2] == station for sensor in self._last_packet):
            why = "none of its channels can be used"
        else:
            why = self.feed.trouble or "no data has come"
        return SensorHealth(SensorId(*station, location, band), None, None, 0, why)


def _sensors(configuration: Configuration) -> dict[Station, str | None]:
    return {station: settings.sensor for station, settings in configuration.stations.items()}


class _Noise:
    """A sensor's noise. It is measured again once a quarter of its window is new."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer, self._due = buffer, buffer.began
        self._counts: float | None = None

    def counts(self) -> float | None:
        if (buffer := self._buffer).stop >= self._due:
            self._counts = _noise_counts(buffer)
            self._due = buffer.stop + min(int(_NOISE_S * buffer.rate_hz), buffer.stop - buffer.began) // 4
        return self._counts


def _noise_counts(buffer: RingBuffer) -> float | None:
    """Estimate the vertical's standard deviation from its median, which a short signal does not move."""
    vertical = buffer.band(buffer.stop - int(_NOISE_S * buffer.rate_hz), buffer.stop, *_NOISE_BAND_HZ)[0]
    if not (count := len(vertical)):
        return None
    sizes = np.sort(np.abs(vertical))  # several times as fast as np.median
    return float(f"{_MEDIAN_TO_SIGMA * (sizes[(count - 1) // 2] + sizes[count // 2]) / 2:.3g}")
