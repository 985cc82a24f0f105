"""Watching sites with one of the papers' statistics, in place of the default."""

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
from scptmon.watchlist import Watchlist, watchlist

_LONGEST_LAG_SLOTS = 30  # the longest τ and window


@dataclass(frozen=True, slots=True)
class Match:
    site: Site
    ray: Direction
    p_index: int
    s_index: int
    """Both are onsets, on the sample grid."""
    statistic: str
    value: float
    threshold: float
    windows: tuple[int, ...]
    """The samples at which the two windows that gave the value begin."""
    decided: int
    """The frame that the tape must reach for it to be given. Matches come in this order."""


class SiteModel(NamedTuple):
    """A site's α, γ and τ as the sensor sees them."""

    site: Site
    direction: Direction
    earliest: int
    latest: int
    """The frames after P in which its S may begin."""


class SiteValues:
    """The chosen statistic of every site on a growing tape, by the time of P."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer, self._settings = buffer, buffer.settings
        settings, sites = buffer.settings, watchlist(buffer)
        self.name = settings.mon.statistic
        self.band_hz = band_of(settings.mon, buffer.rate_hz)
        self.span = frames_in(settings.mon.window_s)
        self.models = [_model(sites, number) for number in sites.numbers.values() if buffer.sensor.oriented]
        self._feed = WindowFeed(buffer, self.band_hz, self.span)
        # For each site, the P factor, S factor and loudness of the windows whose S is still to come.
        self._waiting = [np.empty((3, 0)) for _ in self.models]

    def key(self, site: Site) -> str:
        """Name a site's threshold in a calibration. Each has its own, as noise differs by direction."""
        return f"{self.name}:{site.id}"

    def renewed(self) -> "SiteValues":
        """Return these, or new ones if the settings have changed."""
        return self if self._buffer.settings is self._settings else SiteValues(self._buffer)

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
                news.append(
                    (
                        model,
                        Series(first - waiting.shape[1], values, rows[2, :count], best - np.arange(count)),
                    )
                )
        return news


class PaperWatch:
    """Call `advance` after each append to the tape, and once more when it has closed."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._triggers: dict[str, ThresholdTrigger] = {}
        self._source = SiteValues(buffer)

    def advance(self) -> list[Match]:
        """Return the matches since the last call, each about two windows after the latest time of its S."""
        source = self._source = self._source.renewed()
        matches: list[Match] = []
        for model, new in source.advance():
            limits = source.thresholds(model, new)
            matches += (
                self._match(model, firing) for firing in self._trigger(model).feed(new, limits, source.span)
            )
        if self._buffer.closed:
            matches += (
                self._match(model, last) for model in source.models for last in self._trigger(model).flush()
            )
        return sorted(matches, key=lambda match: (match.decided, match.site.id))

    def _trigger(self, model: SiteModel) -> ThresholdTrigger:
        return self._triggers.setdefault(model.site.id, ThresholdTrigger())

    def _match(self, model: SiteModel, firing: Firing) -> Match:
        buffer, source, span = self._buffer, self._source, self._source.span
        frames = firing.peak, firing.peak + firing.delay
        p_index, s_index = (
            aic_onset(buffer, source.band_hz, each - span // 2, each + span) for each in frames
        )
        windows = tuple(frame_start(each, buffer.rate_hz) for each in frames)
        decided = firing.crossing + model.latest + 2 * span
        return Match(
            model.site,
            model.direction,
            p_index,
            max(s_index, p_index + 1),
            source.name,
            firing.value,
            firing.threshold,
            windows,
            decided,
        )


class OnsetThresholds:
    """The sites' thresholds for a statistic that is judged at onsets, with a false-alarm probability."""

    def __init__(self, buffer: RingBuffer) -> None:
        self._buffer = buffer
        self._source = SiteValues(buffer)
        self._by_slot: dict[str, dict[int, float]] = {}

    def advance(self) -> None:
        self._source = self._source.renewed()
        oldest = self._buffer.first_frame // SLOT_FRAMES - _LONGEST_LAG_SLOTS
        for model, new in self._source.advance():
            known = self._by_slot.setdefault(model.site.id, {})
            slots, starts = np.unique(
                (new.first + np.arange(len(new.values))) // SLOT_FRAMES, return_index=True
            )
            known.update(
                zip(slots.tolist(), self._source.thresholds(model, new)[starts].tolist(), strict=True)
            )
            while (first := next(iter(known))) < oldest and len(known) > 1:
                del known[first]

    def at(self, site: Site, index: int, stop: int) -> float | None:
        """Return the threshold for a P as the data before `stop` shows it; None if that is too little."""
        model = next((model for model in self._source.models if model.site.id == site.id), None)
        if model is None:
            return None
        frame = min(
            self._buffer.frame(index), self._buffer.frame(stop) - model.latest - self._source.span - 1
        )
        return self._by_slot.get(site.id, {}).get(frame // SLOT_FRAMES)


def _model(sites: Watchlist, number: int) -> SiteModel:
    """With a fixed threshold or a probability τ is exact, as in the papers."""
    expected, settings = sites.expected[number], sites.settings.mon
    is_exact = settings.threshold is not None or settings.false_alarm_probability is not None
    tolerance_s = 0.0 if is_exact else expected.s_tolerance_s
    earliest, latest = (frames_in(expected.s_delay_s + side * tolerance_s) for side in (-1, 1))
    return SiteModel(expected.site, sites.route(number).direction, earliest, latest)
