"""Our picks, amplitudes and origins as objects of SeisComP's data model."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from scpt.earth.geodesy import KM_PER_DEGREE
from scpt.formats import comments
from scpt.formats.seiscomp.markup import Fields, Record, moment, quantity
from scpt.model.events import (
    SIGMAS_IN_90_PERCENT,
    Alert,
    Amplitude,
    Arrival,
    Ellipse,
    Event,
    Magnitude,
    Origin,
    Pick,
    Stage,
)

OWN_PREFIX = "scpt."
"""Every id that the modules make begins with this."""
WOOD_ANDERSON_MM_PER_NM = Decimal("0.00208")
"""SeisComP's ML amplitudes are in mm on a Wood–Anderson of gain 2080; ours are in nm at gain 1."""
CLIPPED_ML = "ML_clipped"
"""The type of a clipped amplitude, as scmag would make a magnitude of any of the type ML."""
OWN_AMPLITUDE = "scpt_"
"""The prefix of amplitude types that SeisComP's modules should ignore."""


class Solution(NamedTuple):
    """An origin with coordinates, and the alert that it stands for, if any."""

    origin: Origin
    alert: Alert | None = None
    withdrawn: bool = False
    """True if its alert was withdrawn, or its event no longer has it."""


def solutions(event: Event) -> list[Solution]:
    every = [*map(Solution, event.origins), *(Solution(a.origin, a, a.withdrawn) for a in event.alerts)]
    return [solution for solution in every if comments.is_placed(solution.origin)]


def of_pick(pick: Pick, rejected: bool = False) -> Record:
    bearing = pick.bearing
    fields = {
        "@publicID": pick.id,
        "time": {"value": moment(pick.time), "uncertainty": pick.time_sigma_s},
        "waveformID": _stream(pick),
        "methodID": pick.method or None,
        "horizontalSlowness": bearing and quantity(bearing.slowness_s_deg, bearing.slowness_sigma_s_deg),
        "backazimuth": bearing and quantity(bearing.backazimuth_deg, bearing.backazimuth_sigma_deg),
        "phaseHint": pick.phase,
        "polarity": pick.polarity,
        "evaluationMode": "manual" if pick.manual else "automatic",
        "evaluationStatus": "rejected" if rejected else "reviewed" if pick.manual else "preliminary",
    }
    return Record("Pick", pick.id, fields, comment_records(comments.of_pick(pick)))


def of_amplitude(amplitude: Amplitude) -> Record:
    is_ml = amplitude.type == "ML"
    scaled = is_ml and amplitude.unit == "nm"
    exact = Decimal(repr(float(amplitude.value)))
    fields = {
        "@publicID": amplitude.id,
        "type": CLIPPED_ML if is_ml and amplitude.clipped else amplitude.type,
        "amplitude": {"value": exact * WOOD_ANDERSON_MM_PER_NM if scaled else amplitude.value},
        "timeWindow": {"reference": moment(amplitude.time), "begin": 0, "end": 0},
        "period": quantity(amplitude.period_s),
        "snr": amplitude.snr,
        "unit": "mm" if scaled else amplitude.unit or None,
        "pickID": amplitude.pick_id,
        "waveformID": _stream(amplitude),
        "evaluationMode": "automatic",
    }
    return Record("Amplitude", amplitude.id, fields, comment_records(comments.of_amplitude(amplitude)))


def of_solution(solution: Solution, amplitudes: Mapping[str, Amplitude]) -> Record:
    origin, alert = solution.origin, solution.alert
    north_km, east_km = _sigmas_km(origin)
    fields = {
        "@publicID": origin.id,
        "time": {"value": moment(origin.time), "uncertainty": origin.time_sigma_s},
        "latitude": quantity(origin.latitude, north_km),
        "longitude": quantity(origin.longitude, east_km),
        "depth": quantity(origin.depth_km, origin.depth_sigma_km),
        "depthType": "operator assigned",
        "epicenterFixed": True if alert else None,
        "methodID": "scpt-site" if alert else "scpt",
        "quality": _quality(origin),
        "uncertainty": origin.ellipse and _uncertainty(origin.ellipse),
        "evaluationMode": "manual" if origin.manual else "automatic",
        "evaluationStatus": _status(solution),
    }
    texts = comments.of_alert(alert) if alert else comments.of_origin(origin)
    # One station's origin lies exactly in the direction of its P, which therefore has no residual.
    aimed = origin.arrivals[:1] if origin.station_count == 1 and not alert else ()
    children = [*comment_records(texts), *(_arrival(each, each in aimed) for each in origin.arrivals)]
    for magnitude in origin.magnitudes:
        children += _magnitudes(magnitude, origin, amplitudes)
    return Record("Origin", origin.id, fields, tuple(children))


