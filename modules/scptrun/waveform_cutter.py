"""Cuts out the event waveform of each signal, from before its P to after its S."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import still_valid
from scpt.model.events import Event, Pick, Stage
from scpt.model.sensors import Coordinates, Sensor, SensorId, station_code
from scpt.model.timing import LOOK_AHEAD_S
from scpt.model.waveforms import Block
from scpt.runtime.chain import Processor
from scptrun.event_waveform import FORMAT, EventWaveform

BEFORE_S = 30.0
"""Long enough for a filter to settle, with some noise left to look at."""
MIN_AFTER_P_S = 60.0
REFRESH_S = 15.0
"""While a live waveform grows, it is cut again this often."""
_MIN_HOUR_S = 60.0
"""Data that runs less than this into an hour does not make that hour count as monitored."""


@dataclass(slots=True)
class WaveformBatch:
    """What the database needs from the records: event waveforms, station coordinates, hours with data.

    Waveforms are keyed by the P pick's id. Stations are named NET.STA, and hours count from 1970.
    """

    waveforms: dict[str, EventWaveform] = field(default_factory=dict)
    stations: dict[str, Coordinates] = field(default_factory=dict)
    hours: set[tuple[str, int]] = field(default_factory=set)

    def __bool__(self) -> bool:
        return bool(self.waveforms or self.stations or self.hours)

    def between(self, start: float, end: float) -> "WaveformBatch":
        waveforms = {name: each for name, each in self.waveforms.items() if start <= each.time < end}
        hours = {(station, hour) for station, hour in self.hours if start - 3600 < hour * 3600 < end}
        return WaveformBatch(waveforms, self.stations, hours)

    def to_bytes(self) -> bytes:
        waveforms = [waveform.to_bytes() for waveform in self.waveforms.values()]
        head = [FORMAT, self.stations, sorted(self.hours), list(map(len, waveforms))]
        return b"".join([json.dumps(head).encode(), b"\n", *waveforms])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        head, _, rest = data.partition(b"\n")
        _, stations, hours, sizes = json.loads(head)
        waveforms = [
            EventWaveform.from_bytes(rest[end - size : end])
            for size, end in zip(sizes, np.cumsum(sizes), strict=True)
        ]
        return cls(
            {waveform.pick_id: waveform for waveform in waveforms},
            {station: Coordinates(*coordinates) for station, coordinates in stations.items()},
            set(map(tuple, hours)),
        )


def signals_of(event: Event) -> list[Pick]:
    """Return the P picks that are ours or, if there are none, those of another author."""
    firsts = [pick for pick in event.picks if pick.is_first_arrival]
    return [pick for pick in firsts if pick.stage != Stage.FOREIGN] or firsts


def wanted_end(event: Event, p_pick: Pick) -> float:
    """Return where a signal's waveform should end, so as to hold every S that was picked or expected."""
    delays = [pick.time - p_pick.time for pick in event.picks if pick.parent_id == p_pick.id]
    delays += (
        alert.evidence.expected_delay_s + alert.evidence.delay_tolerance_s
        for alert in event.alerts
        if alert.origin.arrivals[0].pick_id == p_pick.id
    )
    return end_after(p_pick.time, delays)


def end_after(p_time: float, delays_s: Iterable[float]) -> float:
    """Return where a waveform should end, so as to hold phases at these delays after P."""
    return p_time + min(max(1.3 * max(delays_s, default=0) + 25, MIN_AFTER_P_S), LOOK_AHEAD_S)


def cut_from_blocks(
    pick: Pick, end: float, blocks: Iterable[Block], calibration: Calibration
) -> EventWaveform | None:
    """Cut an event waveform out of the gapless run of blocks that holds its P."""
    for whole in gapless_waveforms(blocks, calibration):
        if 0 <= round((pick.time - whole.start) * whole.rate_hz) < whole.motion.shape[1]:
            return whole.cut(pick.id, pick.time, pick.time - BEFORE_S, end)
    return None


