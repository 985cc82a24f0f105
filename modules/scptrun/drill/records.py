"""Runs records through the live chain, a second at a time and without waiting."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from scpt.conditioning.metadata.layout import why_unusable
from scpt.config.settings import Configuration
from scpt.config.stations import is_chosen
from scpt.formats.inventory import Inventory
from scpt.model.errors import DataError
from scpt.model.events import Event
from scpt.model.health import SensorHealth
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.model.waveforms import Packet
from scpt.runtime.chain import Chain
from scpt.runtime.journal import Journal
from scpt.runtime.live.acquisition import GIVE_UP_S, Acquisition
from scpt.runtime.live.restart import RestartState
from scpt.sources.index import FileIndex
from scpt.sources.playback import Playback
from scpt.sources.selection import Selection
from scptloc.locator import Locator
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import WaveformCutter
from scptrun.work import station_processors

_HEALTH_EVERY_S = 10.0


class Step(NamedTuple):
    """What the chain sent when the records had reached a time."""

    time: float
    events: list[Event]
    waveforms: list[EventWaveform]
    health: tuple[SensorHealth, ...] = ()
    """The latest report on the sensors."""


class Records(NamedTuple):
    """Only signals whose P time lies from `start` to before `end` are played."""

    files: FileIndex
    inventory: Inventory
    configuration: Configuration
    start: float | None = None
    end: float | None = None

    def sensors(self) -> dict[SensorId, float]:
        """Return the sensors that will play, with the start of their data. Refuse records that have none."""
        self.files.check_rates(self.configuration)
        found = {}
        for station in self.files.stations:
            for channel in self.files.only(station, self.start, self.end).channels():
                sensor = SensorId.of(*channel[:4])
                is_usable = not why_unusable(channel.channel, channel.rate_hz)
                if is_usable and is_chosen(self.configuration.station(*station), sensor):
                    found[sensor] = channel.start
        if not found:
            when = "" if self.start is None and self.end is None else " between --start and --end"
            raise DataError(f"the records hold no ground motion that can be used{when}")
        return found

    def steps(self) -> Iterator[Step]:
        """Yield a step for each second of data, mostly an empty one."""
        cutter, summary = WaveformCutter(), RunSummary(echo=True)
        chain = Chain([*station_processors(), Locator(self.configuration), cutter], self.configuration)
        chain.summary = summary
        first = None if self.start is None else self.start - WARM_UP_S
        feed = _SecondBySecond(self.files, first, None if self.end is None else self.end + LOOK_AHEAD_S)
        health: tuple[SensorHealth, ...] = ()
        reported = -math.inf
        with Journal(None) as journal:
            span = RestartState(journal, self.start, self.end, live=False)
            acquisition = Acquisition(feed, chain, self.inventory, summary, span, as_live=True)
            while not acquisition.finished:
                events = acquisition.turn(0.0)
                if feed.reached >= reported + _HEALTH_EVERY_S and not acquisition.finished:
                    health, reported = acquisition.health(), feed.reached
                for sensor in feed.take_silent():
                    events += acquisition.give_up(sensor)
                waveforms = list(cutter.take_batch().waveforms.values())
                yield Step(feed.reached, list(filter(span.is_wanted, events)), waveforms, health)


class _SecondBySecond(Playback):
    """Gives the next second of data whenever it is asked, and tells silence by the data's own clock."""

    def __init__(self, index: FileIndex, start: float | None, end: float | None) -> None:
        super().__init__(index, Selection(), start, end, speed=1.0)
        self.reached = -math.inf
        self._ends: dict[SensorId, float] = {}

    def take(self, _: float) -> list[Packet]:
        packets: list[Packet] = []
        while self._next and not (packets and self._next.start >= packets[0].start + 1.0):
            packets.append(self._next)
            self._ends[self._next.sensor_id] = self._next.end
            self.reached = max(self.reached, self._next.end)
            self._next = next(self._packets, None)
        self.ended = self._next is None
        return packets

    def take_silent(self) -> list[SensorId]:
        """Return, once, each sensor that a live run would give up on before the next packet comes."""
        before = self._next.start - GIVE_UP_S if self._next else -math.inf
        silent = [sensor for sensor, end in self._ends.items() if end < before]
        for sensor in silent:
            del self._ends[sensor]
        return silent
