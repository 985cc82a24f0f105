"""Learns the starting thresholds of the papers' statistics from continuous data."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from scpt.analysis.papers.detection import DetectorStream, usable_settings
from scpt.analysis.papers.noise_thresholds import SLOTS_PER_DAY, from_level, to_level
from scpt.analysis.papers.streaming import Series
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import Configuration, StationSettings
from scpt.model.events import Event
from scpt.model.waveforms import Block
from scpt.runtime.chain import Chain, Processor
from scptmon.paper_statistics import SiteStream

_MIN_SLOTS = 360
_TAIL_PER_DAY = 60  # peaks that the tail is fitted to: many more than the real events of a quiet day
_MIN_IN_TAIL = 30


def learn_thresholds(blocks: Iterable[Block], settings: StationSettings) -> dict[str, float]:
    """Return entries for `Calibration.thresholds` from one sensor's blocks, which come in order of time.

    They are for the detector and the site statistic that the settings choose, if those are the papers', and
    if there is an hour of data. A statistic that is evaluated only at onsets needs none.
    """
    if settings.pick.detector == "energy" and not settings.mon.is_continuous:
        return {}
    # A fixed threshold or a probability would make τ exact, and what is learned serves only without them.
    settings = replace(settings, mon=replace(settings.mon, threshold=None, false_alarm_probability=None))
    peaks = _SlotPeaks()
    chain = Chain([peaks], Configuration())
    for block in blocks:
        chain.configuration.stations[block.sensor.id.network, block.sensor.id.station] = settings
        chain.feed(block)
    enough = ((key, list(slots.values())) for key, slots in peaks.found.items() if len(slots) >= _MIN_SLOTS)
    return {key: _once_a_day(name, values) for (name, key), values in enough}


class _SlotPeaks(Processor):
    """Collects each statistic's peak in every ten-second slot, by its name and its key in a calibration."""

    def __init__(self) -> None:
        self.found: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        if buffer.settings.pick.detector != "energy":
            detector = buffer.shared(_detector_values)
            self._add(detector.name, detector.name, detector.advance())
        if buffer.settings.mon.is_continuous:
            sites = buffer.shared(SiteStream)
            for model, new in sites.advance():
                self._add(sites.name, sites.key(model.site), new)
        return []

    def _add(self, name: str, key: str, new: Series) -> None:
        known, (slots, starts) = self.found[name, key], new.slots()
        for slot, peak in zip(slots, np.maximum.reduceat(new.values, starts).tolist(), strict=True):
            if peak > known.get(slot, 0.0):
                known[slot] = peak


def _detector_values(buffer: RingBuffer) -> DetectorStream:
    return DetectorStream(buffer, usable_settings(buffer.settings.pick, buffer))


def _once_a_day(name: str, peaks: list[float]) -> float:
    """Fit an exponential tail to the highest peaks by their median, which a few earthquakes do not move."""
    days = len(peaks) / SLOTS_PER_DAY
    count = max(round(_TAIL_PER_DAY * days), _MIN_IN_TAIL)
    tail = np.sort(to_level(name, np.array(peaks)))[-count:]
    scale = (np.median(tail) - tail[0]) / math.log(2)
    return round(float(from_level(name, tail[0] + scale * math.log(count / days))), 5)
