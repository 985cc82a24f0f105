"""The ellipsoid that the covariance matrix of the motion defines (Vakaliuk et al. 2023, eq. 6, 7)."""

import math
from typing import NamedTuple

import numpy as np

from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import kernel, subroutine
from scpt.polarization.directions import Direction, angles_of
from scpt.polarization.motion import Data, as_motion
from scpt.polarization.windows import STEP_S, WINDOW_S, Sliding, Windows


class Ellipsoid(NamedTuple):
    """The covariance ellipsoid of one window. `direction` is that of its major axis, taken as a P wave."""

    direction: Direction
    semi_axes: tuple[float, float, float]
    """The square roots of the eigenvalues, longest first."""

    @property
    def linearity(self) -> float:
        """G = 1 − shortest / longest semi-axis."""
        longest, _, shortest = self.semi_axes
        return 1.0 - shortest / longest if longest else 0.0


class Ellipsoids(NamedTuple):
    """The ellipsoids of sliding windows. Each array has one value for each window."""

    time_s: Floats
    linearity: Floats
    backazimuth_deg: Floats
    emergence_deg: Floats


def ellipsoid(data: Data) -> Ellipsoid:
    """Return the ellipsoid of all the samples."""
    motion = as_motion(data)
    centred = motion - motion.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(centred @ centred.T / motion.shape[1])
    shortest, middle, longest = np.sqrt(np.maximum(values, 0.0)).tolist()
    return Ellipsoid(Direction.of(vectors[:, 2]), (longest, middle, shortest))


def linearity(data: Data) -> float:
    """Return G = 1 − shortest / longest semi-axis. Motion in a plane has G = 1 too."""
    return ellipsoid(data).linearity


def sliding_ellipsoid(
    data: Data, *, rate_hz: float | None = None, window_s: float = WINDOW_S, step_s: float = STEP_S
) -> Ellipsoids:
    """Return the linearity and the direction of the major axis against time."""
    sliding = Sliding.over(data, rate_hz, window_s, step_s)
    linear, axes = major_axes(sliding.motion, sliding.windows, sliding.motion[:, 0])
    return Ellipsoids(sliding.time_s, linear, *angles_of(axes))


def major_axes(motion: Floats, windows: Windows, offset: Floats | None = None) -> tuple[Floats, Floats]:
    """Return G, and the unit major axes as rows Z, N, E, for each window.

    `offset` is subtracted first. One near the mean keeps large sums from drowning a small variance.
    """
    partials = _moments(motion, windows.edges, np.zeros(3) if offset is None else offset.copy())
    solved = _solve(partials, windows.edges, windows.span, windows.stride, windows.size)
    return solved[0], solved[1:]


def uncentred_linearity(motion: Floats, windows: Windows) -> Floats:
    """Return G for each window, from the moments about zero instead of those about the window's mean."""
    partials = _moments(motion, windows.edges, np.zeros(3))
    partials[:, :3] = 0.0
    return _solve(partials, windows.edges, windows.span, windows.stride, windows.size)[0]


@kernel
def _moments(motion: Floats, edges: Ints, offset: Floats) -> Floats:
    """Return each subwindow's sums of Z, N and E, and of their six products."""
    partials = np.empty((len(edges) - 1, 9))
    z0, n0, e0 = offset
    for sub in range(len(edges) - 1):
        sz = sn = se = zz = nn = ee = zn = ze = ne = 0.0
        for i in range(edges[sub], edges[sub + 1]):
            z, n, e = motion[0, i] - z0, motion[1, i] - n0, motion[2, i] - e0
            sz, sn, se = sz + z, sn + n, se + e
            zz, nn, ee = zz + z * z, nn + n * n, ee + e * e
            zn, ze, ne = zn + z * n, ze + z * e, ne + n * e
        for k, value in enumerate((sz, sn, se, zz, nn, ee, zn, ze, ne)):
            partials[sub, k] = value
    return partials


@kernel
def _solve(partials: Floats, edges: Ints, span: int, stride: int, count: int) -> Floats:
    """Return G and the major axis (Z, N, E) as four rows, from the moments of the subwindows."""
    solved = np.zeros((4, count))
    for k in range(count):
        first = k * stride
        sz = sn = se = zz = nn = ee = zn = ze = ne = 0.0
        for c in range(first, first + span):
            sz, sn, se = sz + partials[c, 0], sn + partials[c, 1], se + partials[c, 2]
            zz, nn, ee = zz + partials[c, 3], nn + partials[c, 4], ee + partials[c, 5]
            zn, ze, ne = zn + partials[c, 6], ze + partials[c, 7], ne + partials[c, 8]
        each = 1.0 / (edges[first + span] - edges[first])
        mz, mn, me = sz * each, sn * each, se * each
        raw = zz + nn + ee
        zz, nn, ee = zz - sz * mz, nn - sn * mn, ee - se * me
        if zz + nn + ee > 1e-13 * raw:  # less is the rounding of a constant
            unit = 1.0 / (zz + nn + ee)
            zn, ze, ne = (zn - sz * mn) * unit, (ze - sz * me) * unit, (ne - sn * me) * unit
            linear, z, n, e = major_axis(zz * unit, nn * unit, ee * unit, zn, ze, ne)
            solved[0, k], solved[1, k], solved[2, k], solved[3, k] = linear, z, n, e
    return solved


@subroutine
def major_axis(
    zz: float, nn: float, ee: float, zn: float, ze: float, ne: float
) -> tuple[float, float, float, float]:
    """Return G and the major axis of a symmetric matrix of trace 1, by the cubic's trigonometric roots."""
    a, b, c = zz - 1 / 3, nn - 1 / 3, ee - 1 / 3
    spread = math.sqrt((a * a + b * b + c * c + 2 * (zn * zn + ze * ze + ne * ne)) / 6)
    if spread < 1e-12:
        return 0.0, 1.0, 0.0, 0.0
    determinant = a * (b * c - ne * ne) - zn * (zn * c - ne * ze) + ze * (zn * ne - b * ze)
    cosine = math.cos(math.acos(min(max(determinant / (2 * spread**3), -1.0), 1.0)) / 3)
    largest = 1 / 3 + 2 * spread * cosine
    smallest = 1 / 3 - spread * (cosine + math.sqrt(3 * (1 - cosine * cosine)))
    linear = 1 - math.sqrt(max(smallest, 0.0) / largest)
    # Each column of the adjugate of (K − λI) lies along the axis; the largest is the safest.
    a, b, c = zz - largest, nn - largest, ee - largest
    dz, dn, de = b * c - ne * ne, a * c - ze * ze, a * b - zn * zn
    if dz >= dn and dz >= de:
        z, n, e = dz, ze * ne - zn * c, zn * ne - ze * b
    elif dn >= de:
        z, n, e = ze * ne - zn * c, dn, zn * ze - a * ne
    else:
        z, n, e = zn * ne - ze * b, zn * ze - a * ne, de
    length = math.sqrt(z * z + n * n + e * e)
    if length < 1e-7:  # a circle: any diameter will do, and a column of K is one
        z, n, e = (zz, zn, ze) if zz >= nn else (zn, nn, ne)
        length = math.sqrt(z * z + n * n + e * e)
    return linear, z / length, n / length, e / length
