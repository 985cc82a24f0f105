"""Ray tracing through spherical shells, from a source at depth to the surface.

Within a shell η = r / v is taken as a power of the radius r, for which the distance and time of a ray have
closed forms (Bullen's law). A ray with the parameter p, in seconds per radian, bottoms where η = p.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.earth.geodesy import EARTH_RADIUS_KM
from scpt.numerics.arrays import Floats

# Where rays bottom within a shell. Distance grows with the root of the depth reached, hence the squares.
_BOTTOMS = np.linspace(1e-4, 1, 10) ** 2
# Sines of the angles at which rays leave upwards; the flat ones cover nearly all the distance.
_RISING = np.cos(np.pi / 2 * np.linspace(1, 0.003, 60) ** 2)


class Branch(NamedTuple):
    """The earliest arrival of one family of rays at each distance. The time is infinite where none comes."""

    time_s: Floats
    slowness_s_km: Floats


class _Shells(NamedTuple):
    top_km: Floats
    eta_top: Floats
    eta_bottom: Floats
    exponent: Floats


def trace(
    depths_km: Floats, speeds_km_s: Floats, source_km: float, moho_km: float, distances_km: Floats
) -> tuple[Branch, Branch]:
    """Return the earliest of all rays, and the earliest of those that reach the mantle."""
    shells = _shells(depths_km, speeds_km_s, source_km)
    above = shells.top_km < source_km
    rising = _rising(shells, above, source_km, distances_km)
    bottom_km, slowness, times = _diving(shells, above, distances_km)
    times, slownesses = np.vstack([rising.time_s, times]), np.vstack([rising.slowness_s_km, slowness])
    in_mantle = np.append(source_km > moho_km, bottom_km >= moho_km)
    return _earliest(times, slownesses), _earliest(times[in_mantle], slownesses[in_mantle])


def _earliest(times: Floats, slownesses: Floats) -> Branch:
    best = times.argmin(axis=0), np.arange(times.shape[1])
    return Branch(times[best], slownesses[best])


def _shells(depths_km: Floats, speeds_km_s: Floats, source_km: float) -> _Shells:
    """Return the shells between the levels, with a boundary added at the source's depth."""
    if source_km not in depths_km:
        at = int(np.searchsorted(depths_km, source_km))
        speeds_km_s = np.insert(speeds_km_s, at, np.interp(source_km, depths_km, speeds_km_s))
        depths_km = np.insert(depths_km, at, source_km)
    radius = EARTH_RADIUS_KM - depths_km
    eta = radius / speeds_km_s
    top = np.flatnonzero(np.diff(depths_km) > 0)
    exponent = np.log(eta[top] / eta[top + 1]) / np.log(radius[top] / radius[top + 1])
    return _Shells(depths_km[top], eta[top], eta[top + 1], exponent)


def _crossings(shells: _Shells, p: Floats) -> tuple[Floats, Floats]:
    """Return the kilometres and seconds that each ray (row) spends going once through each shell."""
    p = p[:, None]
    top, bottom = np.maximum(shells.eta_top, p), np.maximum(shells.eta_bottom, p)
    arc = np.arccos(p / top) - np.arccos(p / bottom)
    time = np.sqrt(top**2 - p**2) - np.sqrt(bottom**2 - p**2)
    return EARTH_RADIUS_KM * arc / shells.exponent, time / shells.exponent


def _rising(shells: _Shells, above: NDArray[np.bool], source_km: float, distances_km: Floats) -> Branch:
    """Return the arrivals of the rays that leave the source upwards."""
    if not above.any():
        return Branch(np.full_like(distances_km, np.inf), np.zeros_like(distances_km))
    p = shells.eta_bottom[above].min() * _RISING
    reach, time = (part @ above for part in _crossings(shells, p))
    slowness = np.interp(distances_km, reach, p / EARTH_RADIUS_KM)
    # Time per kilometre of straight line varies slowly, where the time itself bends sharply.
    pace = np.interp(distances_km, reach, time / np.hypot(reach, source_km))
    within = np.minimum(distances_km, reach[-1])
    return Branch(pace * np.hypot(within, source_km) + slowness * (distances_km - within), slowness)


def _diving(shells: _Shells, above: NDArray[np.bool], distances_km: Floats) -> tuple[Floats, Floats, Floats]:
    """Return for each ray the top of the shell where it bottoms, and its slowness and time at each distance.

    Beyond its own distance a ray is continued along its bottom, as a head wave. That is a possible path, so
    the least time over all rays is the first arrival, in shadow zones too.
    """
    shell = np.repeat(np.flatnonzero(~above), len(_BOTTOMS))
    share = np.resize(_BOTTOMS, len(shell))
    p = shells.eta_top[shell] + share * (shells.eta_bottom - shells.eta_top)[shell]
    gets_there = p < np.minimum.accumulate(np.append(np.inf, shells.eta_bottom))[shell]
    shell, p = shell[gets_there], p[gets_there]
    legs = np.where(above, 1, 2) * (np.arange(len(above)) <= shell[:, None])
    reach, time = ((part * legs).sum(axis=1, keepdims=True) for part in _crossings(shells, p))
    slowness = p[:, None] / EARTH_RADIUS_KM
    beyond = distances_km - reach
    times = np.where(beyond >= 0, time + slowness * beyond, np.inf)
    return shells.top_km[shell], np.broadcast_to(slowness, times.shape), times
