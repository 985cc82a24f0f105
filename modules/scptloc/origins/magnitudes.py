"""An origin's local magnitude, and the lower bound that is given where the record clips or ML saturates."""

from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

from scpt.model.copying import replace
from scpt.model.events import Amplitude, Magnitude, Origin
from scpt.model.ids import derived_id
from scptloc.signals.merging import MergedSignal
from scptloc.signals.station import Station

SATURATING_ML = 6.0
"""From about here the rupture lasts several times the Wood–Anderson's period of 0.8 s. The peak then grows
more slowly than the moment, so ML understates the source."""

_StationValues = list[tuple[Amplitude, float]]


class StationDistance(NamedTuple):
    """A signal, and how far its station is from the hypocentre."""

    signal: MergedSignal
    station: Station
    straight_km: float


def with_magnitudes(origin: Origin, distances: Iterable[StationDistance]) -> Origin:
    """Return the origin with its ML, which is the median over the unclipped stations, and its lower bound."""
    values = _station_values(distances)
    unclipped = [each for each in values if not each[0].clipped]
    bounding = _bounding_values(values, unclipped)
    magnitude = _median_magnitude(origin.id, "ML", unclipped) if unclipped else None
    minimum = _median_magnitude(origin.id, "Mmin", bounding) if bounding else None
    if magnitude is origin.magnitude and minimum is origin.minimum_magnitude:
        return origin
    return replace(origin, magnitude=magnitude, minimum_magnitude=minimum)


def _bounding_values(values: _StationValues, unclipped: _StationValues) -> _StationValues:
    """Return the station values whose median is the lower bound; none if a bound would add nothing to ML.

    A clipped station's true value is at least the one read. So the median over all stations is at most what
    it would have been without clipping, whereas the greatest value would carry one station's scatter.
    """
    if not unclipped or (len(unclipped) < len(values) and _median(values) > _median(unclipped)):
        return values
    return unclipped if _median(unclipped) >= SATURATING_ML else []


def _median(values: _StationValues) -> float:
    return values[0][1] if len(values) == 1 else median(value for _, value in values)


def _median_magnitude(origin_id: str, kind: str, values: _StationValues) -> Magnitude:
    names, own, flat, provisional = [], [], False, False
    for amplitude, value in values:
        names.append(amplitude.id)
        own.append(value)
        flat, provisional = flat or amplitude.flat_response, provisional or amplitude.provisional
    value = round(_median(values), 2)
    return Magnitude(derived_id(origin_id, kind), value, tuple(names), tuple(own), kind, flat, provisional)


def _station_values(distances: Iterable[StationDistance]) -> _StationValues:
    values = []
    for signal, station, hypocentral_km in distances:
        for amplitude in signal.amplitudes:
            if amplitude.type == "ML" and amplitude.value > 0:
                value = station.settings.loc.magnitude_scale.magnitude(amplitude.value, hypocentral_km)
                if value is not None:
                    correction = 0.0 if amplitude.gain_changed else station.calibration.magnitude_correction
                    if attenuation := station.calibration.attenuation:
                        correction += attenuation.at(hypocentral_km)
                    values.append((amplitude, round(value + correction, 2)))
    return values