def comment_records(texts: dict[str, str]) -> tuple[Record, ...]:
    return tuple(Record("Comment", name, {"text": text, "id": name}) for name, text in texts.items())


def own_picks(event: Event) -> Iterator[Pick]:
    """Leave out other authors' picks: under the same id, our copy would replace the original."""
    return (pick for pick in event.picks if pick.stage is not Stage.FOREIGN)


def _stream(item: Pick | Amplitude) -> Fields:
    names = "@networkCode", "@stationCode", "@locationCode", "@channelCode"
    return dict(zip(names, (*item.sensor[:3], item.channel), strict=True))


def _degrees(distance_km: float | None) -> float | None:
    return None if distance_km is None else distance_km / KM_PER_DEGREE


def _status(solution: Solution) -> str | None:
    """Of equal origins scevent prefers the latest, so other candidate sites are only `reported`."""
    if solution.withdrawn:
        return "rejected"
    if solution.origin.manual:
        return "reviewed"
    return "reported" if solution.alert and solution.alert.rank > 1 else None


def _uncertainty(ellipse: Ellipse) -> Fields:
    return {
        "minHorizontalUncertainty": ellipse.minor_km,
        "maxHorizontalUncertainty": ellipse.major_km,
        "azimuthMaxHorizontalUncertainty": ellipse.azimuth_deg,
        "preferredDescription": "uncertainty ellipse",
    }


def _sigmas_km(origin: Origin) -> tuple[float | None, float | None]:
    """Return the standard deviations to the north and to the east, which are what scolv shows."""
    if not (ellipse := origin.ellipse):
        return None, None
    major, minor = (axis / SIGMAS_IN_90_PERCENT for axis in (ellipse.major_km, ellipse.minor_km))
    cos, sin = math.cos(math.radians(ellipse.azimuth_deg)), math.sin(math.radians(ellipse.azimuth_deg))
    return math.hypot(major * cos, minor * sin), math.hypot(major * sin, minor * cos)


def _quality(origin: Origin) -> Fields:
    arrivals = origin.arrivals
    residuals = [arrival.time_residual_s for arrival in arrivals if arrival.time_residual_s is not None]
    distances = [arrival.distance_km for arrival in arrivals if arrival.distance_km is not None]
    azimuths = sorted(arrival.azimuth_deg % 360 for arrival in arrivals if arrival.azimuth_deg is not None)
    following = azimuths[1:] + [first + 360 for first in azimuths[:1]]
    return {
        "associatedPhaseCount": len(arrivals),
        "usedPhaseCount": len(arrivals),
        "associatedStationCount": origin.station_count,
        "usedStationCount": origin.station_count,
        "standardError": math.hypot(*residuals) / math.sqrt(len(residuals)) if residuals else None,
        "azimuthalGap": max((b - a for a, b in zip(azimuths, following, strict=True)), default=None),
        "maximumDistance": _degrees(max(distances, default=None)),
        "minimumDistance": _degrees(min(distances, default=None)),
    }


def _arrival(arrival: Arrival, gives_direction: bool) -> Record:
    fields = {
        "pickID": arrival.pick_id,
        "phase": arrival.phase,
        "azimuth": arrival.azimuth_deg,
        "distance": _degrees(arrival.distance_km),
        "timeResidual": arrival.time_residual_s,
        "backazimuthResidual": arrival.backazimuth_residual_deg,
        "timeUsed": True,
        "horizontalSlownessUsed": False,
        "backazimuthUsed": gives_direction or arrival.backazimuth_residual_deg is not None,
        "weight": 1,
    }
    return Record("Arrival", arrival.pick_id, fields)


def _magnitudes(
    magnitude: Magnitude, origin: Origin, amplitudes: Mapping[str, Amplitude]
) -> Iterator[Record]:
    """Yield the station magnitudes, and then the magnitude that they make up."""
    contributions = []
    measured = zip(magnitude.amplitude_ids, magnitude.station_values, strict=False)
    for number, (source, value) in enumerate(measured):
        name = f"{magnitude.id}.station{number}"
        fields: Fields = {"@publicID": name, "magnitude": quantity(value), "type": magnitude.type}
        fields["amplitudeID"] = source
        fields["waveformID"] = _stream(amplitudes[source]) if source in amplitudes else None
        yield Record("StationMagnitude", name, fields)
        contribution = {"stationMagnitudeID": name, "residual": value - magnitude.value, "weight": 1}
        contributions.append(Record("StationMagnitudeContribution", name, contribution))
    fields = {
        "@publicID": magnitude.id,
        "magnitude": quantity(magnitude.value),
        "type": magnitude.type,
        "stationCount": len(contributions),
        "evaluationStatus": "reviewed" if origin.manual else "preliminary" if magnitude.provisional else None,
    }
    details = comment_records(comments.of_magnitude(magnitude, origin))
    yield Record("Magnitude", magnitude.id, fields, (*details, *contributions))
