"""Chooses the sensor that speaks for a station, so that a station with several raises one alert."""

from scpt.model.sensors import SensorId
from scpt.model.versions import weight_of
from scptloc.observation import Codes, Group, Observation

_BANDS = "HCFBEDGSM"
"""SEED's band codes, best first: broadband before short-period, and then the faster."""
_ACCELEROMETERS = "NGL"
"""SEED's instrument codes. L, for a low gain, is often an accelerometer, and is used like one."""


def alerting(group: Group) -> list[Observation]:
    """Return, for each station that alerts, its best velocity sensor or, if that clips, its accelerometer.

    A sensor that has no alert, or only one without a distance, comes last: it may have a gap or be broken.
    """
    best: dict[Codes, Observation] = {}
    for member in sorted((each for each in group if each.signal.alerts), key=_precedence):
        best.setdefault(member.station_codes, member)
    return [member for member in group if best.get(member.station_codes) is member]


def _precedence(member: Observation) -> tuple[int, bool, bool, int, SensorId]:
    sensor = member.signal.p.sensor
    is_clipped = any(amplitude.clipped for amplitude in member.signal.amplitudes)
    is_accelerometer = len(sensor.band) > 1 and sensor.band[1] in _ACCELEROMETERS
    band = (_BANDS + sensor.band[:1]).index(sensor.band[:1])
    return -weight_of(member.signal.alerts), is_clipped, is_accelerometer != is_clipped, band, sensor
