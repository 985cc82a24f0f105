"""Follows the triggers that may be the first P of an event, and decides which of them to announce."""

import heapq
import math
from bisect import bisect_left, insort
from dataclasses import dataclass
from typing import NamedTuple

from scpt.analysis.detection import onset_score
from scpt.analysis.detection.onset_score import FIRST_LOOK, HOPELESS, SECOND_LOOK, WORTH_FOLLOWING
from scpt.analysis.detection.thresholds import ONCE_A_DAY, NoiseMemory
from scpt.analysis.detection.triggers import AHEAD, STEP, find_triggers
from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.fitted import fitted
from scpt.analysis.networks import Floats
from scpt.analysis.papers.detection import Detection, PaperDetector
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import CLEAR, PICKING_UPDATES, SAME_ONSET_S, Signal, Update, signal_at, update_due
from scpt.analysis.source.network import logistic

_FIRST, _SECOND = -2, -1  # the onset network's looks, which come before the signal's own


class Onset(NamedTuple):
    sample: int
    confidence: float | None
    """None for the onset of a papers' detector."""
    look: Update | None
    """None for one that is picked at once."""


@dataclass(slots=True)
class _Candidate:
    features: Floats
    score: float
    threshold: float
    picked: bool = False


def later_scores(signal: Signal) -> list[float] | None:
    """Return the scores of the looks that may pick a signal; None while some are still to come."""
    if signal.look(PICKING_UPDATES - 1) is None and not signal.is_over:
        return None
    return [look.score for number in range(PICKING_UPDATES) if (look := signal.look(number))]


def pick_score(signal: Signal) -> float | None:
    """Return the highest threshold at which a followed signal is picked; None while that is open."""
    later = later_scores(signal)
    return None if later is None else max(signal.first_score - CLEAR, *later)


class Tracker:
    """A companion of a tape. It judges in the order of data time, so the size of packets changes nothing."""

    def __init__(self, buffer: RingBuffer) -> None:
        self.buffer = buffer
        self.picked: list[Onset] = []
        self.followed: list[Signal] = []
        """Both hold what the tape's latest growth has added."""
        self._seen = (buffer.began, False)
        self._step = buffer.began_frame // STEP
        self._due: list[tuple[float, int, int]] = []  # a heap of (frame, onset sample, look)
        self._candidates: dict[int, _Candidate] = {}
        self._taken: list[int] = []  # the onsets that are picked or followed, in order
        self._detector: PaperDetector | None = None
        self._detections: list[Detection] = []  # they wait for the data of their first look
        self._noise: NoiseMemory = buffer.history.setdefault("onsets", NoiseMemory())

    def advance(self) -> "Tracker":
        """Every processor calls this each time that it is shown the tape."""
        buffer = self.buffer
        if self._seen == (buffer.stop, buffer.closed):
            return self
        self._seen, self.picked, self.followed = (buffer.stop, buffer.closed), [], []
        del self._taken[: bisect_left(self._taken, buffer.first)]
        stop = (buffer.stop_frame - AHEAD) // STEP + 1
        if buffer.settings.pick.detector != "energy":
            self._step = max(stop, self._step)
            self._follow_detections()
        elif stop > self._step:
            self._detector, self._detections = None, []
            for step, index in find_triggers(buffer, self._step, stop):
                heapq.heappush(
                    self._due, (max(buffer.frame(index) + FIRST_LOOK, step * STEP + AHEAD), index, _FIRST)
                )
            self._step = stop
        while self._due and (buffer.closed or self._due[0][0] <= buffer.stop_frame):
            _, index, number = heapq.heappop(self._due)
            if number == _FIRST:
                self._look_first(index)
            elif not (self._look_second(index) if number == _SECOND else self._look_later(index, number)):
                del self._candidates[index]
        return self

    def _follow_detections(self) -> None:
        """Pick and follow every onset of a papers' detector."""
        buffer = self.buffer
        self._detector = self._detector or PaperDetector(buffer)
        found, self._detections = self._detections + self._detector.advance(), []
        for each in found:
            if not buffer.closed and buffer.frame(each.index) + FIRST_LOOK > buffer.stop_frame:
                self._detections.append(each)
            elif each.index + 3 < buffer.stop:
                signal = signal_at(buffer, each.index)
                signal.detection, signal.first_score = each, math.inf
                signal.threshold = self._threshold(each.index)
                self.picked.append(Onset(each.index, None, None))
                self.followed.append(signal)

    def _look_first(self, index: int) -> None:
        buffer = self.buffer
        if buffer.frame(index) + FIRST_LOOK > buffer.stop_frame or index in self._candidates:
            return
        features = onset_score.describe(buffer, index)
        odds = onset_score.score(features)
        if odds <= HOPELESS:
            return
        score = fitted().first_gain * odds + fitted().first_offset
        candidate = self._candidates[index] = _Candidate(features, score, self._threshold(index))
        # What is counted must not depend on the threshold, which would give that an endless memory.
        self._noise.add(index / buffer.rate_hz, score, self._once_a_day)
        if score >= candidate.threshold + CLEAR and self._take(index):
            candidate.picked = True
            self.picked.append(Onset(index, round(logistic(odds + fitted().event_offset), 3), None))
        heapq.heappush(self._due, (buffer.frame(index) + SECOND_LOOK, index, _SECOND))

    def _look_second(self, index: int) -> bool:
        """Return whether the onset is still to be judged, as `_look_later` does."""
        candidate = self._candidates[index]
        odds = onset_score.score(onset_score.describe_again(self.buffer, index, candidate.features))
        if not (candidate.picked or (odds > WORTH_FOLLOWING and self._take(index))):
            return False
        signal = signal_at(self.buffer, index)
        signal.onset_odds, signal.first_score, signal.threshold = odds, candidate.score, candidate.threshold
        self.followed.append(signal)
        return not candidate.picked and self._plan(signal, 0)

    def _look_later(self, index: int, number: int) -> bool:
        signal = signal_at(self.buffer, index)
        look = signal.look(number)
        assert look
        if look.reaches(signal.threshold):
            self.picked.append(Onset(index, round(look.shares.regional + look.shares.distant, 3), look))
            return False
        return not signal.is_last(number) and number + 1 < PICKING_UPDATES and self._plan(signal, number + 1)

    def _plan(self, signal: Signal, number: int) -> bool:
        frame = self.buffer.frame(update_due(self.buffer, signal.index, number)) + 1
        heapq.heappush(self._due, (frame, signal.index, number))
        return True

    def _take(self, index: int) -> bool:
        """Claim an onset, unless another trigger on it has done so."""
        apart = SAME_ONSET_S * self.buffer.rate_hz
        if bisect_left(self._taken, index - apart) < bisect_left(self._taken, index + apart):
            return False
        insort(self._taken, index)
        return True

    @property
    def _once_a_day(self) -> float:
        return self.buffer.calibration.thresholds.get("energy", ONCE_A_DAY)

    def _threshold(self, index: int) -> float:
        buffer, settings = self.buffer, self.buffer.settings.pick
        if settings.detector == "energy" and settings.threshold is not None:
            return settings.threshold
        unbroken_s = (buffer.frame(index) - buffer.began_frame) / FRAME_HZ
        return self._noise.threshold(
            index / buffer.rate_hz, self._once_a_day, settings.false_alarms_per_day, unbroken_s
        )
