"""Each band's bias and reliability, around the directions that events came from."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from scpt.config.calibration import Sector
from scpt.earth.geodesy import angle_difference, circular_mean
from scptlearn.calibration.trials import Floats

Bands = NDArray[np.complex128]
"""Votes as north + i·east: one row for each event, one column for each band."""

WIDTH_DEG = 45.0
"""A narrower sector cannot hold a bias of 30°, which real stations have."""
FEWEST_IN_SECTOR = 4

_GATHERED_DEG = 12.0  # events this near to a sector's middle need no sector of their own
_KERNEL_DEG = 15.0
_WEAK_VOTE = 5.0  # an event whose votes sum to this counts half
_PRIOR_EVENTS = 2.0  # imagined events in which every band errs alike; they steady a band that seldom votes
_PRIOR_COHERENCE, _MOST_COHERENCE = 0.6, 0.98


def fit_sectors(bands: Bands, true_deg: Floats) -> tuple[Sector, ...]:
    residuals = bands * np.exp(-1j * np.radians(true_deg))[:, None]
    return tuple(_sector(middle, residuals, nearness(true_deg, middle)) for middle in _middles(true_deg))


def nearness(true_deg: Floats, middle_deg: float) -> Floats:
    """Return how much each event counts for a direction."""
    return np.exp(-0.5 * (angle_difference(true_deg, middle_deg) / _KERNEL_DEG) ** 2)


def common_turn_deg(sums: NDArray[np.complex128], weights: Floats | float = 1.0) -> float:
    """Return the median angle of votes, taken about their mean so that it is circular."""
    angles = np.angle(sums, deg=True)
    weights = weights * np.abs(sums) / (np.abs(sums) + _WEAK_VOTE) + 1e-12
    mean = circular_mean(angles, weights)
    offsets = angle_difference(angles, mean)
    order = np.argsort(offsets)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return float(angle_difference(mean + np.interp(weights.sum() / 2, below, offsets[order]), 0.0))


def busiest_deg(true_deg: Floats) -> float:
    """Return the direction with most events around it."""
    around = np.abs(angle_difference(np.arange(0.0, 360.0, 2.0)[:, None], true_deg)) <= _GATHERED_DEG
    return circular_mean(true_deg[around[np.argmax(around.sum(1))]])


def _middles(true_deg: Floats) -> Iterator[float]:
    left = true_deg
    while len(left):
        gathered = np.abs(angle_difference(left, busiest_deg(left))) <= _GATHERED_DEG
        middle, left = circular_mean(left[gathered]), left[~gathered]
        if (
            np.count_nonzero(np.abs(angle_difference(true_deg, middle)) <= 2 * _GATHERED_DEG)
            >= FEWEST_IN_SECTOR
        ):
            yield round(middle, 1)


def _sector(middle_deg: float, residuals: Bands, weights: Floats) -> Sector:
    """A band's mean residual gives its turn by its angle, and its reliability by its length."""
    shares = residuals / (np.abs(residuals).sum(1, keepdims=True) + _WEAK_VOTE)
    common = np.exp(1j * np.radians(common_turn_deg(residuals.sum(1), weights)))
    cast = weights @ np.abs(shares)
    prior = _PRIOR_EVENTS * cast.mean() / weights.sum() + 1e-12
    means = (weights @ shares + prior * _PRIOR_COHERENCE * common) / (cast + prior)
    coherence = np.minimum(np.abs(means), _MOST_COHERENCE)
    trust = coherence / np.sqrt(1 - coherence**2)
    trust /= trust.max()  # so that no correction outvotes bands that all agree on another direction
    turns = np.angle(means, deg=True)
    turns = angle_difference(
        turns + common_turn_deg(residuals @ (trust * np.exp(-1j * np.radians(turns))), weights), 0.0
    )
    return Sector(
        middle_deg, WIDTH_DEG, tuple(turns.round(1).tolist()), tuple(trust.clip(0.001).round(3).tolist())
    )
