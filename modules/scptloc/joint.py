"""The origin that several stations give together, as read from their joint distribution."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scpt.analysis.source.estimate import CONFIDENCE_LEVEL
from scpt.earth.geodesy import EARTH_RADIUS_KM, DistanceAzimuth, Floats, distance_and_azimuth
from scpt.model.events import Arrival, Ellipse, Origin, SiteProbability
from scpt.model.ids import derived_id
from scpt.model.sensors import Coordinates
from scptloc import ellipses, octtree
from scptloc.arrivals import arrivals_of
from scptloc.cells import Indices, coordinates_of, frame_at
from scptloc.grid import Grid
from scptloc.magnitudes import Sight, with_magnitudes
from scptloc.observation import Group, Observation
from scptloc.octtree import Posterior

LEAST_STATIONS_WITHOUT_S = 3
"""Two directions always cross somewhere, so without an S a third station must bear them out."""
PEAK_HOLDS = 0.4
"""The hypocentre is the mean of this much probability around the peak; a half could span two peaks."""
SECOND_PEAK_REACH = 4.0
"""Around one peak, the 90% region reaches about twice as far as that part. At this ratio there is another."""


class Fit(NamedTuple):
    posterior: Posterior
    coordinates: Coordinates
    depth_km: float
    time: float
    ellipse: Ellipse
    depth_sigma_km: float
    time_sigma_s: float
    doubt: str | None


def fit(placed: Group, grid: Grid) -> Fit | None:
    """Return None if the signals more likely have a distant source, or none."""
    estimates = [member.estimate for member in placed]
    distances = sum(each.has_distance and each.classification.regional >= 0.5 for each in estimates)
    first_arrivals = round(sum(member.first_arrival_share for member in placed))
    if not distances and first_arrivals < LEAST_STATIONS_WITHOUT_S:
        return None
    posterior = octtree.search(placed, grid)
    if posterior is None:
        return None
    cells, masses = posterior.cells, posterior.masses
    peak = _around_peak(posterior)
    weights = masses[peak] / masses[peak].sum()
    coordinates = coordinates_of(cells.positions[:, peak] @ weights)
    coordinates = Coordinates(round(coordinates.latitude, 4), round(coordinates.longitude, 4))
    depth_km = float(cells.depths_km[peak] @ weights)
    lags_s = posterior.origin_times - grid.first_p_time
    lag_s = float(lags_s[peak] @ weights)
    offsets_km = EARTH_RADIUS_KM * frame_at(coordinates)[:2] @ cells.positions
    doubt = None
    ellipse = _ellipse(offsets_km, cells.areas_km2, masses)
    peak_km = math.sqrt((offsets_km[:, peak] ** 2).sum(axis=0).max() + cells.areas_km2[peak] @ weights)
    if ellipse.major_km > SECOND_PEAK_REACH * peak_km:
        doubt = "the stations fit another place nearly as well"
    elif distances < 2 and len(placed) <= LEAST_STATIONS_WITHOUT_S:
        doubt = "with so few S waves, unrelated picks may have been joined"
    return Fit(
        posterior,
        coordinates,
        round(depth_km, 1),
        round(grid.first_p_time + lag_s, 3),
        ellipse,
        round(math.sqrt(masses @ ((cells.depths_km - depth_km) ** 2 + cells.spans[2] ** 2 / 12)), 1),
        round(math.sqrt(masses @ ((lags_s - lag_s) ** 2 + posterior.time_variances_s2)), 2),
        doubt,
    )


def origin_of(placed: Group, found: Fit, sites: tuple[SiteProbability, ...]) -> Origin:
    name = derived_id(placed[0].signal.p.id, "joint-origin")
    ways = [(member, distance_and_azimuth(_coordinates(member), found.coordinates)) for member in placed]
    sights = (
        Sight(member.signal, member.station, math.hypot(way.distance_km, found.depth_km))
        for member, way in ways
    )
    origin = Origin(
        name,
        found.time,
        found.coordinates.latitude,
        found.coordinates.longitude,
        found.depth_km,
        tuple(arrival for member, way in ways for arrival in _arrivals(member, way, found)),
        len(placed),
        found.ellipse,
        time_sigma_s=found.time_sigma_s,
        depth_sigma_km=found.depth_sigma_km,
        doubt=found.doubt,
        sites=sites,
    )
    return with_magnitudes(origin, sights)


def _around_peak(posterior: Posterior) -> Indices:
    """Return the cells nearest to the likeliest epicentre, which a mean shift finds from the densest cell."""
    positions, masses = posterior.cells.positions, posterior.masses
    nearest = np.array([posterior.densities.argmax()])
    for _ in range(3):
        order = np.argsort(-(positions[:, nearest] @ masses[nearest]) @ positions)
        nearest = order[: np.cumsum(masses[order]).searchsorted(PEAK_HOLDS) + 1]
    return nearest


def _ellipse(offsets_km: Floats, areas_km2: Floats, masses: Floats) -> Ellipse:
    """Shape an ellipse to the cells that it holds, so that a far tail cannot, and size it to hold 90%."""
    weights = masses
    for _ in range(2):
        covariance = offsets_km * weights @ offsets_km.T + np.eye(2) * (weights @ areas_km2) / 12
        inverse = np.linalg.inv(covariance)
        squares = (offsets_km * (inverse @ offsets_km)).sum(axis=0) + np.trace(inverse) * areas_km2 / 12
        order = np.argsort(squares)
        edge = squares[order[np.cumsum(masses[order]).searchsorted(CONFIDENCE_LEVEL)]]
        weights = masses * (squares <= edge)
    return ellipses.from_covariance(covariance * edge / (-2 * math.log(1 - CONFIDENCE_LEVEL)))


def _arrivals(member: Observation, way: DistanceAzimuth, found: Fit) -> Iterator[Arrival]:
    azimuth_deg = distance_and_azimuth(found.coordinates, _coordinates(member)).azimuth_deg
    return arrivals_of(
        member.signal,
        member.station,
        found.time,
        found.depth_km,
        way.distance_km,
        azimuth_deg,
        way.azimuth_deg,
    )


def _coordinates(member: Observation) -> Coordinates:
    assert member.station.coordinates
    return member.station.coordinates
