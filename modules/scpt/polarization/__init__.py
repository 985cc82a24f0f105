"""The mathematics of three-component motion, as Hordiienko and colleagues define it.

docs/development/papers.md cites the papers and gives the formulas.

`data` is an array of shape (3, samples) with rows Z (up), N and E, or an ObsPy Stream of those three
components. Nothing is filtered here: remove the offset and choose the band first. Where there is no motion,
every statistic is 0. R is the motion of one sample, u the unit vector of a ray, and φ the angle between them.

`motion` checks the input and `windows` cuts it up; each other file holds one family of formulas. This package
is public, and may import only `numerics` and `model`.
"""

from scpt.polarization.covariance import Ellipsoid, Ellipsoids, ellipsoid, linearity, sliding_ellipsoid
from scpt.polarization.detectors import DETECTORS, detector
from scpt.polarization.directions import Direction, angle_between, slowness_s_deg
from scpt.polarization.estimators import ESTIMATORS, estimate
from scpt.polarization.filters import polarization_filter, to_ray
from scpt.polarization.histogram import histogram_test
from scpt.polarization.omega import omega_p, omega_s, sliding_omega
from scpt.polarization.scanning import Scan, scan, scan_squared
from scpt.polarization.site_statistics import SITE_STATISTICS, site_statistic
from scpt.polarization.windows import Curve

__all__ = [
    "DETECTORS",
    "ESTIMATORS",
    "SITE_STATISTICS",
    "Curve",
    "Direction",
    "Ellipsoid",
    "Ellipsoids",
    "Scan",
    "angle_between",
    "detector",
    "ellipsoid",
    "estimate",
    "histogram_test",
    "linearity",
    "omega_p",
    "omega_s",
    "polarization_filter",
    "scan",
    "scan_squared",
    "site_statistic",
    "sliding_ellipsoid",
    "sliding_omega",
    "slowness_s_deg",
    "to_ray",
]
