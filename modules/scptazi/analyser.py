"""Finds the samples for each P pick, whoever made it and whenever it comes, and starts its analysis."""

import bisect
import logging
import math
from collections import defaultdict

from scpt.analysis.features.envelopes import LEAD_S
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.tracker import Tracker
from scpt.config.settings import Configuration, StationSettings
from scpt.model.events import Event, Pick, Stage
from scpt.model.sensors import SensorId
from scpt.model.times import iso
from scpt.model.timing import LOOK_AHEAD_S
from scpt.runtime.chain import Archive, Processor
from scptazi.late_picks import MARGIN_S, LatePicks, holds_lead, lacks_earlier_signals
from scptazi.pick_analysis import PickAnalysis, advance

MAX_WAITING_PICKS = 100_000
"""Picks of one sensor that may wait for their data; past that the oldest are given up."""

_log = logging.getLogger(__name__)


class Analyser(Processor):
    def __init__(
        self,
        archive: Archive | None = None,
        configuration: Configuration | None = None,
        only_final: bool = False,
    ) -> None:
        """`archive` serves picks that no ring buffer holds, and `configuration` sensors without one.

        With `only_final` it skips the message with a pick's first direction.
        """
        self._only_final = only_final
        self.archive = archive
        self.configuration = configuration or Configuration()
        self._buffers: dict[SensorId, RingBuffer] = {}
        self._waiting: dict[SensorId, list[Pick]] = defaultdict(list)
        self._analyses: dict[SensorId, list[PickAnalysis]] = defaultdict(list)
        self._warned: set[SensorId] = set()
        self._late = LatePicks(archive) if archive else None
        self._next_round = -math.inf

    @classmethod
    def for_module(cls, configuration: Configuration, archive: Archive | None) -> "Analyser":
        return cls(archive, configuration)

    def on_message(self, event: Event) -> list[Event]:
        return self.on_messages([event])

    def on_messages(self, events: list[Event]) -> list[Event]:
        answers, buffers = [], {}
        for pick in (pick for event in events for pick in event.picks if _is_new_p(pick)):
            self._queue(pick)
            if buffer := self._buffers.get(pick.sensor):
                buffers[pick.sensor] = buffer
            else:
                answers += self._try_archive(pick)
        return answers + [answer for buffer in buffers.values() for answer in self._advance(buffer)]

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        sensor = buffer.sensor.id
        self._buffers[sensor] = buffer
        buffer.shared(Tracker).advance()  # a pick may be a later phase of a signal before it
        events = self._advance(buffer) if self._waiting.get(sensor) or self._analyses.get(sensor) else []
        now = buffer.stop / buffer.rate_hz
        if now > self._next_round:
            self._next_round = now + LEAD_S
            events += self._serve_silent_sensors(now)
        return events

    def finish(self) -> list[Event]:
        picks = [pick for waiting in self._waiting.values() for pick in waiting]
        self._waiting.clear()
        return [event for pick in picks for event in self._analyse_archived(pick)]

    def _queue(self, pick: Pick) -> None:
        waiting = self._waiting[pick.sensor]
        at = bisect.bisect_left(waiting, (pick.time, pick.id), key=lambda each: (each.time, each.id))
        known = [*waiting[at : at + 1], *(analysis.source for analysis in self._analyses[pick.sensor])]
        if all(each.id != pick.id for each in known):
            waiting.insert(at, pick)
        if len(waiting) > MAX_WAITING_PICKS:
            self._give_up(waiting.pop(0))

    def _advance(self, buffer: RingBuffer) -> list[Event]:
        """Start on the waiting picks that the data has reached, and advance those under way."""
        events = []
        waiting, analyses = self._waiting[buffer.sensor.id], self._analyses[buffer.sensor.id]
        count = bisect.bisect_left(waiting, buffer.time(buffer.stop) - MARGIN_S, key=lambda pick: pick.time)
        for_archive = []  # they wait until it has all their data
        for pick in waiting[:count]:
            if not holds_lead(buffer, pick):
                events += self._analyse_archived(pick)
            elif not self.archive or buffer.closed or not lacks_earlier_signals(buffer, pick):
                analyses.append(PickAnalysis(buffer, pick, self._only_final))
            elif buffer.time(buffer.stop) < pick.time + LOOK_AHEAD_S:
                for_archive.append(pick)
            else:
                events += self._analyse_archived(pick)
        waiting[:count] = for_archive
        events += advance(analyses)
        analyses[:] = [analysis for analysis in analyses if not analysis.done]
        return events

    def _serve_silent_sensors(self, now: float) -> list[Event]:
        """Deal with picks of sensors that send no data, once other data shows that their time is past."""
        events = []
        for sensor, waiting in self._waiting.items():
            while sensor not in self._buffers and waiting and waiting[0].time + LOOK_AHEAD_S < now:
                if self.archive is None:  # its data may yet come, as from files of one station after another
                    self._warn(sensor, f"{sensor} has picks but no data so far; they wait for it")
                    break
                events += self._analyse_archived(waiting.pop(0))
        return events

    def _try_archive(self, pick: Pick) -> list[Event]:
        """Answer at once if the archive already holds all that the pick needs."""
        events = self._late and self._late.analyse(pick, self._settings(pick.sensor), may_wait=True)
        if events:
            self._waiting[pick.sensor] = [each for each in self._waiting[pick.sensor] if each.id != pick.id]
        return events or []

    def _analyse_archived(self, pick: Pick) -> list[Event]:
        events = self._late and self._late.analyse(pick, self._settings(pick.sensor), may_wait=False)
        if events is None:
            self._give_up(pick)
        return events or []

    def _settings(self, sensor: SensorId) -> StationSettings:
        buffer = self._buffers.get(sensor)
        return buffer.settings if buffer else self.configuration.station(sensor.network, sensor.station)

    def _give_up(self, pick: Pick) -> None:
        where = "the buffer or the archive" if self.archive else "the buffer, and there is no archive"
        self._warn(pick.sensor, f"{pick.sensor}: no data for the pick at {iso(pick.time)} in {where}")

    def _warn(self, sensor: SensorId, text: str) -> None:
        _log.log(logging.DEBUG if sensor in self._warned else logging.WARNING, "%s", text)
        self._warned.add(sensor)


def _is_new_p(pick: Pick) -> bool:
    return pick.stage <= Stage.PRELIMINARY and pick.is_first_arrival and pick.phase[:1] in ("P", "p", "")
