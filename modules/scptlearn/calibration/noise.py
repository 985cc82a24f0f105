"""The picker's threshold, from the triggers in continuous data."""

import math

import numpy as np

from scpt.analysis.detection.thresholds import ONCE_A_DAY, SCORE_SCALE, learn_threshold
from scptlearn.calibration.known import Timetable
from scptlearn.calibration.listening import CONTINUOUS_S, Heard
from scptlearn.calibration.trials import Lesson

FEWEST_HOURS = 3
_SLOT_S = 60.0
_SLOTS_A_DAY = 86400 / _SLOT_S
_SLOTS_A_RUN = 30  # the two halves take turns this often, so that each has day and night
_CLEAR_EVENT = ONCE_A_DAY + 2
_CODA_SLOTS = 3
_TRIED_PER_DAY = 60.0  # a day shows too few of the rarer alarms to count them


def learn_noise(heard: Heard, timetable: Timetable) -> tuple[float | None, Lesson]:
    """Return the score that noise passes once a day, unless the usual one fits as well."""
    slots = _quiet_slots(heard, timetable)
    hours = len(slots) * _SLOT_S / 3600
    if hours < FEWEST_HOURS:
        needed = f"{FEWEST_HOURS} h of noise in stretches of {CONTINUOUS_S / 60:.0f} min or more"
        return None, Lesson("threshold", f"not learned: it takes {needed}, and there are {hours:.1f} h")
    halves = [{slot for slot in slots if slot // _SLOTS_A_RUN % 2 == turn} for turn in (0, 1)]
    learned, *of_halves = (_threshold(heard, part) for part in (slots, *halves))
    if learned is None:
        return None, Lesson(
            "threshold", f"the usual one stays: {hours:.0f} h hold too few triggers", kept=False
        )
    before = _alarms(heard, slots, ONCE_A_DAY)
    after = sum(
        _alarms(heard, half, ONCE_A_DAY if other is None else other)
        for half, other in zip(halves, reversed(of_halves), strict=True)
    )
    due = _TRIED_PER_DAY * hours / 24
    kept = abs(math.log((after + 1) / (due + 1))) < abs(math.log((before + 1) / (due + 1)))
    finding = f"{learned:.2f} for {ONCE_A_DAY:.2f}, from {hours:.0f} h; triggers where {due:.0f} are due"
    return round(learned, 3) if kept else None, Lesson("threshold", finding, str(before), str(after), kept)


def _quiet_slots(heard: Heard, timetable: Timetable) -> set[int]:
    """Return the minutes of continuous data that hold no event and none of its coda."""
    slots: set[int] = set()
    events = [time for time, score in heard.triggers if score >= _CLEAR_EVENT]
    for start, end in heard.continuous():
        slots.update(range(math.ceil(start / _SLOT_S), math.floor(end / _SLOT_S)))
    events += (known.p_time - known.slack_s for known in timetable.events if known in heard.observations)
    return slots - {int(time // _SLOT_S) + later for time in events for later in range(_CODA_SLOTS)}


def _scores(heard: Heard, slots: set[int]) -> list[float]:
    return [score for time, score in heard.triggers if time // _SLOT_S in slots]


def _threshold(heard: Heard, slots: set[int]) -> float | None:
    return learn_threshold(_scores(heard, slots), len(slots) / _SLOTS_A_DAY)


def _alarms(heard: Heard, slots: set[int], once_a_day: float) -> int:
    return int(np.sum(np.array(_scores(heard, slots)) >= once_a_day - SCORE_SCALE * math.log(_TRIED_PER_DAY)))
