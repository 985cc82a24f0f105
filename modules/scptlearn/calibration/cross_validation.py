"""Tests a correction on events that it was not learned from."""

import math
from collections.abc import Callable

import numpy as np

from scpt.numerics.arrays import Floats, Indices

MIN_EVENTS = 5
_FOLDS = 8
_MIN_STANDARD_ERRORS = 0.5  # a gain must exceed so many; a useless correction loses on average


def cross_validate(count: int, attempt: Callable[[Indices, Indices], Floats]) -> Floats:
    """Return `attempt(rows to learn from, rows to test)` for every row.

    Rows are in order of time and each fold is a run of them, as neighbours are too alike to test each other.
    """
    rows = np.arange(count)
    folds = np.array_split(rows, min(count, _FOLDS))
    return np.concatenate([attempt(np.setdiff1d(rows, fold), fold) for fold in folds])


def median_residuals(values: Floats) -> Floats:
    """Return each value less the median of the other folds."""
    return cross_validate(len(values), lambda learn, test: values[test] - np.median(values[learn]))


def helps(before: Floats, after: Floats, scale: float, standard_errors: float = _MIN_STANDARD_ERRORS) -> bool:
    """Tell whether errors fell by more than chance. Those far beyond `scale` count ever less."""
    gains = np.log1p((before / scale) ** 2) - np.log1p((after / scale) ** 2)
    return bool(gains.mean() > max(standard_errors * gains.std(ddof=1) / math.sqrt(len(gains)), 0.01))


def improves(before: Floats, after: Floats, scale: float) -> bool:
    """As `helps`, but the median must fall too."""
    return helps(before, after, scale) and median_error(after) < median_error(before)


def median_error(errors: Floats) -> float:
    return float(np.median(np.abs(errors)))


def robust_sigma(errors: Floats) -> float:
    """Return a standard deviation that neither an outlier inflates nor a lack of events shrinks."""
    centre, wide = np.quantile(np.abs(errors), (0.5, 0.8))
    return float(max(centre / 0.674, wide / 1.282)) * math.sqrt(1 + 4 / len(errors))
