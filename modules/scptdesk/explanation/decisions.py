"""Replays a stretch through the tracker and the monitor, and keeps what they decided, and on what grounds.

Whether a site was alerted is read from the monitor's own messages. Only the reason is worked out here.
"""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import Signal
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.tracker import Tracker
from scpt.analysis.update import Update
from scpt.analysis.update_times import LG_LENGTH_S, LG_OVER_S, PICKING_UPDATES
from scpt.model.events import Alert, Bearing, Event, Match, SourceClassification, Stage
from scpt.runtime.chain import Processor
from scptdesk.explanation.stretch import Stretch
from scptmon.grading import AlertThresholds, alert_thresholds, with_match
from scptmon.monitor import Monitor
from scptmon.site_table import SiteTable, site_table

_VAGUE_DEG = 45.0  # with a greater sigma, a direction hardly reaches the threshold even for the true site


class Failure(Enum):
    """The tests of an alert, in the order in which they are put."""

    DISTANT = auto()
    LATER_PHASE = auto()
    NOISE = auto()
    UNLIKELY = auto()
    NO_DIRECTION = auto()
    VAGUE_DIRECTION = auto()
    DIRECTION = auto()
    NO_S = auto()
    DELAY = auto()
    BOTH = auto()
    VAGUE = auto()
    REGION = auto()
    STATISTIC = auto()
    NONE = auto()


class Trigger(NamedTuple):
    """`score` is that of the first decision. One that was followed has `best`, which decides its pick."""

    time: float
    score: float
    threshold: float
    best: float | None = None


class Fit(NamedTuple):
    """How one update of a signal fits the site."""

    classification: SourceClassification
    own_score: float
    score: float
    """The score as a regional event, before and after the S is compared with that of earlier signals."""
    bearing: Bearing | None
    delay_s: float | None
    """The S−P that best supports the site, if an S was more likely seen than not."""
    probability: float
    vicinity: float
    in_direction: float
    """The probability of the vicinity's direction, given a regional source."""
    is_regional: bool
    is_in_region: bool
    match: Match | None

    @property
    def in_delay(self) -> float:
        """The probability of the vicinity's S−P, given a regional source."""
        return self.vicinity / max(self.in_direction * self.classification.regional, 1e-9)

    def failure(self, needed: AlertThresholds, has_statistic: bool) -> Failure:
        """Return the first test that fails."""
        kind = self.classification
        if kind.distant > max(kind.regional, 0.5):
            return Failure.DISTANT
        if self.score < needed.score <= self.own_score:
            return Failure.LATER_PHASE
        if self.score < needed.score:
            return Failure.NOISE
        if not self.is_regional:
            return Failure.DISTANT if kind.distant > kind.regional else Failure.UNLIKELY
        if self.vicinity >= needed.probability:
            later = Failure.STATISTIC if has_statistic else Failure.NONE
            return later if self.is_in_region else Failure.REGION
        if self.in_direction < needed.probability:
            if self.bearing is None:
                return Failure.NO_DIRECTION
            if self.bearing.backazimuth_sigma_deg > _VAGUE_DEG and self.in_delay >= needed.probability:
                return Failure.VAGUE_DIRECTION
            is_delay_wrong = self.delay_s is not None and self.in_delay < needed.probability
            return Failure.BOTH if is_delay_wrong else Failure.DIRECTION
        if self.in_delay < needed.probability:
            return Failure.NO_S if self.delay_s is None else Failure.DELAY
        return Failure.VAGUE


class JudgedSignal(NamedTuple):
    """`fit` is that of the last update that could have raised an alert, or of the very last if one did."""

    time: float
    is_picked: bool
    fit: Fit | None
    alert: Alert | None

    def is_in_train_of(self, earlier: "JudgedSignal") -> bool:
        """Tell whether it lies between the P of a picked signal and the end of that one's Lg."""
        delay_s = earlier.fit.delay_s if earlier.is_picked and earlier.fit else None
        return delay_s is not None and 0 < self.time - earlier.time < LG_OVER_S * delay_s + LG_LENGTH_S


@dataclass(slots=True)
class Decisions:
    """All that lies within the stretch, in order of time."""

    needed: AlertThresholds
    triggers: list[Trigger] = field(default_factory=list)
    thresholds: list[tuple[float, float]] = field(default_factory=list)
    """The picker's threshold at the times at which it was looked up, also just outside the stretch."""
    signals: list[JudgedSignal] = field(default_factory=list)
    sites: SiteTable | None = None
    number: int | None = None
    """The site's row in `sites`; None if there is no site, or no coordinates to watch it with."""


