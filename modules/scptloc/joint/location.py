"""The origin that several stations give together, from their joint probability distribution."""

import math
from typing import NamedTuple

import numpy as np

from scpt.analysis.source.estimate import CONFIDENCE_LEVEL
from scpt.earth.geodesy import EARTH_RADIUS_KM, distance_and_azimuth
from scpt.model.events import Arrival, Ellipse, Origin, SiteProbability
from scpt.model.ids import derived_id
from scpt.model.sensors import Coordinates
from scpt.numerics.arrays import Floats, Indices
from scptloc.joint import octtree
from scptloc.joint.grid import Grid
from scptloc.joint.grid_cells import coordinates_of, frame_at
from scptloc.joint.octtree import Posterior
from scptloc.observation import Group
from scptloc.origins.arrivals import arrivals_of
from scptloc.origins.ellipses import from_covariance
from scptloc.origins.magnitudes import StationDistance, with_magnitudes

MIN_STATIONS_WITHOUT_S = 3
"""Two directions always cross somewhere, so without an S a third station must confirm them."""
PEAK_PROBABILITY = 0.4
"""The hypocentre is the mean of this much probability around the peak; a half could span two peaks."""
SECOND_PEAK_REACH = 4.0
"""Around one peak, the 90% region reaches about twice as far as that part. At this ratio there is another."""


class JointFit(NamedTuple):
    """A joint hypocentre with its errors, and the distribution that it was read from."""

    posterior: Posterior
    coordinates: Coordinates
    depth_km: float
    time: float
    ellipse: Ellipse
    depth_sigma_km: float
    time_sigma_s: float
    doubt: str | None


def locate_jointly(members: Group, grid: Grid) -> JointFit | None:
    """Locate some `locatable` observations. Return None if their source is more likely distant, or none."""
    estimates = [member.estimate for member in members]
    with_s = sum(each.has_distance and each.classification.regional >= 0.5 for each in estimates)
    first_arrivals = round(sum(member.first_arrival_probability for member in members))
    if not with_s and first_arrivals < MIN_STATIONS_WITHOUT_S:
        return None
    posterior = octtree.search(members, grid)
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
    elif with_s < 2 and len(members) <= MIN_STATIONS_WITHOUT_S:
        doubt = "with so few S waves, unrelated picks may have been joined"
    depth_sigma_km = math.sqrt(masses @ ((cells.depths_km - depth_km) ** 2 + cells.spans[2] ** 2 / 12))
    time_sigma_s = math.sqrt(masses @ ((lags_s - lag_s) ** 2 + posterior.time_variances_s2))
    time, sigmas = round(grid.first_p_time + lag_s, 3), (round(depth_sigma_km, 1), round(time_sigma_s, 2))
    return JointFit(posterior, coordinates, round(depth_km, 1), time, ellipse, *sigmas, doubt)


def joint_origin(members: Group, found: JointFit, sites: tuple[SiteProbability, ...]) -> Origin:
    arrivals: list[Arrival] = []
    distances = []
    for member in members:
        signal, station = member.signal, member.station
        km, backazimuth_deg = distance_and_azimuth(member.coordinates, found.coordinates)
        azimuth_deg = distance_and_azimuth(found.coordinates, member.coordinates).azimuth_deg
        arrivals += arrivals_of(signal, station, found.time, found.depth_km, km, azimuth_deg, backazimuth_deg)
        distances.append(StationDistance(signal, station, math.hypot(km, found.depth_km)))
    origin = Origin(
        derived_id(members[0].signal.p.id, "joint-origin"),
        found.time,
        found.coordinates.latitude,
        found.coordinates.longitude,
        found.depth_km,
        tuple(arrivals),
        len(members),
        found.ellipse,
        time_sigma_s=found.time_sigma_s,
        depth_sigma_km=found.depth_sigma_km,
        doubt=found.doubt,
        sites=sites,
    )
    return with_magnitudes(origin, distances)


def _around_peak(posterior: Posterior) -> Indices:
    """Return the cells nearest to the likeliest epicentre, which a mean shift finds from the densest cell."""
    positions, masses = posterior.cells.positions, posterior.masses
    nearest = np.array([posterior.densities.argmax()])
    for _ in range(3):
        order = np.argsort(-(positions[:, nearest] @ masses[nearest]) @ positions)
        nearest = order[: np.cumsum(masses[order]).searchsorted(PEAK_PROBABILITY) + 1]
    return nearest


def _ellipse(offsets_km: Floats, areas_km2: Floats, masses: Floats) -> Ellipse:
    """Return the 90% ellipse. Its shape comes from the cells inside it, so a far tail cannot distort it."""
    weights = masses
    for _ in range(2):
        covariance = offsets_km * weights @ offsets_km.T + np.eye(2) * (weights @ areas_km2) / 12
        inverse = np.linalg.inv(covariance)
        squares = (offsets_km * (inverse @ offsets_km)).sum(axis=0) + np.trace(inverse) * areas_km2 / 12
        order = np.argsort(squares)
        edge = squares[order[np.cumsum(masses[order]).searchsorted(CONFIDENCE_LEVEL)]]
        weights = masses * (squares <= edge)
    return from_covariance(covariance * edge / (-2 * math.log(1 - CONFIDENCE_LEVEL)))
