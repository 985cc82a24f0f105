"""Replays past data through the uncalibrated chain, and keeps what there is to learn from."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from scpt.analysis.detection.thresholds import score_at
from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import Signal, signal_at
from scpt.analysis.tracker import Tracker
from scpt.analysis.type_features import type_features
from scpt.config.settings import Configuration, PickSettings, StationSettings
from scpt.model.events import Event, Pick, Stage, TypeFeatures
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block
from scpt.runtime.chain import Chain, Processor
from scptazi.analyser import Analyser
from scptlearn.calibration.known_events import KnownEvent, KnownEvents, Measurement
from scptpick.picker import Picker

CONTINUOUS_S = 1200.0
"""Shorter stretches were most likely cut around events, and would make any station look noisy."""


@dataclass(slots=True)
class Replay:
    """What the replay found in one sensor's data."""

    measurements: dict[KnownEvent, Measurement] = field(default_factory=dict)
    stretches: dict[float, float] = field(default_factory=dict)
    """Maps the start of each gapless stretch to its end."""
    triggers: list[tuple[float, float]] = field(default_factory=list)
    """The time and score of each trigger that came near the threshold."""

    def continuous(self) -> list[tuple[float, float]]:
        return sorted((start, end) for start, end in self.stretches.items() if end - start >= CONTINUOUS_S)


def replay_station(
    blocks: Iterable[Block], settings: StationSettings, known_events: KnownEvents
) -> dict[SensorId, Replay]:
    """Replay a station's blocks with the default detector, as directions do not depend on the detector."""
    collector = _Collector(known_events)
    chain = _plain_chain([collector, Picker(), Analyser()] if known_events.events else [collector], settings)
    for block in blocks:
        chain.feed(block)
    chain.finish()
    return dict(collector.replay)


def measure_again(
    block: Block, pick: Pick, known: KnownEvent, settings: StationSettings
) -> Measurement | None:
    """Measure a signal at a pick that is given, as it may be too faint for the picker."""
    collector = _Collector(KnownEvents([known]))
    chain = _plain_chain([collector, Analyser()], settings)
    chain.receive(Event(pick.id, "", (replace(pick, stage=Stage.PRELIMINARY),)))
    chain.feed(block)
    chain.finish()
    return collector.replay[pick.sensor].measurements.get(known)


def _plain_chain(processors: list[Processor], settings: StationSettings) -> Chain:
    """The threshold is fixed: one that rose with the noise would hide the triggers that measure the noise."""
    usual = score_at(PickSettings().false_alarms_per_day)
    plain = replace(settings, pick=PickSettings(threshold=usual), calibrations={}, templates=None)
    return Chain(processors, Configuration({(settings.network, settings.code): plain}))


class _Collector(Processor):
    """Collects triggers and measurements. It goes first in the chain, to have a pick's buffer before it."""

    def __init__(self, known_events: KnownEvents) -> None:
        self.replay: dict[SensorId, Replay] = defaultdict(Replay)
        self._known_events = known_events
        self._buffers: dict[SensorId, RingBuffer] = {}
        self._followed: dict[SensorId, list[Signal]] = defaultdict(list)

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        self._buffers[buffer.sensor.id] = buffer
        replay = self.replay[buffer.sensor.id]
        replay.stretches[buffer.began / buffer.rate_hz] = buffer.stop / buffer.rate_hz
        followed = [*self._followed[buffer.sensor.id], *buffer.shared(Tracker).advance().followed]
        scores = [(each, each.pick_score()) for each in followed]
        replay.triggers += ((one.index / buffer.rate_hz, score) for one, score in scores if score is not None)
        self._followed[buffer.sensor.id] = [each for each, score in scores if score is None]
        return []

    def on_message(self, event: Event) -> list[Event]:
        for pick in event.picks:
            is_final_p = pick.is_first_arrival and pick.stage == Stage.FINAL
            if is_final_p and (known := self._known_events.at(pick.time)):
                self._keep(known, pick, event)
        return []

    def _keep(self, known: KnownEvent, pick: Pick, event: Event) -> None:
        measurements = self.replay[pick.sensor].measurements
        earlier = measurements.get(known)
        if earlier and abs(earlier.pick.time - known.p_time) <= abs(pick.time - known.p_time):
            return
        sizes = (one.value for one in event.amplitudes if one.type == "ML" and not one.clipped)
        size_nm = next((size for size in sizes if size > 0), None)
        lg_s = next((round(one.time - pick.time, 3) for one in event.picks if one.phase == "Lg"), None)
        pick = replace(pick, type_features=self._type_features(pick))
        setup = self._buffers[pick.sensor].sensor.setup
        measurements[known] = Measurement(known, pick, self._band_estimates(pick), size_nm, setup, lg_s)

    def _type_features(self, pick: Pick) -> TypeFeatures | None:
        buffer = self._buffers[pick.sensor]
        index = buffer.index(pick.time)
        if not pick.p_over_s or (update := signal_at(buffer, index).last_update()) is None:
            return None
        s_index = index + round(pick.readings[0].delay_s * buffer.rate_hz)
        return type_features(buffer, index, s_index, update.stop, ("rg", "ripple"))

    def _band_estimates(self, pick: Pick) -> BandEstimates | None:
        buffer = self._buffers[pick.sensor]
        if buffer.settings.azi.estimator == "vote":
            update = signal_at(buffer, buffer.index(pick.time)).last_update()
            return update.band_estimates if update and buffer.sensor.oriented else None
        if (bearing := pick.bearing) is None:
            return None
        only = np.array([cmath.rect(1, math.radians(bearing.backazimuth_deg))])  # it has a single band
        emergence = bearing.emergence_deg or 0.0, bearing.emergence_sigma_deg or 0.0
        return BandEstimates(only, bearing.backazimuth_sigma_deg, *emergence)
