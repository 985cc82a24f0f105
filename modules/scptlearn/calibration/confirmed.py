"""Remeasures the alerts that an officer has confirmed, from their waveforms in the database.

The stored direction cannot be learned from, as it already includes the calibration of that day.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from scpt.config.settings import Configuration, StationSettings
from scpt.earth.expectation import can_expect, expect
from scpt.earth.travel_times import load_model
from scpt.model.events import Alert, Event, Pick, by_id
from scpt.model.sensors import Sensor, SensorId, Setup
from scpt.model.waveforms import Block
from scptlearn.calibration.known_events import KnownEvent, Measurement, expected_from_coordinates
from scptlearn.calibration.replay import measure_again
from scptrun.event_waveform import EventWaveform

_NARROW_DEG = 5.0  # the centre of a site with at most this half width counts as its events' epicentre


class ConfirmedAlerts(Protocol):
    """What calibration needs of the desk's database."""

    def confirmed_alerts(self) -> list[tuple[Event, Alert]]: ...

    def event_waveform(self, pick_id: str) -> EventWaveform | None: ...


OpenDatabase = Callable[[Path], AbstractContextManager[ConfirmedAlerts]]


def confirmed_measurements(
    path: Path, open_database: OpenDatabase, configuration: Configuration, window: tuple[float, float]
) -> tuple[dict[SensorId, list[Measurement]], list[str]]:
    """Return the measurements by sensor, and remarks on the alerts that give none."""
    found = defaultdict(list)
    lost: Counter[str] = Counter()
    with open_database(path) as database:
        alerts = [each for each in database.confirmed_alerts() if window[0] <= each[0].time < window[1]]
        for event, alert in alerts:
            pick = by_id(event.picks)[alert.origin.arrivals[0].pick_id]
            settings = configuration.station(alert.sensor.network, alert.sensor.station)
            if (known := _known(alert, pick, settings)) is None:
                lost["their site is not in the configuration"] += 1
            elif (waveform := database.event_waveform(pick.id)) is None:
                lost["the database no longer holds their waveforms"] += 1
            elif measurement := measure_again(_block(waveform, pick), pick, known, settings):
                found[alert.sensor].append(replace(measurement, setup=Setup(waveform.rotation)))
            else:
                lost["their waveforms are too short"] += 1
    if not alerts:
        return {}, [f"{path} holds no confirmed alert, so there is nothing to learn from it"]
    return dict(found), [f"{path}: confirmed alerts skipped because {why}: {n}" for why, n in lost.items()]


def merged(catalogued: list[Measurement], confirmed: list[Measurement]) -> list[Measurement]:
    """Return both in order of time, each signal once. The catalogue's epicentre overrides the site's."""
    kept = {round(one.pick.time, 1): one for one in catalogued}
    for one in confirmed:
        twin = kept.setdefault(round(one.pick.time, 1), one)
        kept[round(one.pick.time, 1)] = replace(twin, known=replace(twin.known, site_id=one.known.site_id))
    return [kept[time] for time in sorted(kept)]


def _known(alert: Alert, pick: Pick, settings: StationSettings) -> KnownEvent | None:
    site, coordinates = next((one for one in settings.sites if one.id == alert.site_id), None), pick.station
    if site is None or not can_expect(site, coordinates):
        return None
    model = load_model(settings.velocity_model)
    centre = expected_from_coordinates(site, coordinates, model)
    exact = centre is not None and centre.half_angle_deg <= _NARROW_DEG
    centre = centre or expect(site, coordinates, model)
    path = centre.backazimuth_deg, centre.distance_km, site.depth_km
    return KnownEvent(pick.time, 1.0, *path, site_id=site.id, exact=exact)


def _block(waveform: EventWaveform, pick: Pick) -> Block:
    rate_hz = waveform.rate_hz
    sensor = Sensor(pick.sensor, rate_hz, pick.channel, pick.channel, waveform.oriented, pick.station)
    first = round(waveform.start * rate_hz)
    return Block(sensor, first, waveform.motion, round(waveform.start - first / rate_hz, 3))
