"""The 90% confidence ellipse of an epicentre."""

import math

import numpy as np

from scpt.analysis.source.estimate import CONFIDENCE_LEVEL
from scpt.model.events import Ellipse
from scpt.numerics.arrays import Floats

_SHAPES = 1.4 ** np.arange(-6, 8)  # the ratios tried, of the axis across the ray to the one along it
_STRETCHES = np.column_stack((np.ones_like(_SHAPES), _SHAPES**-2))


def ellipse_around(along_km: Floats, across_km: Floats, azimuth_deg: float) -> Ellipse:
    """Return the smallest ellipse around the centre that holds 90% of some equally likely points.

    A second S hypothesis lengthens it along the ray, and a poor direction bends the points round the station.
    """
    edge = round(CONFIDENCE_LEVEL * len(along_km))
    squares = _STRETCHES @ np.array((along_km, across_km)) ** 2
    squares.partition(edge)
    reaches = squares[:, edge]
    best = int((reaches * _SHAPES).argmin())
    return from_axes(math.sqrt(reaches[best]), math.sqrt(reaches[best]) * float(_SHAPES[best]), azimuth_deg)


def from_axes(along_km: float, across_km: float, azimuth_deg: float) -> Ellipse:
    if across_km > along_km:
        along_km, across_km, azimuth_deg = across_km, along_km, azimuth_deg + 90
    major_km, minor_km = max(round(along_km, 1), 0.1), max(round(across_km, 1), 0.1)
    return Ellipse(major_km, minor_km, round(azimuth_deg % 180, 1) % 180)


def from_covariance(north_east_km2: Floats) -> Ellipse:
    variances, axes = np.linalg.eigh(north_east_km2)
    minor_km, major_km = np.sqrt(-2 * math.log(1 - CONFIDENCE_LEVEL) * np.maximum(variances, 0)).tolist()
    return from_axes(major_km, minor_km, math.degrees(math.atan2(axes[1, 1], axes[0, 1])))
