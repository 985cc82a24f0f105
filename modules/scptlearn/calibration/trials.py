"""Trying a correction on events that it was not learned from."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

FEWEST_EVENTS = 5
_FOLDS = 8
_PROOF = 0.5  # standard errors by which a gain must stand out; a useless correction loses on average


@dataclass(frozen=True, slots=True)
class Lesson:
    """One line of the report."""

    topic: str
    finding: str
    before: str = ""
    after: str = ""
    kept: bool | None = None
    """None where nothing could be tried."""


def too_few(topic: str, count: int, what: str, needed: int = FEWEST_EVENTS) -> Lesson:
    return Lesson(
        topic, f"not learned: it takes {needed} {what}, and there {'is' if count == 1 else 'are'} {count}"
    )


def left_out(count: int, attempt: Callable[[Rows, Rows], Floats]) -> Floats:
    """Return `attempt(rows to learn from, rows to try)` for every row.

    Rows are in order of time and are left out in runs, as events close in time are too alike to test each
    other.
    """
    rows = np.arange(count)
    folds = np.array_split(rows, min(count, _FOLDS))
    return np.concatenate([attempt(np.setdiff1d(rows, fold), fold) for fold in folds])


def less_the_others_median(values: Floats) -> Floats:
    return left_out(len(values), lambda learn, test: values[test] - np.median(values[learn]))


def helps(before: Floats, after: Floats, scale: float) -> bool:
    """Tell whether errors fell by more than chance. Those far beyond `scale` count ever less."""
    gains = np.log1p((before / scale) ** 2) - np.log1p((after / scale) ** 2)
    return bool(gains.mean() > max(_PROOF * gains.std(ddof=1) / math.sqrt(len(gains)), 0.01))


def improves(before: Floats, after: Floats, scale: float) -> bool:
    """As `helps`, but the median must fall too."""
    return helps(before, after, scale) and typical(after) < typical(before)


def typical(errors: Floats) -> float:
    return float(np.median(np.abs(errors)))


def spread(errors: Floats) -> float:
    """Return a standard deviation that a stray error does not blow up, nor few events shrink."""
    middle, wide = np.quantile(np.abs(errors), (0.5, 0.8))
    return float(max(middle / 0.674, wide / 1.282)) * math.sqrt(1 + 4 / len(errors))
