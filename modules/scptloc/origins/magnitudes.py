"""An origin's local magnitude, and the lower bound that is given where the record clips or ML saturates."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from scpt.model.events import Amplitude, Magnitude, Origin
from scpt.model.ids import derived_id
from scptloc.signals.merging import MergedSignal
from scptloc.signals.station import Station

SATURATING_ML = 6.0
"""From about here the rupture lasts several times the Wood–Anderson's period of 0.8 s. The peak then grows
more slowly than the moment, so ML understates the source."""

_StationValues = dict[Amplitude, float]


class StationDistance(NamedTuple):
    """A signal, and how far its station is from the hypocentre."""

    signal: MergedSignal
    station: Station
    straight_km: float


def with_magnitudes(origin: Origin, distances: Iterable[StationDistance]) -> Origin:
    """Return the origin with its ML, which is the median over the unclipped stations, and its lower bound."""
    values = dict(_station_values(distances))
    unclipped = {amplitude: value for amplitude, value in values.items() if not amplitude.clipped}
    return replace(
        origin,
        magnitude=_median_magnitude(origin.id, "ML", unclipped),
        minimum_magnitude=_median_magnitude(origin.id, "Mmin", _bounding_values(values, unclipped)),
    )


def _bounding_values(values: _StationValues, unclipped: _StationValues) -> _StationValues:
    """Return the station values whose median is the lower bound; none if a bound would add nothing to ML.

    A clipped station's true value is at least the one read. So the median over all stations is at most what
    it would have been without clipping, whereas the greatest value would carry one station's scatter.
    """
    if not unclipped or median(values.values()) > median(unclipped.values()):
        return values
    return unclipped if median(unclipped.values()) >= SATURATING_ML else {}


def _median_magnitude(origin_id: str, kind: str, values: _StationValues) -> Magnitude | None:
    if not values:
        return None
    return Magnitude(
        derived_id(origin_id, kind),
        round(median(values.values()), 2),
        tuple(amplitude.id for amplitude in values),
        tuple(values.values()),
        kind,
        flat_response=any(amplitude.flat_response for amplitude in values),
        provisional=any(amplitude.provisional for amplitude in values),
    )


def _station_values(distances: Iterable[StationDistance]) -> Iterator[tuple[Amplitude, float]]:
    for signal, station, hypocentral_km in distances:
        for amplitude in signal.amplitudes:
            if amplitude.type == "ML" and amplitude.value > 0:
                value = station.settings.loc.magnitude_scale.magnitude(amplitude.value, hypocentral_km)
                if value is not None:
                    correction = 0.0 if amplitude.gain_changed else station.calibration.magnitude_correction
                    if attenuation := station.calibration.attenuation:
                        correction += attenuation.at(hypocentral_km)
                    yield amplitude, round(value + correction, 2)
