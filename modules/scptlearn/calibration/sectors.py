"""Fits each band's bias and reliability in sectors around the directions that events came from."""

from collections.abc import Iterator

import numpy as np

from scpt.config.calibration import Sector
from scpt.earth.geodesy import angle_difference, circular_mean
from scpt.numerics.arrays import Complexes, Floats

WIDTH_DEG = 45.0
"""A narrower sector cannot hold a bias of 30°, which real stations have."""
MIN_IN_SECTOR = 4

_GATHERED_DEG = 12.0  # events this near to a sector's centre need no sector of their own
_KERNEL_DEG = 15.0
_HALF_WEIGHT_LENGTH = 5.0  # an event whose band vectors sum to this length counts half
_PRIOR_EVENTS = 2.0  # imagined events in which all bands err alike; they steady a band with little weight
_PRIOR_COHERENCE, _MAX_COHERENCE = 0.6, 0.98


def fit_sectors(bands: Complexes, true_deg: Floats) -> tuple[Sector, ...]:
    """`bands` holds vectors as north + i·east, with a row for each event and a column for each band."""
    residuals = bands * np.exp(-1j * np.radians(true_deg))[:, None]
    return tuple(_sector(centre, residuals, nearness(true_deg, centre)) for centre in _centres(true_deg))


def nearness(true_deg: Floats, centre_deg: float) -> Floats:
    """Return how much each event counts for a direction."""
    return np.exp(-0.5 * (angle_difference(true_deg, centre_deg) / _KERNEL_DEG) ** 2)


def common_turn_deg(sums: Complexes, weights: Floats | float = 1.0) -> float:
    """Return the weighted median angle of vectors, taken about their mean so that it is circular."""
    angles = np.angle(sums, deg=True)
    weights = weights * np.abs(sums) / (np.abs(sums) + _HALF_WEIGHT_LENGTH) + 1e-12
    mean = circular_mean(angles, weights)
    offsets = angle_difference(angles, mean)
    order = np.argsort(offsets)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return float(angle_difference(mean + np.interp(weights.sum() / 2, below, offsets[order]), 0.0))


def busiest_deg(true_deg: Floats) -> float:
    """Return the direction with most events around it."""
    around = np.abs(angle_difference(np.arange(0.0, 360.0, 2.0)[:, None], true_deg)) <= _GATHERED_DEG
    return circular_mean(true_deg[around[np.argmax(around.sum(1))]])


def _centres(true_deg: Floats) -> Iterator[float]:
    left = true_deg
    while len(left):
        gathered = np.abs(angle_difference(left, busiest_deg(left))) <= _GATHERED_DEG
        centre, left = circular_mean(left[gathered]), left[~gathered]
        near = np.abs(angle_difference(true_deg, centre)) <= 2 * _GATHERED_DEG
        if near.sum() >= MIN_IN_SECTOR:
            yield round(centre, 1)


def _sector(centre_deg: float, residuals: Complexes, weights: Floats) -> Sector:
    """The angle of a band's mean residual is its bias, and the length its reliability."""
    normalized = residuals / (np.abs(residuals).sum(1, keepdims=True) + _HALF_WEIGHT_LENGTH)
    common = np.exp(1j * np.radians(common_turn_deg(residuals.sum(1), weights)))
    total_weights = weights @ np.abs(normalized)
    prior = _PRIOR_EVENTS * total_weights.mean() / weights.sum() + 1e-12
    means = (weights @ normalized + prior * _PRIOR_COHERENCE * common) / (total_weights + prior)
    coherence = np.minimum(np.abs(means), _MAX_COHERENCE)
    reliability = coherence / np.sqrt(1 - coherence**2)
    reliability /= reliability.max()  # so that no correction outweighs bands that agree on another direction
    turns = np.angle(means, deg=True)
    remaining_deg = common_turn_deg(residuals @ (reliability * np.exp(-1j * np.radians(turns))), weights)
    turns = angle_difference(turns + remaining_deg, 0.0).round(1)
    reliability = reliability.clip(0.001).round(3)
    return Sector(centre_deg, WIDTH_DEG, tuple(turns.tolist()), tuple(reliability.tolist()))