def decisions_in(stretch: Stretch) -> Decisions:
    witness = _Witness(stretch)
    # A statistic in every window is slow for many sites, and judges each of them alone.
    others = () if stretch.settings.mon.is_continuous else stretch.settings.sites
    stretch.replay([Monitor(), witness], stretch.watching(others))
    return witness.decisions()


class _Witness(Processor):
    """It comes after the monitor in the chain, and so reads the updates that the monitor has made."""

    def __init__(self, stretch: Stretch) -> None:
        self._stretch = stretch
        self._found = Decisions(alert_thresholds(stretch.settings.mon))
        self._triggers: dict[float, Trigger] = {}
        self._waiting: list[Signal] = []
        self._judged: dict[str, JudgedSignal] = {}
        self._alerts: dict[str, tuple[float, Alert]] = {}
        """The key is the id of the P pick, as a match may move its time."""

    def on_message(self, event: Event) -> list[Event]:
        site, pick = self._stretch.site, event.picks[0]
        for alert in event.alerts:
            if site and alert.site_id == site.id:
                self._alerts[pick.id] = pick.time, alert
        return []

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        stretch, found, tracker = self._stretch, self._found, buffer.shared(Tracker).advance()
        if stretch.site and (found.sites is None or buffer.time(buffer.began) < stretch.end):
            found.sites = site_table(buffer)
            found.number = found.sites.numbers.get(stretch.site.id)
        for index, score, threshold in tracker.scored:
            found.thresholds.append((time := buffer.time(index), threshold))
            if stretch.holds(time):
                self._triggers[time] = Trigger(time, score, threshold)
        found.thresholds.append((buffer.time(buffer.stop), tracker.present_threshold()))
        self._waiting += (each for each in tracker.followed if stretch.holds(buffer.time(each.index)))
        self._judged.update(self._judge(each) for each in self._waiting if each.last_update())
        self._waiting = [each for each in self._waiting if not each.is_over]
        return []

    def decisions(self) -> Decisions:
        """Give each signal its alert. A statistic in every window may also alert where no signal is."""
        found = self._found
        for name, (time, alert) in self._alerts.items():
            if name in self._judged or self._stretch.holds(time):
                signal = self._judged.get(name) or JudgedSignal(time, False, None, None)
                self._judged[name] = signal._replace(alert=alert)
        found.signals += self._judged.values()
        found.signals.sort(key=lambda each: each.time)
        found.triggers = sorted(self._triggers.values())
        found.thresholds.sort()
        return found

    def _judge(self, signal: Signal) -> tuple[str, JudgedSignal]:
        name = signal.pick("", Stage.MONITORED).id
        time, best = signal.buffer.time(signal.index), signal.pick_score()
        assert best is not None
        if time in self._triggers:
            self._triggers[time] = self._triggers[time]._replace(best=best)
        sites, site = site_table(signal.buffer), self._stretch.site
        number = sites.numbers.get(site.id) if site else None
        fit = None
        if number is not None:
            deadline_s = math.inf if name in self._alerts else sites.deadline_s[number]
            fit = _fit(signal, self._deciding_update(signal, deadline_s), sites, number)
        return name, JudgedSignal(time, bool(signal.found) or best >= signal.threshold, fit, None)

    def _deciding_update(self, signal: Signal, deadline_s: float) -> Update:
        """Return the last update up to a deadline that the monitor reads, as it gives up on mere noise."""
        chosen, number = signal.update(0), 1
        assert chosen
        hopeless = min(signal.threshold, self._found.needed.score) if deadline_s < math.inf else -math.inf
        while (update := signal.update(number)) and update.elapsed_s <= deadline_s:
            if number >= PICKING_UPDATES and chosen.own_score < hopeless:
                break
            chosen, number = update, number + 1
        return chosen


def _fit(signal: Signal, update: Update, sites: SiteTable, number: int) -> Fit:
    estimate = SourceEstimate(update.applied_to(signal.pick("", Stage.MONITORED)))
    kind, expected_s = estimate.classification, sites.expected[number].s_delay_s
    fit = own = sites.fit(estimate, number)
    if update.match:
        fit = with_match(own, update.match, kind.regional * float(sites.by_match(update.match)[number]))
    regional = max(kind.regional, 1e-6)
    as_regional = math.log(regional / (regional + kind.distant))
    return Fit(
        kind,
        update.own_score + as_regional,
        update.score + as_regional,
        estimate.bearing,
        estimate.hypothesis_near(expected_s)[0] if estimate.has_distance else None,
        fit.probability,
        fit.vicinity,
        fit.direction / regional,
        estimate.is_regional,
        fit.vicinity > own.vicinity or number in sites.discs.in_region(estimate, {number: own}),
        update.match,
    )
