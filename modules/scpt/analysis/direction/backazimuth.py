"""The back-azimuth of a P wave, as a weighted mean of its estimates in many time-frequency `windows`.

A small network weighs them. It sees only the angles between windows, so it cannot have learned where the
sources of its training data lay. Station files call this estimator `vote`.
"""

import math
from dataclasses import dataclass

import numpy as np

from scpt.analysis.direction.windows import (
    AXIS_EAST,
    AXIS_NORTH,
    EAST,
    MAX_WINDOWS,
    NORTH,
    ONSET_BANDS_HZ,
    RISE,
    RUN,
    WindowEstimates,
)
from scpt.analysis.fitted import fitted
from scpt.analysis.layers import LINEAR, RELU
from scpt.analysis.networks import WHOLE, Architecture, Input, Layer, scratch_evaluation
from scpt.config.weights import Weights
from scpt.numerics.arrays import Complexes, Floats, Floats32, Ints
from scpt.numerics.compiled import kernel, subroutine
from scpt.numerics.simd import (
    WIDTH,
    load_singles,
    spread,
    store_at,
)

MIN_SIGMA_DEG = 4.0

_HIDDEN = 3 * WIDTH  # `_pool` sums them in three vectors
_LEAST_WEIGHT = 1e-6  # added to each sum of weights
_AGREEMENT = 4  # the features that compare a window with a first mean; they follow the hidden ones

ARCHITECTURE = Architecture(
    "direction",
    MAX_WINDOWS,
    (Input("windows", RUN + 1), Input("pooled", _HIDDEN + 2, WHOLE)),
    (
        Layer("window", "windows"),
        Layer("first", "window", LINEAR),
        Layer("context", "window"),
        Layer("second", "context", LINEAR),
        Layer("summary", "pooled", RELU, WHOLE),
        Layer("sigma", "summary", LINEAR, WHOLE),
    ),
)


@dataclass(frozen=True, slots=True)
class BandEstimates:
    """A direction before calibration, kept by band so that each band can be corrected."""

    bands: Complexes
    """Each band's weighted direction, as north + i·east. The angle of their sum is the back-azimuth."""
    sigma_deg: float
    emergence_deg: float
    emergence_sigma_deg: float


def combine(windows: WindowEstimates, trained: Weights | None) -> BandEstimates:
    """Weigh the windows. The bands' sum gets the length (1 rad / sigma)², the unit of calibration files."""
    evaluation, (rows, band_of) = scratch_evaluation(ARCHITECTURE, trained), windows
    evaluation["windows"][: len(rows)] = rows
    evaluation.run(len(rows), layers=(0, 2))
    mean = _add_agreement(rows, evaluation["first"], evaluation["window"])
    evaluation.run(len(rows), layers=(2, 4))
    bands, outputs = np.zeros(2 * len(ONSET_BANDS_HZ)), (evaluation["context"], evaluation["second"])
    length, *emergence = _pool(rows, band_of, *mean, *outputs, evaluation["pooled"], bands)
    evaluation.run(len(rows), layers=(4, 6))
    stated_deg = math.degrees(math.exp(min(evaluation["sigma"].item(0), 2.0)))
    sigma_deg = min(math.hypot(stated_deg * fitted(trained).direction_factor, MIN_SIGMA_DEG), 104.0)
    bands /= (length + 1e-9) * math.radians(sigma_deg) ** 2
    return BandEstimates(bands.view(np.complex128), sigma_deg, *emergence)


@kernel
def _add_agreement(rows: Floats32, logits: Floats32, hidden: Floats32) -> tuple[float, float]:
    """Take a first mean, append to each row of `hidden` its agreement with that, and return its direction."""
    north, east, weight_sum = 0.0, 0.0, _LEAST_WEIGHT
    for i in range(len(rows)):
        weight = _softplus(logits[i, 0])
        north, east = north + weight * rows[i, NORTH], east + weight * rows[i, EAST]
        weight_sum += weight
    strength = math.hypot(north, east) + 1e-6
    north, east = north / strength, east / strength
    for i in range(len(rows)):
        along = rows[i, NORTH] * north + rows[i, EAST] * east
        axial = rows[i, AXIS_NORTH] * north + rows[i, AXIS_EAST] * east
        for k in range(_AGREEMENT):
            hidden[i, _HIDDEN + k] = (along, along * along, axial * axial, strength / weight_sum)[k]
    return north, east


@kernel
def _pool(
    rows: Floats32,
    band_of: Ints,
    mean_north: float,
    mean_east: float,
    hidden: Floats32,
    logits: Floats32,
    pooled: Floats32,
    bands: Floats,
) -> tuple[float, float, float]:
    """Write each band's north and east, and the input for the sigma.

    Return the length of the bands' sum, and the emergence with its sigma.
    """
    north = east = axial_sum = emergence = square = 0.0
    direct_sum, means = _LEAST_WEIGHT, (spread(0.0), spread(0.0), spread(0.0))
    for i in range(len(rows)):
        direct, axial = _softplus(logits[i, 0]), _softplus(logits[i, 1])
        along = axial * (rows[i, AXIS_NORTH] * mean_north + rows[i, AXIS_EAST] * mean_east)
        own_north = direct * rows[i, NORTH] + along * rows[i, AXIS_NORTH]
        own_east = direct * rows[i, EAST] + along * rows[i, AXIS_EAST]
        bands[2 * band_of[i]] += own_north
        bands[2 * band_of[i] + 1] += own_east
        north, east = north + own_north, east + own_east
        direct_sum, axial_sum = direct_sum + direct, axial_sum + axial
        angle = math.degrees(math.atan2(rows[i, RISE], rows[i, RUN]) / 2)
        emergence, square = emergence + direct * angle, square + direct * angle * angle
        at = i * hidden.shape[1]
        means = (
            means[0] + direct * load_singles(hidden, at),
            means[1] + direct * load_singles(hidden, at + WIDTH),
            means[2] + direct * load_singles(hidden, at + 2 * WIDTH),
        )
    for k in range(3):
        store_at(pooled, k * WIDTH, means[k] / direct_sum)
    length = math.hypot(north, east)
    pooled[0, -2], pooled[0, -1] = math.log(length + 1e-6), (length + 1e-6) / (direct_sum + axial_sum)
    emergence /= direct_sum
    variance = square / direct_sum - emergence * emergence * (1 + _LEAST_WEIGHT / direct_sum)
    return length, emergence, math.sqrt(variance + 3.0**2)


@subroutine
def _softplus(value: float) -> float:
    return max(float(value), 0.0) + math.log1p(math.exp(-abs(float(value))))
