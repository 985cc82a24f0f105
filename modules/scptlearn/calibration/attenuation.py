"""Learns how the amplitudes of ML fall with distance at one station, where its scale has that wrong."""

import math
from collections.abc import Sequence

import numpy as np

from scpt.config.settings import StationSettings
from scpt.earth.magnitude_scales import Attenuation
from scpt.numerics.arrays import Floats, Indices
from scptlearn.calibration.cross_validation import cross_validate, improves, median_error, median_residuals
from scptlearn.calibration.distance_and_magnitude import MAGNITUDE_SCALE, ml_residual
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow
from scptlearn.calibration.robust_fit import robust_fit

_MIN_EVENTS, _MIN_SPAN = 10, 2.0
_PRIOR_SIGMAS = np.array([3.0, 0.3, 0.001])
"""Of the constant, a and b. The published scales differ by about so much in the last two."""
_LEAST_SIGMA = 0.1


def learn_attenuation(
    measurements: Sequence[Measurement], settings: StationSettings, correction: float
) -> tuple[Attenuation | None, ReportRow]:
    """Return what is added to the magnitude `correction`, if that gains against the best constant."""
    pairs = ((one.known, ml_residual(one, settings)) for one in measurements)
    rows = [(math.hypot(one.distance_km, one.depth_km, 1), miss) for one, miss in pairs if miss is not None]
    km, misses = np.array(rows).reshape(-1, 2).T
    if len(km) < _MIN_EVENTS or km.max() < _MIN_SPAN * km.min():
        needs = f"{_MIN_EVENTS} events with ML, some {_MIN_SPAN:g} times as far as others"
        return None, ReportRow("attenuation", f"not learned: it takes {needs}")

    def fit(rows: Indices) -> Attenuation:
        design = np.c_[np.ones(len(rows)), np.log10(km[rows]), km[rows]]
        middle = np.append(0, np.median(design[:, 1:], axis=0))
        found = robust_fit(design - middle, misses[rows] - correction, _PRIOR_SIGMAS, _LEAST_SIGMA)
        at_middle, a, b = found.tolist()
        terms = round(a, 3), round(b, 6), round(at_middle - float(found @ middle), 3)
        return Attenuation(*terms, math.floor(km[rows].min()), math.ceil(km[rows].max()))

    def attempt(learn: Indices, test: Indices) -> Floats:
        return misses[test] - correction - np.array(list(map(fit(learn).at, km[test].tolist())))

    found, after = fit(np.arange(len(km))), cross_validate(len(km), attempt)
    before, scale = median_residuals(misses), settings.loc.magnitude_scale
    finding = f"{found.in_words(scale)}, from {len(km)} events"
    if not found.is_possible:
        return None, ReportRow("attenuation", f"not learned: no crust gives {finding}; check the catalogue")
    kept = improves(before, after, MAGNITUDE_SCALE)
    was, became = (f"{median_error(each):.2f}" for each in (before, after))
    return found if kept else None, ReportRow("attenuation", finding, was, became, kept)
