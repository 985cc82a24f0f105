"""Learns the picker's threshold from the triggers in continuous data."""

import math

from scpt.analysis.detection.thresholds import ONCE_A_DAY, learn_threshold, score_at
from scptlearn.calibration.known_events import KnownEvents
from scptlearn.calibration.replay import CONTINUOUS_S, Replay
from scptlearn.calibration.report import ReportRow

MIN_HOURS = 3
_SLOT_S = 60.0
_SLOTS_A_DAY = 86400 / _SLOT_S
_SLOTS_A_RUN = 30  # the two halves take turns this often, so that each has day and night
_CLEAR_EVENT = ONCE_A_DAY + 2
_CODA_SLOTS = 3
_TRIED_PER_DAY = 60.0  # a threshold is tested at this rate, as a day has too few rarer alarms to count


def learn_noise(replay: Replay, known_events: KnownEvents) -> tuple[float | None, ReportRow]:
    """Return the score that noise passes once a day, unless the usual one fits as well."""
    slots = _quiet_slots(replay, known_events)
    hours = len(slots) * _SLOT_S / 3600
    if hours < MIN_HOURS:
        needed = f"{MIN_HOURS} h of noise in stretches of {CONTINUOUS_S / 60:.0f} min or more"
        return None, ReportRow("threshold", f"not learned: it takes {needed}, and there are {hours:.1f} h")
    halves = [{slot for slot in slots if slot // _SLOTS_A_RUN % 2 == turn} for turn in (0, 1)]
    learned, *of_halves = (_threshold(replay, part) for part in (slots, *halves))
    if learned is None:
        finding = f"the usual one stays: {hours:.0f} h hold too few triggers"
        return None, ReportRow("threshold", finding, kept=False)
    before = _alarms(replay, slots, ONCE_A_DAY)
    crossed = zip(halves, reversed(of_halves), strict=True)
    after = sum(_alarms(replay, half, ONCE_A_DAY if other is None else other) for half, other in crossed)
    due = _TRIED_PER_DAY * hours / 24
    kept = abs(math.log((after + 1) / (due + 1))) < abs(math.log((before + 1) / (due + 1)))
    finding = f"{learned:.2f} against {ONCE_A_DAY:.2f}, from {hours:.0f} h; {due:.0f} triggers are expected"
    return round(learned, 3) if kept else None, ReportRow("threshold", finding, str(before), str(after), kept)


def _quiet_slots(replay: Replay, known_events: KnownEvents) -> set[int]:
    """Return the minutes of continuous data that hold no event and none of its coda."""
    slots: set[int] = set()
    events = [time for time, score in replay.triggers if score >= _CLEAR_EVENT]
    for start, end in replay.continuous():
        slots.update(range(math.ceil(start / _SLOT_S), math.floor(end / _SLOT_S)))
    events += (known.p_time - known.slack_s for known in known_events.events if known in replay.measurements)
    return slots - {int(time // _SLOT_S) + later for time in events for later in range(_CODA_SLOTS)}


def _scores(replay: Replay, slots: set[int]) -> list[float]:
    return [score for time, score in replay.triggers if time // _SLOT_S in slots]


def _threshold(replay: Replay, slots: set[int]) -> float | None:
    return learn_threshold(_scores(replay, slots), len(slots) / _SLOTS_A_DAY)


def _alarms(replay: Replay, slots: set[int], once_a_day: float) -> int:
    return sum(score >= score_at(_TRIED_PER_DAY, once_a_day) for score in _scores(replay, slots))
