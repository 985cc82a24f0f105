"""Keeps the stretch of waveform behind each signal, from before its P to after its S."""

import json
from collections import defaultdict
from collections.abc import Iterable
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
"""Enough for a filter to settle, with some noise left to look at."""
SHORTEST_S = 60.0
REFRESH_S = 15.0
"""Live, a cut is renewed this often while it grows."""
_SCRAP_S = 60.0  # a file that runs a little into the next hour does not make that hour watched


@dataclass(slots=True)
class Harvest:
    """What a store wants from the waveforms. Stations are named NET.STA; hours count from 1970."""

    cuts: dict[str, EventWaveform] = field(default_factory=dict)
    places: dict[str, Coordinates] = field(default_factory=dict)
    hours: set[tuple[str, int]] = field(default_factory=set)

    def __bool__(self) -> bool:
        return bool(self.cuts or self.places or self.hours)

    def between(self, start: float, end: float) -> "Harvest":
        cuts = {pick_id: cut for pick_id, cut in self.cuts.items() if start <= cut.time < end}
        hours = {(station, hour) for station, hour in self.hours if start - 3600 < hour * 3600 < end}
        return Harvest(cuts, self.places, hours)

    def to_bytes(self) -> bytes:
        cuts = [cut.to_bytes() for cut in self.cuts.values()]
        head = [FORMAT, self.places, sorted(self.hours), list(map(len, cuts))]
        return b"".join([json.dumps(head).encode(), b"\n", *cuts])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        head, _, rest = data.partition(b"\n")
        _, places, hours, sizes = json.loads(head)
        cuts = [
            EventWaveform.from_bytes(rest[end - size : end])
            for size, end in zip(sizes, np.cumsum(sizes), strict=True)
        ]
        return cls(
            {cut.pick_id: cut for cut in cuts},
            {station: Coordinates(*coordinates) for station, coordinates in places.items()},
            set(map(tuple, hours)),
        )


def signals_of(event: Event) -> list[Pick]:
    """Return the P picks that are ours or, if there are none, those of another author."""
    firsts = [pick for pick in event.picks if pick.is_first_arrival]
    return [pick for pick in firsts if pick.stage != Stage.FOREIGN] or firsts


def wanted_end(event: Event, p_pick: Pick) -> float:
    """Return how far the cut of a signal should go, so as to hold every S that was seen or expected."""
    delays = [pick.time - p_pick.time for pick in event.picks if pick.parent_id == p_pick.id]
    delays += (
        alert.evidence.expected_delay_s + alert.evidence.delay_tolerance_s
        for alert in event.alerts
        if alert.origin.arrivals[0].pick_id == p_pick.id
    )
    return p_pick.time + min(max(1.3 * max(delays, default=0) + 25, SHORTEST_S), LOOK_AHEAD_S)


def cut_from_blocks(
    pick: Pick, end: float, blocks: Iterable[Block], calibration: Calibration
) -> EventWaveform | None:
    """Cut a signal out of the unbroken run of blocks that holds its P."""
    run: list[Block] = []
    for block in blocks:
        if run and (block.first, block.sensor) != (run[-1].stop, run[-1].sensor):
            if run[-1].stop / run[-1].sensor.rate_hz > pick.time:
                break
            run.clear()
        run.append(block)
    if not run:
        return None
    sensor, motion = run[0].sensor, np.concatenate([block.motion for block in run], axis=1)
    began = run[0].first / sensor.rate_hz + run[0].offset_s
    first, p_index, stop = (
        round((t - began) * sensor.rate_hz) for t in (pick.time - BEFORE_S, pick.time, end)
    )
    if not 0 <= p_index < motion.shape[1]:
        return None
    first = max(first, 0)
    start = began + first / sensor.rate_hz
    gaps = (block for block in run if block.filled)
    filled = [(gap.first / sensor.rate_hz, gap.stop / sensor.rate_hz) for gap in gaps]
    return _cut_of(pick, sensor, still_valid(calibration, sensor.setup), start, motion[:, first:stop], filled)


def _cut_of(
    pick: Pick,
    sensor: Sensor,
    learned: Calibration,
    start: float,
    motion: NDArray[np.float32],
    filled: Iterable[tuple[float, float]],
) -> EventWaveform:
    oriented = sensor.oriented and sensor.horizontal_channel is not None
    end = start + motion.shape[1] / sensor.rate_hz
    inside = tuple((first, last) for first, last in filled if first < end and last > start)
    calibrated = learned.turn_deg, learned.mirrored
    return EventWaveform(
        pick.id,
        pick.time,
        start,
        sensor.rate_hz,
        oriented,
        motion,
        *calibrated,
        inside,
        sensor.setup.rotation,
    )


@dataclass(slots=True)
class _Order:
    pick: Pick
    end: float
    due: float = -np.inf


class WaveformCutter(Processor):
    """Goes last in a chain, where it hears of a pick while the tape still holds it. It says nothing."""

    name = "cutter"

    def __init__(self) -> None:
        self._orders: dict[SensorId, dict[str, _Order]] = defaultdict(dict)
        self._last_hours: dict[SensorId, int] = {}
        self._harvest = Harvest()

    def harvest(self) -> Harvest:
        """Hand over what was gathered since the last call."""
        gathered, self._harvest = self._harvest, Harvest()
        return gathered

    def on_message(self, event: Event) -> list[Event]:
        for pick in signals_of(event):
            orders = self._orders[pick.sensor]
            end = max(wanted_end(event, pick), orders[pick.id].end if pick.id in orders else -np.inf)
            orders[pick.id] = _Order(pick, end)
        return []

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        if buffer.stop == buffer.first:
            return []
        now = buffer.time(buffer.stop)
        self._note_hours(buffer, int((now - _SCRAP_S) // 3600))
        orders = self._orders[buffer.sensor.id]
        for pick_id, order in list(orders.items()):
            if buffer.closed or now >= order.due:
                self._cut(buffer, order.pick, order.end)
                order.due = min(now + REFRESH_S, order.end)
                if buffer.closed or now >= order.end:
                    del orders[pick_id]
        return []

    def _cut(self, buffer: RingBuffer, pick: Pick, end: float) -> None:
        if not buffer.first <= buffer.index(pick.time) < buffer.stop:
            return
        first = max(buffer.index(pick.time - BEFORE_S), buffer.first)
        motion = buffer.samples(first, buffer.index(end))
        earlier = self._harvest.cuts.get(pick.id)
        if earlier is None or earlier.motion.size < motion.size:
            filled = [
                (buffer.time(start), buffer.time(stop)) for start, stop in buffer.filled(first, buffer.stop)
            ]
            self._harvest.cuts[pick.id] = _cut_of(
                pick, buffer.sensor, buffer.calibration, buffer.time(first), motion, filled
            )

    def _note_hours(self, buffer: RingBuffer, hour: int) -> None:
        last = self._last_hours.get(buffer.sensor.id)
        if hour == last:
            return
        self._last_hours[buffer.sensor.id] = hour
        station = station_code(buffer.sensor.id)
        first = int(buffer.time(buffer.first) // 3600)
        self._harvest.hours.update((station, each) for each in range(first, max(first, hour) + 1))
        if buffer.sensor.coordinates:
            self._harvest.places[station] = buffer.sensor.coordinates
