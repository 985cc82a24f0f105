"""The origin that one sensor gives: the peak of its source estimate, with the 90% ellipse."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.templates.recognition import TRUST, is_sharp
from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.model.copying import replace
from scpt.model.events import Bearing, Ellipse, Match, Origin, Stage
from scpt.model.ids import derived_id
from scpt.model.sensors import Coordinates
from scpt.numerics.arrays import Floats
from scptloc.origins import source_type
from scptloc.origins.arrivals import arrivals_of
from scptloc.origins.ellipses import ellipse_around, from_covariance
from scptloc.origins.magnitudes import StationDistance, with_magnitudes
from scptloc.origins.template_type import with_template_type
from scptloc.signals.merging import MergedSignal
from scptloc.signals.station import Station
from scptloc.single_station.hypocentres import MANTLE_DEPTHS_KM, Hypocentres

DOUBT_BELOW = 0.75
"""Any part of the estimate with less probability than this is named in the origin's `doubt`."""
DOUBTFUL_SIGMA_DEG = 25.0
NEAR_STATION_KM = 15.0
"""Within this distance, an epicentre at the station is of use even without a direction."""

_NO_PLACE = "the station has no known place, so there are no coordinates"


class Solution(NamedTuple):
    origin: Origin | None = None
    note: str | None = None
    """Explains why there is no origin, or why it has no coordinates."""
    deep_probability: float = 0.0


class _Epicentre(NamedTuple):
    latitude: float | None = None
    longitude: float | None = None
    ellipse: Ellipse | None = None
    azimuth_deg: float | None = None
    """The azimuth from the source to the station."""
    note: str | None = None


def locate(signal: MergedSignal, station: Station) -> Solution:
    """Locate a signal from what scptazi measured; what a site monitor added has no part in it."""
    p = signal.p
    if p.distant:
        return Solution(note="the P wave of a distant earthquake")
    if p.stage != Stage.FINAL:
        return Solution()
    estimate = SourceEstimate(p)
    if not estimate.is_regional:
        return Solution(note="probably noise, or a later phase of an earlier event")
    if not estimate.has_distance:
        return Solution(note="no S was found, so there is no distance")
    if p.match and is_sharp(p.match):
        return _at_template(signal, station, p.match)
    found = Hypocentres(estimate, station)
    distances_km, depths_km = found.points()
    peak, curves = found.peak, station.model.at(found.peak.depth_km)
    epicentre = _epicentre(p.bearing, station.coordinates, found, distances_km)
    factor, unwatched = station.calibration.distance_factor, signal.unwatched()
    travel_s = curves.time("P", found.distance_km / factor)
    time = round(p.time - travel_s, 3)
    times_s = curves.time("P", distances_km / factor)
    time_sigma_s, depth_sigma_km, distance_sigma_km = _sigmas(
        times_s - travel_s, depths_km - peak.depth_km, distances_km - found.distance_km
    )
    origin = Origin(
        derived_id(p.id, "origin"),
        time,
        epicentre.latitude,
        epicentre.longitude,
        peak.depth_km,
        tuple(arrivals_of(unwatched, station, time, peak.depth_km, found.distance_km, epicentre.azimuth_deg)),
        ellipse=epicentre.ellipse,
        time_sigma_s=time_sigma_s,
        depth_sigma_km=round(math.hypot(depth_sigma_km, 0.2 * peak.depth_km + 1), 2),
        distance_sigma_km=distance_sigma_km,
        doubt="; ".join(_doubts(estimate, found, station)) or None,
    )
    return _solution(origin, unwatched, station, found.distance_km, epicentre.note, found.deep_probability)


