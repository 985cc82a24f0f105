"""Velocity against depth: iasp91, and the profile of a stack of uniform layers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

MAX_DEPTH_KM = 700.0
MANTLE_VP_KM_S = 7.6
"""The usual definition of the Moho: where the P speed first reaches this."""


class Level(NamedTuple):
    depth_km: float
    vp_km_s: float
    vs_km_s: float


@dataclass(frozen=True, slots=True)
class Profile:
    """A velocity model whose speeds change linearly between levels. Two at one depth make a discontinuity."""

    name: str
    levels: tuple[Level, ...]
    pg_km_s: float | None = None
    lg_km_s: float | None = None
    """Speeds of the waves that the crust guides; by default those of the crust as a whole."""

    @property
    def moho_km(self) -> float:
        return next(level.depth_km for level in self.levels if level.vp_km_s >= MANTLE_VP_KM_S)

    def guided_speeds(self) -> tuple[float, float]:
        """Return the speeds of Pg and Lg."""
        depth, vp, vs = np.array([level for level in self.levels if level.depth_km <= self.moho_km]).T
        mean_vp, mean_vs = (self.moho_km / float(np.trapezoid(1 / speed, depth)) for speed in (vp, vs))
        return self.pg_km_s or mean_vp, self.lg_km_s or mean_vs


# Kennett and Engdahl (1991), as deep as the rays of regional distances go.
# fmt: off
IASP91 = Profile("iasp91", tuple(Level(*row) for row in (
    (0, 5.8, 3.36), (20, 5.8, 3.36), (20, 6.5, 3.75), (35, 6.5, 3.75),
    (35, 8.04, 4.47), (120, 8.05, 4.5), (210, 8.3, 4.518),
    (210, 8.3, 4.522), (310, 8.665, 4.696), (410, 9.03, 4.87),
    (410, 9.36, 5.07), (510, 9.696, 5.282), (660, 10.2, 5.6),
    (660, 10.79, 5.95), (760, 11.0558, 6.2095), (859, 11.23, 6.2841), (1007.5, 11.4761, 6.3883),
)))
# fmt: on


def stack(layers: Sequence[Level]) -> tuple[Level, ...]:
    """Return the levels of uniform layers, each given by its top, that rest on iasp91's mantle.

    The last layer keeps its speeds down to where that mantle is faster.
    """
    levels = []
    for layer, below in pairwise(layers):
        levels += [layer, layer._replace(depth_km=below.depth_km)]
    last = layers[-1]
    mantle = [
        Level(level.depth_km, max(level.vp_km_s, last.vp_km_s), max(level.vs_km_s, last.vs_km_s))
        for level in IASP91.levels
        if level.depth_km > last.depth_km and level.vp_km_s >= MANTLE_VP_KM_S
    ]
    if last.vp_km_s < MANTLE_VP_KM_S:
        return (*levels, last, last._replace(depth_km=mantle[0].depth_km), *mantle)
    return (*levels, last, *(level for level in mantle if level.depth_km > IASP91.moho_km))
