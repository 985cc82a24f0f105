"""Scores the detection threshold on each set of events, with constants that were fitted to the others."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scpt.analysis.fitted import Fitted
from scptlearn.training.capability.fit import ABOVE, fit_constants, set_weights
from scptlearn.training.capability.trials import Trial, margin

_DISTANCES_KM = ((0, 100), (100, 600), (100, 250), (250, 600), (600, 1000))
_MIN_TRIALS = 8  # a share of fewer is left out


class Scored(NamedTuple):
    trial: Trial
    margin: float
    """Its magnitude less the threshold."""


class Shares(NamedTuple):
    """The shares that were picked, by where the event lay from the threshold. NaN stands for too few."""

    records: int
    above: float
    above_alerted: float
    at: float
    half_below: float


def left_out(fit_to: Sequence[Trial], values: Fitted) -> dict[str, Fitted]:
    """Return, for each set, the constants that the other sets give."""
    names = sorted({trial.set_name for trial in fit_to})
    return {name: fit_constants([each for each in fit_to if each.set_name != name], values) for name in names}


def score(trials: Sequence[Trial], constants: dict[str, Fitted]) -> list[Scored]:
    return [
        Scored(each, margin(each, constants[each.set_name])) for each in trials if each.set_name in constants
    ]


def shares(scored: Sequence[Scored], up_to: float = ABOVE) -> Shares:
    """Count the events from the threshold to `up_to` above it, and those within 0.1 of it and of 0.5 less."""
    trials, margins = [each.trial for each in scored], np.array([each.margin for each in scored])
    weights = set_weights(trials)
    picked, alerted = [trial.picked for trial in trials], [trial.alerted for trial in trials]

    def share(outcomes: list[bool], low: float, high: float) -> float:
        counted = (low <= margins) & (margins < high)
        return (
            float(np.average(outcomes, weights=weights * counted))
            if counted.sum() >= _MIN_TRIALS
            else math.nan
        )

    above = share(picked, 0, up_to), share(alerted, 0, up_to)
    return Shares(
        len({trial.record for trial in trials}), *above, share(picked, -0.1, 0.1), share(picked, -0.6, -0.4)
    )


def tables(buried: Sequence[Scored], untouched: Sequence[Scored], by_set: bool) -> Iterator[str]:
    """Yield the lines of the tables in docs/development/detection-threshold.md."""
    usual = [each for each in buried if not each.trial.extra_score]
    strict = [each for each in buried if each.trial.extra_score]
    for title, scored, up_to in (("Buried", usual, ABOVE), ("Untouched", untouched, math.inf)):
        yield f"| {title} | Records | Above: picked | Above: alerted | At it: picked | 0.5 below: picked |"
        yield "|---" * 6 + "|"
        groups = _groups(scored, by_set) | ({"a stricter picker": strict} if scored is usual else {})
        for name, group in groups.items():
            if group:
                records, *figures = shares(group, up_to)
                cells = ("" if math.isnan(each) else f"{each:.2f}" for each in figures)
                yield f"| {name} | {records:,} | {' | '.join(cells)} |"
        yield ""


def _groups(scored: Sequence[Scored], by_set: bool) -> dict[str, list[Scored]]:
    groups = {"all": list(scored)}
    for near, far in _DISTANCES_KM:
        groups[f"{near}–{far} km"] = [each for each in scored if near <= each.trial.distance_km < far]
    for name in ("all", "100–600 km"):
        known = (each for each in groups[name] if math.isfinite(each.trial.catalogue_excess))
        moved = [Scored(trial, over + trial.catalogue_excess) for trial, over in known]
        groups[f"{name}, by the catalogue's magnitude"] = moved
    for name in sorted({each.trial.set_name for each in scored}) if by_set else ():
        groups[f"`{name}`"] = [each for each in scored if each.trial.set_name == name]
    return groups
