"""Computes one of the papers' site statistics in every window, and finds where it passes its threshold."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import frame_start
from scpt.analysis.papers.noise_thresholds import SLOT_FRAMES
from scpt.analysis.papers.streaming import Series, WindowFeed, band_of, frames_in
from scpt.analysis.papers.triggering import Firing, ThresholdTrigger, aic_onset, thresholds
from scpt.analysis.ring_buffer import RingBuffer
from scpt.model.sites import Site
from scpt.numerics.arrays import Floats
from scpt.polarization.detectors import mean_amplitude
from scpt.polarization.directions import Direction
from scpt.polarization.site_statistics import SITE_STATISTICS, pair_with_best_s
from scptmon.site_table import SiteTable, site_table

_LONGEST_LAG_SLOTS = 30  # enough for the longest τ and window


@dataclass(frozen=True, slots=True)
class Match:
    """A site whose statistic passed its threshold, with the samples of the P and S onsets."""

    site: Site
    ray: Direction
    p_index: int
    s_index: int
    statistic: str
    value: float
    threshold: float
    windows: tuple[int, ...]
    """The samples at which the two windows that gave the value begin."""
    decided: int
    """The frame that the buffer must reach before the match is known. Matches come in this order."""


class SiteModel(NamedTuple):
    """A site's α, γ and τ as the sensor sees them."""

    site: Site
    direction: Direction
    earliest: int
    latest: int
    """Its S may begin between so many frames after P."""


class SiteStream:
    """Computes the chosen statistic of every site as a ring buffer grows, by the time of P."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer, self._settings = buffer, buffer.settings
        settings, sites = buffer.settings, site_table(buffer)
        self.name = settings.mon.statistic
        self.band_hz = band_of(settings.mon, buffer.rate_hz)
        self.span = frames_in(settings.mon.window_s)
        self.models = [_model(sites, number) for number in sites.numbers.values() if buffer.sensor.oriented]
        self._feed = WindowFeed(buffer, self.band_hz, self.span)
        # For each site, the P factor, S factor and amplitude of the windows whose S is still to come.
        self._waiting = [np.empty((3, 0)) for _ in self.models]

    def key(self, site: Site) -> str:
        """Name a site's threshold in a calibration. Each has its own, as noise differs by direction."""
        return f"{self.name}:{site.id}"

    def renewed(self) -> "SiteStream":
        """Return this stream, or a new one if the settings have changed."""
        return self if self._buffer.settings is self._settings else SiteStream(self._buffer)

    def thresholds(self, model: SiteModel, new: Series) -> Floats:
        subject = self.band_hz, self.span, model[1:]
        return thresholds(self._buffer, self._settings.mon, self.name, self.key(model.site), subject, new)

    def advance(self) -> list[tuple[SiteModel, Series]]:
        fed = self._feed.advance() if self.models else None
        if fed is None:
            return []
        first, motion, windows, _ = fed
        amplitude, news = mean_amplitude(motion, windows), []
        for number, model in enumerate(self.models):
            waiting = self._waiting[number]
            factors = SITE_STATISTICS[self.name].factors(motion, windows, model.direction)
            rows = np.hstack([waiting, np.vstack([factors, amplitude])])
            values, best = pair_with_best_s(rows, model.earliest, model.latest)
            self._waiting[number] = rows[:, len(values) :].copy()
            if count := len(values):
                series = Series(first - waiting.shape[1], values, rows[2, :count], best - np.arange(count))
                news.append((model, series))
        return news


class SiteMatcher:
    """Finds matches. Call `advance` after each append to the buffer, and once after it closes."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._triggers: dict[str, ThresholdTrigger] = defaultdict(ThresholdTrigger)
        self._source = SiteStream(buffer)

    def advance(self) -> list[Match]:
        """Return the matches since the last call, each about two windows after the latest time of its S."""
        source = self._source = self._source.renewed()
        matches: list[Match] = []
        for model, new in source.advance():
            fired = self._triggers[model.site.id].feed(new, source.thresholds(model, new), source.span)
            matches += (self._match(model, firing) for firing in fired)
        for model in source.models if self._buffer.closed else ():
            matches += (self._match(model, firing) for firing in self._triggers[model.site.id].flush())
        return sorted(matches, key=lambda match: (match.decided, match.site.id))

    def _match(self, model: SiteModel, firing: Firing) -> Match:
        buffer, source, span = self._buffer, self._source, self._source.span
        frames = firing.peak, firing.peak + firing.delay
        p_index, s_index = (aic_onset(buffer, source.band_hz, at - span // 2, at + span) for at in frames)
        windows = tuple(frame_start(at, buffer.rate_hz) for at in frames)
        where = model.site, model.direction, p_index, max(s_index, p_index + 1)
        decided = firing.crossing + model.latest + 2 * span
        return Match(*where, source.name, firing.value, firing.threshold, windows, decided)


class OnsetThresholds:
    """Keeps the sites' thresholds for a statistic that is used at onsets, with a false-alarm probability."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._source = SiteStream(buffer)
        self._by_slot: dict[str, dict[int, float]] = {}

    def advance(self) -> None:
        self._source = self._source.renewed()
        oldest = self._buffer.first_frame // SLOT_FRAMES - _LONGEST_LAG_SLOTS
        for model, new in self._source.advance():
            known = self._by_slot.setdefault(model.site.id, {})
            slots, starts = new.slots()
            known.update(zip(slots, self._source.thresholds(model, new)[starts].tolist(), strict=True))
            while (first := next(iter(known))) < oldest and len(known) > 1:
                del known[first]

    def at(self, site: Site, index: int, stop: int) -> float | None:
        """Return the threshold for a P as the data before `stop` shows it; None if that is too little."""
        model = next((model for model in self._source.models if model.site.id == site.id), None)
        if model is None:
            return None
        latest = self._buffer.frame(stop) - model.latest - self._source.span - 1
        frame = min(self._buffer.frame(index), latest)
        return self._by_slot.get(site.id, {}).get(frame // SLOT_FRAMES)


def _model(sites: SiteTable, number: int) -> SiteModel:
    """With a fixed threshold or a probability τ is exact, as in the papers."""
    expected, settings = sites.expected[number], sites.settings.mon
    is_exact = settings.threshold is not None or settings.false_alarm_probability is not None
    tolerance_s = 0.0 if is_exact else expected.s_tolerance_s
    earliest, latest = (frames_in(expected.s_delay_s + side * tolerance_s) for side in (-1, 1))
    return SiteModel(expected.site, sites.path(number).direction, earliest, latest)
