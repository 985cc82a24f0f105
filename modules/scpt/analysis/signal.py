"""A signal is one P wave with what follows it at one sensor. It makes its updates as their data comes."""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator

from scpt.analysis.detection import onset_score
from scpt.analysis.evidence import Evidence
from scpt.analysis.papers.detection import Detection
from scpt.analysis.picks import first_arrival
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.update import CLEAR_MARGIN, SAME_ONSET_S, Update, is_clear
from scpt.analysis.update_times import (
    PICKING_UPDATES,
    UPDATE_BINS,
    due_after,
)
from scpt.model.copying import replace
from scpt.model.events import Match, Pick, Stage

_LATEST_PG_S = 60.0  # Pg from 1,500 km comes so long after Pn, and few ruptures last longer


class Signal:
    """The onset at sample `index` of a buffer. Get it from `signal_at`, so that its updates are shared."""

    def __init__(self, buffer: RingBuffer, index: int) -> None:
        self.buffer, self.index, self.frame = buffer, index, buffer.frame(index)
        self.evidence = Evidence(buffer, index)
        self.detection: Detection | None = None
        """Set if one of the papers' detectors found the onset."""
        self.found: Match | None = None
        self.found_by = 0
        """Set if continuous matching found the onset. It counts from the last update before that sample."""
        self.threshold = math.inf
        self.first_score = -math.inf
        """The tracker sets both for a signal that it follows: the picker's threshold, and the first score."""
        self.is_over = False
        """Whether the last update has been made."""
        self._due_after = due_after(buffer.rate_hz)
        self._by_bins: dict[int, Update] = {}
        self._made: list[Update] = []

    def pick(self, author: str, stage: Stage) -> Pick:
        """Return the P pick, named after the detector that found it."""
        found = self.detection
        if self.found:
            return replace(
                first_arrival(self.buffer, self.index, author, stage, "template"), match=self.found
            )
        pick = first_arrival(self.buffer, self.index, author, stage, found.method if found else "energy")
        if found is None:
            return pick
        return replace(pick, value=float(f"{found.value:.4g}"), threshold=float(f"{found.threshold:.4g}"))

    def update(self, number: int) -> Update | None:
        """Return an update by its number; None if its data is yet to come, or the search ended before it."""
        made = self._made
        while len(made) <= number and not self.is_over:
            if self.buffer.stop >= self.index + self._due_after[len(made)]:
                made.append(self.update_at(UPDATE_BINS[len(made)]))
                self.is_over = made[-1].ends_search or len(made) == len(UPDATE_BINS)
            elif self.buffer.closed:
                bins = min(self.evidence.envelopes.bins_before(self.buffer.stop), UPDATE_BINS[len(made)])
                made.append(self.update_at(bins))
                self.is_over = True
            else:
                return None
        return made[number] if number < len(made) else None

    def next_contender(self, number: int, score: float) -> int | None:
        """Return the first picking update from `number` on that may reach a score, or None if none will.

        One whose data is yet to come is a contender.
        """
        if self.found:
            return number if number < PICKING_UPDATES else None
        if self.is_over and number >= len(self._made):
            return None
        due = bisect_right(self._due_after, self.buffer.stop - self.index)
        if not due:  # the screen needs the onset's score, which needs the same data
            return number if number < PICKING_UPDATES else None
        due = min(due, len(self._made)) if self.is_over else due
        if self.evidence.library:
            return self.evidence.search.next_contender(number, score, due, self.update_at)
        return self.evidence.screen.next_contender(number, score, due)

    def last_update(self) -> Update | None:
        """Return the update that ends the search; None while that needs more data."""
        self.update(len(UPDATE_BINS) - 1)
        return self._made[-1] if self.is_over else None

    def is_last(self, number: int) -> bool:
        return self.is_over and number == len(self._made) - 1

    def update_until(self, stop: int, score: float = -math.inf) -> Update | None:
        """Return the estimate from the data before a sample, or the last one if the search ended before.

        It may be None instead if the network's score is below `score`.
        """
        bins = self.evidence.envelopes.bins_before(stop)
        is_faint = 0 < bins <= UPDATE_BINS[PICKING_UPDATES - 1] and self.next_contender(0, score) is None
        if is_faint and self.evidence.screen.ceiling(bins) < score:
            return None
        for number in range(len(UPDATE_BINS)):
            if UPDATE_BINS[number] >= bins or (update := self.update(number)) is None:
                break
            if self.is_last(number):
                return update
        return self.update_at(bins) if bins else None

    def match_by(self, stop: int) -> Match | None:
        """Return the match that the updates before a sample have found."""
        updates = list(self.picking_updates(stop)) if self.evidence.library else []
        return updates[-1].match if updates else None

    def picking_updates(self, stop: float = math.inf) -> Iterator[Update]:
        """Yield the updates that may pick this signal, as far as the data before a sample allows."""
        for number in range(PICKING_UPDATES):
            if self.index + self._due_after[number] > stop or (update := self.update(number)) is None:
                return
            yield update

    def is_picked_by(self, stop: int) -> bool:
        """Tell whether the data before a sample lets the tracker pick this signal."""
        if is_clear(self.first_score, self.threshold):
            return True
        number = self.next_contender(0, self.threshold)
        while number is not None and self.index + self._due_after[number] <= stop:
            if (update := self.update(number)) is None or update.reaches(self.threshold):
                return update is not None
            number = self.next_contender(number + 1, self.threshold)
        return False

    def pick_score(self) -> float | None:
        """Return the highest threshold at which this signal is picked; None while that needs more data."""
        if self.update(PICKING_UPDATES - 1) is None and not self.is_over:
            return None
        return max(self.first_score - CLEAR_MARGIN, *(update.score for update in self.picking_updates()))

    def earlier(self) -> list["Signal"]:
        """Return the signals that the tracker follows and whose P train may include this one."""
        rate, signals = self.buffer.rate_hz, self.buffer.shared(_Signals)
        first = bisect_left(signals.onsets, self.index - _LATEST_PG_S * rate)
        near = signals.onsets[first : bisect_right(signals.onsets, self.index - SAME_ONSET_S * rate)]
        return [signals[onset] for onset in near if signals[onset].threshold < math.inf]

    def has_nearer(self, time: float, stop: int) -> bool:
        """Tell whether the tracker, by the sample `stop`, follows an onset that is nearer to a time."""
        buffer, index = self.buffer, self.buffer.index(time)
        last = buffer.frame(stop) - onset_score.DELAYED_FRAMES
        followed = (each for each in buffer.shared(_Signals).values() if each.threshold < math.inf)
        return any(
            each.frame <= last and abs(each.index - index) < abs(self.index - index) for each in followed
        )

    def phases(self, delay_s: float, update: Update, in_crust: bool = True) -> list[LaterPhase]:
        """Return the later phases that an update's data shows, if the first S has this delay."""
        if update.shear:
            return [LaterPhase("S", delay_s, 0.0)]
        return self.evidence.phases(delay_s, self.buffer.frame(update.stop) - self.frame, in_crust)

    def forget_updates(self) -> None:
        """They refer back to the signal, so their arrays would else wait for the garbage collector."""
        self._by_bins, self._made, self.is_over = {}, [], False

    def update_at(self, bins: int) -> Update:
        if bins not in self._by_bins:
            self._by_bins[bins] = Update(self, bins)
        return self._by_bins[bins]


class _Signals(dict[int, Signal]):
    def __init__(self, buffer: RingBuffer) -> None:
        self.onsets: list[int] = []
        """The keys, in order."""


def signal_at(buffer: RingBuffer, index: int) -> Signal:
    """Return the one Signal of an onset sample, and forget those that have left the buffer."""
    signals = buffer.shared(_Signals)
    while signals.onsets and signals.onsets[0] < buffer.first:
        signals.pop(signals.onsets.pop(0)).forget_updates()
    if index not in signals:
        insort(signals.onsets, index)
        signals[index] = Signal(buffer, index)
    return signals[index]
