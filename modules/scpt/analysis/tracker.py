"""Decides which triggers to pick as the first P of an event.

A trigger is scored 1.8 s after its onset, and picked at once if it is clear. At 8 s comes the delayed
decision, which drops it or follows it as a Signal. Any of that signal's early updates may then pick it.
Continuous matching adds the onsets that it alone finds.
"""

import heapq
import math
from bisect import bisect_left, insort
from dataclasses import dataclass
from typing import NamedTuple

from scpt.analysis.detection import onset_score
from scpt.analysis.detection.onset_score import DELAYED_FRAMES, FIRST_FRAMES, TriggerScores
from scpt.analysis.detection.thresholds import ONCE_A_DAY, AdaptiveThreshold
from scpt.analysis.detection.triggers import AHEAD, STEP, complete_steps, find_triggers
from scpt.analysis.filter_bank import FRAME_HZ, frame_start
from scpt.analysis.fitted import fitted
from scpt.analysis.papers.detection import Detection, PaperDetector
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import Signal, signal_at
from scpt.analysis.source.network import logistic
from scpt.analysis.templates.matching import REACH_S
from scpt.analysis.templates.scanning import STRETCH, Scanner, scanners_of
from scpt.analysis.update import SAME_ONSET_S, Update, is_clear
from scpt.analysis.update_times import PICKING_UPDATES, update_due_frame
from scpt.config.settings import StationSettings
from scpt.model.events import Match

_FIRST, _DELAYED = -2, -1  # the onset network's two decisions, numbered to come before update 0


class Onset(NamedTuple):
    """An onset that is picked. One of a papers' detector has no confidence."""

    sample: int
    confidence: float | None
    update: Update | None
    """The update that picked it; None if it was picked at once."""


@dataclass(slots=True)
class _Candidate:
    scores: TriggerScores
    score: float
    threshold: float
    picked: bool = False