def _at_template(signal: MergedSignal, station: Station, match: Match) -> Solution:
    """Put the origin where the matching template's event was."""
    p, past, unwatched = signal.p, match.template, signal.unwatched()
    depth_km, spread_km = round(past.depth_km, 1), match.spread_km
    epicentre = _Epicentre(azimuth_deg=past.backazimuth_deg + 180, note=_NO_PLACE)
    if station.coordinates:
        at = destination(station.coordinates, past.distance_km, past.backazimuth_deg)
        ellipse = from_covariance(np.eye(2) * spread_km**2)
        azimuth_deg = distance_and_azimuth(at, station.coordinates).azimuth_deg
        epicentre = _Epicentre(round(at.latitude, 4), round(at.longitude, 4), ellipse, azimuth_deg)
    curves, read_km = station.model.at(depth_km), past.distance_km / station.calibration.distance_factor
    travel_s = curves.time("P", read_km)
    time = round(p.time - travel_s, 3)
    origin = Origin(
        derived_id(p.id, "origin"),
        time,
        epicentre.latitude,
        epicentre.longitude,
        depth_km,
        tuple(arrivals_of(unwatched, station, time, depth_km, past.distance_km, epicentre.azimuth_deg)),
        ellipse=epicentre.ellipse,
        time_sigma_s=round(math.hypot(curves.time("P", read_km + spread_km) - travel_s, 0.02 * travel_s), 2),
        depth_sigma_km=round(math.hypot(spread_km, 0.2 * depth_km), 2),
        distance_sigma_km=spread_km,
    )
    is_deep = depth_km >= MANTLE_DEPTHS_KM[0]
    return _solution(origin, unwatched, station, past.distance_km, epicentre.note, TRUST if is_deep else 0.0)


def _solution(
    origin: Origin, signal: MergedSignal, station: Station, distance_km: float, note: str | None, deep: float
) -> Solution:
    """Give an origin its magnitudes and its type."""
    origin = with_magnitudes(
        origin, [StationDistance(signal, station, math.hypot(distance_km, origin.depth_km))]
    )
    ratios = source_type.Ratios.of(signal.p, station, distance_km)
    kind, evidence = with_template_type(source_type.decide_type([ratios], origin, deep), [signal.p], origin)
    return Solution(replace(origin, type=kind, type_evidence=evidence), note, deep)


def _sigmas(*errors: Floats) -> list[float]:
    """Return the sigmas of Gaussians with the same 90% ranges. The tails would dominate a true sigma."""
    sizes = abs(np.array(errors))
    sizes.sort()
    return [round(size / 1.645, 2) for size in sizes[:, round(0.9 * sizes.shape[1])].tolist()]


def _doubts(estimate: SourceEstimate, found: Hypocentres, station: Station) -> Iterator[str]:
    kind, bearing = estimate.classification, estimate.bearing
    if kind.regional < DOUBT_BELOW:
        noise = 1 - kind.regional - kind.distant
        yield "it may be a distant earthquake" if kind.distant > noise else "the P may be noise"
    others = [each for each in estimate.s_hypotheses if abs(math.log(each.delay_s / found.delay_s)) > 0.3]
    if sum(each.probability for each in others) > 1 - DOUBT_BELOW:
        km = station.model.at(0.0).distance("S", others[0].delay_s) * station.calibration.distance_factor
        yield f"it may instead be {km:.0f} km away"
    elif estimate.s_seen < DOUBT_BELOW:
        yield "the S is unclear"
    if bearing is None:
        yield "there is no direction"
    elif bearing.backazimuth_sigma_deg > DOUBTFUL_SIGMA_DEG:
        yield f"the direction is uncertain by {bearing.backazimuth_sigma_deg:.0f}°"
    if found.deep_probability > 0.5 and not found.peak.in_zone:
        yield "the depth rests on the shape of the waves alone"


def _epicentre(
    bearing: Bearing | None, station: Coordinates | None, found: Hypocentres, distances_km: Floats
) -> _Epicentre:
    distance_km = found.distance_km
    azimuth_deg = None if bearing is None else bearing.backazimuth_deg + 180
    if station is None:
        return _Epicentre(azimuth_deg=azimuth_deg, note=_NO_PLACE)
    if bearing:
        coordinates = destination(station, distance_km, bearing.backazimuth_deg)
        azimuth_deg = distance_and_azimuth(coordinates, station).azimuth_deg if distance_km else azimuth_deg
    elif distance_km <= NEAR_STATION_KM:
        coordinates, distance_km = station, 0.0
    else:
        return _Epicentre(note="the P gives no usable direction, so there is only a distance")
    along_km, across_km = distances_km * found.cosines - distance_km, distances_km * found.sines
    ellipse = ellipse_around(along_km, across_km, azimuth_deg or 0.0)
    return _Epicentre(round(coordinates.latitude, 4), round(coordinates.longitude, 4), ellipse, azimuth_deg)
