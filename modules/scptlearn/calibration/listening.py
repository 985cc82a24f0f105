"""Runs the uncalibrated chain on past data, and keeps what there is to learn from."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from scpt.analysis.detection.thresholds import ONCE_A_DAY, SCORE_SCALE
from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import Signal, signal_at
from scpt.analysis.tracker import Tracker
from scpt.config.settings import Configuration, PickSettings, StationSettings
from scpt.model.events import Event, Pick, Stage
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block
from scpt.runtime.chain import Chain, Processor
from scptazi.analyser import Analyser
from scptlearn.calibration.known import Known, Observation, Timetable
from scptpick.picker import Picker

CONTINUOUS_S = 1200.0
"""Shorter stretches were most likely cut around events, and would make any station look noisy."""


@dataclass(slots=True)
class Heard:
    """What one sensor's data held."""

    observations: dict[Known, Observation] = field(default_factory=dict)
    stretches: dict[float, float] = field(default_factory=dict)
    """The end of each unbroken stretch, by its start."""
    triggers: list[tuple[float, float]] = field(default_factory=list)
    """The time and score of each trigger that came near the threshold."""

    def continuous(self) -> list[tuple[float, float]]:
        return sorted((start, end) for start, end in self.stretches.items() if end - start >= CONTINUOUS_S)


def listen(blocks: Iterable[Block], settings: StationSettings, timetable: Timetable) -> dict[SensorId, Heard]:
    """Directions and distances do not depend on the detector, so the default one finds the events."""
    listener = _Listener(timetable)
    chain = _plain_chain([listener, Picker(), Analyser()] if timetable.events else [listener], settings)
    for block in blocks:
        chain.feed(block)
    chain.finish()
    return dict(listener.heard)


def measure_again(block: Block, pick: Pick, known: Known, settings: StationSettings) -> Observation | None:
    """Measure a signal at a pick that is given, as it may be too faint for the picker."""
    listener = _Listener(Timetable([known]))
    chain = _plain_chain([listener, Analyser()], settings)
    chain.receive(Event(pick.id, "", (replace(pick, stage=Stage.PRELIMINARY),)))
    chain.feed(block)
    chain.finish()
    return listener.heard[pick.sensor].observations.get(known)


def _plain_chain(processors: list[Processor], settings: StationSettings) -> Chain:
    """The threshold is fixed: one that rose with the noise would hide the triggers that measure the noise."""
    usual = ONCE_A_DAY - SCORE_SCALE * math.log(PickSettings().false_alarms_per_day)
    plain = replace(settings, pick=PickSettings(threshold=usual), calibrations={})
    return Chain(processors, Configuration({(settings.network, settings.code): plain}))


class _Listener(Processor):
    """Goes first in the chain, so that it has a pick's tape before the pick."""

    name = "calibrate"

    def __init__(self, timetable: Timetable) -> None:
        self.heard: dict[SensorId, Heard] = defaultdict(Heard)
        self._timetable = timetable
        self._buffers: dict[SensorId, RingBuffer] = {}
        self._followed: dict[SensorId, list[Signal]] = defaultdict(list)

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        self._buffers[buffer.sensor.id] = buffer
        heard = self.heard[buffer.sensor.id]
        heard.stretches[buffer.began / buffer.rate_hz] = buffer.stop / buffer.rate_hz
        followed = [*self._followed[buffer.sensor.id], *buffer.shared(Tracker).advance().followed]
        scores = [(each, each.pick_score()) for each in followed]
        heard.triggers += (
            (each.index / buffer.rate_hz, score) for each, score in scores if score is not None
        )
        self._followed[buffer.sensor.id] = [each for each, score in scores if score is None]
        return []

    def on_message(self, event: Event) -> list[Event]:
        for pick in event.picks:
            if (
                pick.is_first_arrival
                and pick.stage == Stage.FINAL
                and (known := self._timetable.at(pick.time))
            ):
                self._keep(known, pick, event)
        return []

    def _keep(self, known: Known, pick: Pick, event: Event) -> None:
        observations = self.heard[pick.sensor].observations
        earlier = observations.get(known)
        if earlier and abs(earlier.pick.time - known.p_time) <= abs(pick.time - known.p_time):
            return
        sizes = (
            one.value for one in event.amplitudes if one.type == "ML" and one.value > 0 and not one.clipped
        )
        observations[known] = Observation(known, pick, self._votes(pick), next(sizes, None))

    def _votes(self, pick: Pick) -> BandEstimates | None:
        buffer = self._buffers[pick.sensor]
        if buffer.settings.azi.estimator == "vote":
            update = signal_at(buffer, buffer.index(pick.time)).last_update()
            return update.band_estimates if update and buffer.sensor.oriented else None
        if (bearing := pick.bearing) is None:
            return None
        only = np.array(
            [cmath.rect(1, math.radians(bearing.backazimuth_deg))]
        )  # a papers' estimator has one band
        emergence = bearing.emergence_deg or 0.0, bearing.emergence_sigma_deg or 0.0
        return BandEstimates(only, bearing.backazimuth_sigma_deg, *emergence)