class Tracker:
    """One for each ring buffer. It decides in the order of data time, so packet sizes change nothing."""

    def __init__(self, buffer: RingBuffer) -> None:
        self.buffer = buffer
        self.picked: list[Onset] = []
        self.followed: list[Signal] = []
        self.scored: list[tuple[int, float, float]] = []
        """The sample, first score and threshold of each trigger. The lists hold only the latest data's."""
        self._seen = (buffer.began, False)
        self._step = buffer.began_frame // STEP
        self._due: list[tuple[float, int, int]] = []  # a heap of (frame, onset sample, decision or update)
        self._scores: dict[int, TriggerScores] = {}
        self._candidates: dict[int, _Candidate] = {}
        self._claimed: list[int] = []  # the onsets that are picked or followed, in order
        self._detector: PaperDetector | None = None
        self._detections: list[Detection] = []  # they wait for the data of the first decision
        self._scanned = buffer.began_frame  # the stretches that were due by this frame are done
        self._scanners: list[Scanner] = []
        self._scanner_settings: StationSettings | None = None
        self._found: list[int] = []  # the onsets that continuous matching has picked
        self._noise: AdaptiveThreshold = buffer.history.setdefault("onsets", AdaptiveThreshold())

    def advance(self) -> "Tracker":
        """Work through the new data. Every processor calls this, and only the first call does anything."""
        buffer = self.buffer
        if self._seen == (buffer.stop, buffer.closed):
            return self
        self._seen, self.picked, self.followed, self.scored = (buffer.stop, buffer.closed), [], [], []
        del self._claimed[: bisect_left(self._claimed, buffer.first)]
        stop = complete_steps(buffer)
        if buffer.settings.pick.detector != "energy":
            self._step = max(stop, self._step)
            self._follow_detections()
        elif stop > self._step:
            self._detector, self._detections = None, []
            for step, index in find_triggers(buffer, self._step, stop):
                due = max(buffer.frame(index) + FIRST_FRAMES, step * STEP + AHEAD)
                heapq.heappush(self._due, (due, index, _FIRST))
            self._step = stop
        until = math.inf if buffer.closed else buffer.stop_frame
        self._score_triggers(until)
        self._scan()
        self._decide_until(until)
        return self

    def _score_triggers(self, frame: float) -> None:
        """Score together all triggers whose first decision is due by a frame, and has its data."""
        buffer, last = self.buffer, self.buffer.stop_frame - FIRST_FRAMES
        firsts = [index for due, index, number in self._due if number == _FIRST and due <= frame]
        ready = [index for index in firsts if buffer.frame(index) <= last]
        self._scores = onset_score.score_triggers(buffer, ready) if ready else {}

    def _decide_until(self, frame: float) -> None:
        while self._due and self._due[0][0] <= frame:
            _, index, number = heapq.heappop(self._due)
            if number == _FIRST:
                self._decide_first(index)
            elif number == _DELAYED:
                self._decide_delayed(index)
            else:
                self._decide_at_update(index, number)

    def _scan(self) -> None:
        """Scan each stretch that has become due, after the decisions that come before it."""
        buffer = self.buffer
        if self._scanner_settings is not buffer.settings:
            self._scanner_settings, self._scanners = buffer.settings, scanners_of(buffer)
        since, self._scanned = self._scanned, buffer.stop_frame
        turns = []
        for scanner in self._scanners:
            first = max(scanner.first_after(since), buffer.began_frame // STRETCH)
            stop = self._scanned // STRETCH + 1 if buffer.closed else scanner.first_after(self._scanned)
            turns += [(scanner.due(stretch), stretch, scanner) for stretch in range(first, stop)]
        for due, stretch, scanner in sorted(turns, key=lambda turn: turn[0]):
            self._decide_until(due)
            if match := scanner.scan(stretch):
                self._pick_match(match, frame_start(due, buffer.rate_hz))

    def _pick_match(self, match: Match, stop: int) -> None:
        """Pick the P of a match, unless the data before the sample `stop` has picked that signal already."""
        buffer = self.buffer
        index, reach = buffer.index(match.p_time), (REACH_S + SAME_ONSET_S) * buffer.rate_hz
        near = self._claimed[
            bisect_left(self._claimed, index - reach) : bisect_left(self._claimed, index + reach)
        ]
        self._found = [each for each in self._found if each >= buffer.first]
        is_known = any(abs(index - each) < reach for each in self._found) or any(
            signal_at(buffer, each).is_picked_by(stop) for each in near
        )
        if is_known or not buffer.began + buffer.rate_hz < index < buffer.stop - buffer.rate_hz:
            return
        if index in near:  # that signal has made its updates without the match
            index += 1
        self._found.append(index)
        signal = signal_at(buffer, index)
        signal.found, signal.found_by = match, min(stop, buffer.stop)
        self.picked.append(Onset(index, 1.0, None))
        self.followed.append(signal)

    def present_threshold(self) -> float:
        """Return the score that an onset at the end of the buffer would need."""
        # Asking makes it forget old triggers, which an earlier onset that is still undecided must count.
        return self._threshold(self.buffer.stop, self._noise.copy())

    def _follow_detections(self) -> None:
        """Pick and follow every onset of a papers' detector."""
        buffer = self.buffer
        self._detector = self._detector or PaperDetector(buffer)
        found, self._detections = self._detections + self._detector.advance(), []
        for each in found:
            if not buffer.closed and buffer.frame(each.index) + FIRST_FRAMES > buffer.stop_frame:
                self._detections.append(each)
            elif each.index + 3 < buffer.stop:
                signal = signal_at(buffer, each.index)
                signal.detection, signal.first_score = each, math.inf
                signal.threshold = self._threshold(each.index, self._noise)
                self.picked.append(Onset(each.index, None, None))
                self.followed.append(signal)

    def _decide_first(self, index: int) -> None:
        buffer = self.buffer
        if index not in self._scores or index in self._candidates:
            return
        scores = self._scores[index]
        if (logit := scores.first) <= onset_score.MIN_FIRST_LOGIT:
            return
        scales = fitted(buffer.settings.trained)
        score = scales.first_gain * logit + scales.first_offset
        candidate = self._candidates[index] = _Candidate(scores, score, self._threshold(index, self._noise))
        self.scored.append((index, score, candidate.threshold))
        # What is counted must not depend on the threshold, which would give that an endless memory.
        self._noise.add(index / buffer.rate_hz, score, self._once_a_day)
        if is_clear(score, candidate.threshold) and self._claim(index):
            candidate.picked = True
            self.picked.append(Onset(index, round(logistic(logit + scales.event_offset), 3), None))
        heapq.heappush(self._due, (buffer.frame(index) + DELAYED_FRAMES, index, _DELAYED))

    def _decide_delayed(self, index: int) -> None:
        """Follow or drop a trigger. One that is followed but not yet picked waits for its first update."""
        candidate = self._candidates[index]
        if (logit := candidate.scores.delayed) is None:
            logit = onset_score.score_delayed(self.buffer, index, candidate.scores.features)
        if not (candidate.picked or (logit > onset_score.MIN_DELAYED_LOGIT and self._claim(index))):
            del self._candidates[index]
            return
        signal = signal_at(self.buffer, index)
        signal.evidence.onset_logit = logit
        signal.first_score, signal.threshold = candidate.score, candidate.threshold
        self.followed.append(signal)
        self._schedule(index, None if candidate.picked else 0)

    def _decide_at_update(self, index: int, number: int) -> None:
        """Pick a signal if an update reaches its threshold, and else wait for the next one."""
        signal = signal_at(self.buffer, index)
        contender = signal.next_contender(number, signal.threshold)
        if contender != number or (update := signal.update(number)) is None:
            self._schedule(index, None if contender == number else contender)
            return
        if is_picked := update.reaches(signal.threshold):
            kind = update.classification
            self.picked.append(Onset(index, round(kind.regional + kind.distant, 3), update))
        is_settled = is_picked or signal.is_last(number) or number + 1 >= PICKING_UPDATES
        self._schedule(index, None if is_settled else number + 1)

    def _schedule(self, index: int, number: int | None) -> None:
        """Have an onset wait for an update or, with None, end the work on it."""
        if number is None:
            del self._candidates[index]
        else:
            heapq.heappush(self._due, (update_due_frame(self.buffer, index, number), index, number))

    def _claim(self, index: int) -> bool:
        """Claim an onset, unless another trigger on it has done so."""
        apart = SAME_ONSET_S * self.buffer.rate_hz
        if bisect_left(self._claimed, index - apart) < bisect_left(self._claimed, index + apart):
            return False
        insort(self._claimed, index)
        return True

    @property
    def _once_a_day(self) -> float:
        return self.buffer.calibration.thresholds.get("energy", ONCE_A_DAY)

    def _threshold(self, index: int, noise: AdaptiveThreshold) -> float:
        buffer, settings = self.buffer, self.buffer.settings.pick
        if settings.detector == "energy" and settings.threshold is not None:
            return settings.threshold
        time, gapless_s = index / buffer.rate_hz, (buffer.frame(index) - buffer.began_frame) / FRAME_HZ
        return noise.threshold(time, self._once_a_day, settings.false_alarms_per_day, gapless_s)
