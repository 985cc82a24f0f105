"""Computes the papers' statistics over a stretch and the hour before it, with the code that a run uses.

A statistic that the station has chosen keeps the station's settings. Any other is computed as its paper
does: with the exact τ, and a threshold that the past hour's noise passes with the paper's probability.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from scpt.analysis.filter_bank import FRAME_HZ, frame_start
from scpt.analysis.papers.detection import DetectorStream
from scpt.analysis.papers.streaming import Series, WindowFeed, band_of, frames_in
from scpt.analysis.papers.triggering import thresholds
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import Detector, PickSettings, SiteStatistic
from scpt.model.events import Event
from scpt.numerics.arrays import Floats
from scpt.polarization import DETECTORS, SITE_STATISTICS, Direction
from scpt.polarization.detectors import mean_amplitude
from scpt.polarization.histogram import marks
from scpt.polarization.omega import omegas
from scpt.runtime.chain import Processor
from scptdesk.explanation.stretch import Stretch
from scptmon.paper_statistics import SiteStream

DETECTOR_PROBABILITIES = {"sta-lta": 0.05, "max-direction": 0.05, "covariance": 0.05, "scan-squared": 0.01}
SITE_PROBABILITY = 0.001
"""The papers' false-alarm probabilities. `covariance` has none, and takes that of its paper's other two."""
NOISE_BEFORE_S = 65.0
"""So much motion before the stretch is kept, for the figures of the noise before a signal."""

_AFTER_S = 210.0  # and so much after it, for the S of its last P
_FIRST_WINDOWS = 35 * FRAME_HZ
_SIGNAL_RATIO = 2.5  # as for the thresholds, a window this much above the 20th percentile holds a signal


@dataclass(slots=True)
class Statistic:
    """One statistic in every window that was computed. Gaps have no windows."""

    printed: float | None = None
    """The threshold that its paper prints."""
    is_chosen: bool = False
    parts: list[Floats] = field(default_factory=list)
    """Each has the rows frame, value, amplitude and threshold."""

    def add(self, new: Series, limits: Floats | float = np.nan) -> None:
        frames = new.first + np.arange(len(new.values))
        part = np.array(np.broadcast_arrays(frames, new.values, new.amplitude, limits))
        if not self.is_chosen:  # at first it is a usual station's threshold, and not one from this noise
            part[3, : max(_FIRST_WINDOWS - sum(each.shape[1] for each in self.parts), 0)] = np.nan
        self.parts.append(part)

    def between(self, start: float, end: float) -> Floats:
        """Return two rows, the value and the threshold at each frame, with NaN where there is none."""
        first = round(start * FRAME_HZ)
        rows = np.full((2, max(round(end * FRAME_HZ) - first, 1)), np.nan)
        for part in self.parts:
            at = part[0].astype(np.int64) - first
            held = (at >= 0) & (at < rows.shape[1]) & (part[1] > 0)
            rows[:, at[held]] = part[1::2, held]
        return rows

    def in_noise(self) -> Floats:
        """Return the values of the windows that hold no signal."""
        _, values, amplitude, _ = np.hstack([np.empty((4, 0)), *self.parts])
        values, amplitude = values[values > 0], amplitude[values > 0]
        return values[amplitude <= _SIGNAL_RATIO * np.quantile(amplitude, 0.2)] if len(values) else values


class Piece(NamedTuple):
    """Z, N and E without a gap, in the band of the site statistics."""

    start: float
    rate_hz: float
    motion: Floats


@dataclass(slots=True)
class Statistics:
    """The keys of `curves` are the statistics' names, `omega-p`, `omega-s`, `p-mark` and `s-mark`."""

    curves: dict[str, Statistic] = field(default_factory=dict)
    pieces: list[Piece] = field(default_factory=list)

    def motion(self, start: float, end: float) -> Floats:
        """Return the samples between two times, as far as there are any."""
        parts = [np.empty((3, 0))]
        for piece in self.pieces:
            first, stop = (max(round((time - piece.start) * piece.rate_hz), 0) for time in (start, end))
            parts.append(piece.motion[:, first:stop])
        return np.hstack(parts)