def gapless_waveforms(blocks: Iterable[Block], calibration: Calibration) -> Iterator[EventWaveform]:
    """Yield each gapless run of blocks as a waveform that belongs to no pick."""
    runs: list[list[Block]] = []
    for block in blocks:
        if not runs or (block.first, block.sensor) != (runs[-1][-1].stop, runs[-1][-1].sensor):
            runs.append([])
        runs[-1].append(block)
    for run in runs:
        sensor, motion = run[0].sensor, np.concatenate([block.motion for block in run], axis=1)
        start = run[0].first / sensor.rate_hz + run[0].offset_s
        filled = [(gap.first / sensor.rate_hz, gap.stop / sensor.rate_hz) for gap in run if gap.filled]
        clipped = [index - run[0].first for block in run for index in block.clipped]
        valid = still_valid(calibration, sensor.setup)
        yield _waveform_of("", start, sensor, valid, start, motion, filled, clipped)


def _waveform_of(
    pick_id: str,
    time: float,
    sensor: Sensor,
    calibration: Calibration,
    start: float,
    motion: NDArray[np.float32],
    filled: Iterable[tuple[float, float]],
    clipped: Iterable[int],
) -> EventWaveform:
    oriented = sensor.oriented and sensor.horizontal_channel is not None
    end = start + motion.shape[1] / sensor.rate_hz
    inside = tuple((first, last) for first, last in filled if first < end and last > start)
    record = pick_id, time, start, sensor.rate_hz, oriented, motion
    return EventWaveform(
        *record,
        *(calibration.turn_deg, calibration.mirrored, inside, sensor.setup.rotation, sensor.setup.gain),
        sensor.response,
        tuple(filter(None, (sensor.vertical_channel, sensor.horizontal_channel))),
        tuple(int(index) for index in clipped if 0 <= index < motion.shape[1]),
    )


@dataclass(slots=True)
class _Request:
    """A waveform to cut, and the data time at which to cut it next."""

    pick: Pick
    end: float
    due: float = -np.inf


class WaveformCutter(Processor):
    """Goes last in a chain, so that it learns of a pick while the ring buffer still holds its data."""

    def __init__(self) -> None:
        self._requests: dict[SensorId, dict[str, _Request]] = defaultdict(dict)
        self._last_hours: dict[SensorId, int] = {}
        self._batch = WaveformBatch()

    def take_batch(self) -> WaveformBatch:
        """Return what was gathered since the last call."""
        gathered, self._batch = self._batch, WaveformBatch()
        return gathered

    def on_message(self, event: Event) -> list[Event]:
        for pick in signals_of(event):
            requests = self._requests[pick.sensor]
            end = max(wanted_end(event, pick), requests[pick.id].end if pick.id in requests else -np.inf)
            requests[pick.id] = _Request(pick, end)
        return []

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        if buffer.stop == buffer.first:
            return []
        now = buffer.time(buffer.stop)
        self._note_hours(buffer, int((now - _MIN_HOUR_S) // 3600))
        requests = self._requests[buffer.sensor.id]
        for pick_id, request in list(requests.items()):
            if buffer.closed or now >= request.due:
                self._cut(buffer, request.pick, request.end)
                request.due = min(now + REFRESH_S, request.end)
                if buffer.closed or now >= request.end:
                    del requests[pick_id]
        return []

    def _cut(self, buffer: RingBuffer, pick: Pick, end: float) -> None:
        if not buffer.first <= buffer.index(pick.time) < buffer.stop:
            return
        first = max(buffer.index(pick.time - BEFORE_S), buffer.first)
        motion = buffer.samples(first, buffer.index(end))
        earlier = self._batch.waveforms.get(pick.id)
        if earlier is None or earlier.motion.size < motion.size:
            filled = [(buffer.time(a), buffer.time(b)) for a, b in buffer.filled(first, buffer.stop)]
            clipped = (index - first for index in buffer.clipped)
            self._batch.waveforms[pick.id] = _waveform_of(
                *(pick.id, pick.time, buffer.sensor, buffer.calibration),
                *(buffer.time(first), motion, filled, clipped),
            )

    def _note_hours(self, buffer: RingBuffer, hour: int) -> None:
        last = self._last_hours.get(buffer.sensor.id)
        if hour == last:
            return
        self._last_hours[buffer.sensor.id] = hour
        station = station_code(buffer.sensor.id)
        first = int(buffer.time(buffer.first) // 3600)
        self._batch.hours.update((station, each) for each in range(first, max(first, hour) + 1))
        if buffer.sensor.coordinates:
            self._batch.stations[station] = buffer.sensor.coordinates
