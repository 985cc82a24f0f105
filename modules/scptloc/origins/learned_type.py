"""The type of a source by the models that `scpt calibrate` has learned at its stations."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scpt.config.type_model import SURE, TypeModel, describe, probability_of
from scpt.model.events import EventType, Pick

UNFAMILIAR = "the station has not seen both types at this distance and size"

_CAUSES = {"rg": ", mostly by the Rg wave", "ripple": ", mostly by spectral ripple"}
_BY_RATIOS = ", mostly by P/S"


class LearnedType(NamedTuple):
    """What each feature adds to the log odds of an explosion, and whether the model holds for the signal."""

    log_odds: dict[str, float]
    is_familiar: bool


def learned_type(p: Pick, model: TypeModel | None) -> LearnedType | None:
    if model is None or (signal := describe(p)) is None or not (log_odds := model.log_odds(signal)):
        return None
    return LearnedType(log_odds, model.has_seen(signal))


def decide_together(sensors: Sequence[LearnedType]) -> tuple[EventType, str]:
    """Take the mean of the sensors' log odds. A sum would count the source's own oddities once for each."""
    parts: dict[str, float] = defaultdict(float)
    for sensor in sensors:
        for feature, log_odds in sensor.log_odds.items():
            parts[_CAUSES.get(feature, _BY_RATIOS)] += log_odds / len(sensors)
    total = sum(parts.values())
    stated = min(max(probability_of(total), 0.01), 0.99)
    evidence = f"compared with the station's past events, an explosion has the probability {stated:.2f}"
    if probability_of(abs(total)) < SURE:
        return "undecided", evidence
    chief = max(parts, key=lambda name: parts[name] * total)
    return "explosion" if total > 0 else "earthquake", evidence + chief