def statistics_of(stretch: Stretch, ray: Direction | None) -> Statistics:
    """`ray` is the site's as the sensor records it. Without it only the detectors are computed."""
    found, settings = Statistics(), stretch.watching(())
    stretch.replay([_Detectors(found), _Motion(found, stretch, ray)], settings)
    for name, statistic in SITE_STATISTICS.items() if ray and stretch.is_oriented else ():
        mon, is_chosen = settings.mon, settings.mon.is_continuous and name == settings.mon.statistic
        if not is_chosen:
            chosen = cast(SiteStatistic, name)
            mon = replace(mon, statistic=chosen, threshold=None, false_alarm_probability=SITE_PROBABILITY)
        curve = found.curves[name] = Statistic(statistic.threshold, is_chosen)
        stretch.replay([_SiteStatistic(curve)], replace(settings, mon=mon))
    return found


class _Detectors(Processor):
    def __init__(self, found: Statistics) -> None:
        self._curves = found.curves

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        for settings, stream in buffer.shared(_detector_streams):
            name, is_chosen = stream.name, settings is buffer.settings.pick
            if len((new := stream.advance()).values):
                curve = self._curves.setdefault(name, Statistic(DETECTORS[name].threshold, is_chosen))
                curve.add(new, thresholds(buffer, settings, name, name, (stream.band_hz, stream.span), new))
        return []


def _detector_streams(buffer: RingBuffer) -> list[tuple[PickSettings, DetectorStream]]:
    return [(settings, DetectorStream(buffer, settings)) for settings in _detector_settings(buffer)]


def _detector_settings(buffer: RingBuffer) -> Iterator[PickSettings]:
    """Where a component may be missing, any motion looks linear, so that only `sta-lta` says anything."""
    own = buffer.settings.pick
    for name in DETECTORS if buffer.sensor.oriented else ("sta-lta",):
        if name == own.detector:
            yield own
        elif probability := DETECTOR_PROBABILITIES.get(name):
            plain = replace(own, threshold=None, window_s=None, false_alarm_probability=probability)
            yield replace(plain, detector=cast(Detector, name))


class _Motion(Processor):
    """Keeps the motion, and the statistics of one window along the site's ray."""

    def __init__(self, found: Statistics, stretch: Stretch, ray: Direction | None) -> None:
        self._found, self._stretch, self._ray = found, stretch, ray

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        if (fed := buffer.shared(_site_feed).advance()) is None:
            return []
        found, stretch, (first, motion, windows, _) = self._found, self._stretch, fed
        start = buffer.time(frame_start(first, buffer.rate_hz))
        kept = motion[:, : windows.edges[windows.size]]
        end = start + kept.shape[1] / buffer.rate_hz
        if start < stretch.end + _AFTER_S and end > stretch.start - NOISE_BEFORE_S:
            found.pieces.append(Piece(start, buffer.rate_hz, kept))
        if self._ray and buffer.sensor.oriented:
            rows = (*omegas(motion, windows, self._ray), *marks(motion, windows, self._ray))
            amplitude = mean_amplitude(motion, windows)
            for name, values in zip(("omega-p", "omega-s", "p-mark", "s-mark"), rows, strict=True):
                printed = buffer.settings.mon.p_only_threshold if name == "omega-p" else None
                # A mark is often 0, which elsewhere stands for no motion.
                series = Series(first, np.maximum(values, 1e-6 * (amplitude > 0)), amplitude)
                found.curves.setdefault(name, Statistic(printed)).add(series)
        return []


def _site_feed(buffer: RingBuffer) -> WindowFeed:
    mon = buffer.settings.mon
    return WindowFeed(buffer, band_of(mon, buffer.rate_hz), frames_in(mon.window_s))


class _SiteStatistic(Processor):
    def __init__(self, curve: Statistic) -> None:
        self._curve = curve

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        stream = buffer.shared(SiteStream)
        for model, new in stream.advance():
            self._curve.add(new, stream.thresholds(model, new))
        return []
