"""Alerts that an officer has confirmed, measured again from the waveforms in the store.

What the store says of their direction had the calibration of that day in it, so it cannot be learned from.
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
from scptlearn.calibration.known import Known, Observation
from scptlearn.calibration.listening import measure_again
from scptrun.event_waveform import EventWaveform

_NARROW_DEG = 5.0  # half the width of a site whose middle can stand for its events


class ConfirmedAlerts(Protocol):
    """What calibration needs of the desk's database."""

    def confirmed_alerts(self) -> list[tuple[Event, Alert]]: ...

    def cut(self, pick_id: str) -> EventWaveform | None: ...


OpenDatabase = Callable[[Path], AbstractContextManager[ConfirmedAlerts]]


def confirmed_observations(
    path: Path, open_database: OpenDatabase, configuration: Configuration, window: tuple[float, float]
) -> tuple[dict[SensorId, list[Observation]], list[str]]:
    """Return the observations by sensor, and remarks on the alerts that give none."""
    found = defaultdict(list)
    lost: Counter[str] = Counter()
    with open_database(path) as store:
        alerts = [each for each in store.confirmed_alerts() if window[0] <= each[0].time < window[1]]
        for event, alert in alerts:
            pick = by_id(event.picks)[alert.origin.arrivals[0].pick_id]
            settings = configuration.station(alert.sensor.network, alert.sensor.station)
            if (known := _known(alert, pick, settings)) is None:
                lost["their site is not in the configuration"] += 1
            elif (cut := store.cut(pick.id)) is None:
                lost["the store no longer holds their waveforms"] += 1
            elif observation := measure_again(_block(cut, pick), pick, known, settings):
                found[alert.sensor].append(replace(observation, setup=Setup(cut.rotation)))
            else:
                lost["their waveforms are too short"] += 1
    remarks = [f"{path}: confirmed alerts left out because {cause}: {count}" for cause, count in lost.items()]
    return dict(found), remarks if alerts else [
        f"{path} holds no confirmed alert, so there is nothing to learn from it"
    ]


def joined(catalogued: list[Observation], confirmed: list[Observation]) -> list[Observation]:
    """Return both in order of time, each signal once. A catalogue knows the place better than a site does."""
    kept = {round(one.pick.time, 1): one for one in catalogued}
    for one in confirmed:
        twin = kept.setdefault(round(one.pick.time, 1), one)
        kept[round(one.pick.time, 1)] = replace(twin, known=replace(twin.known, site_id=one.known.site_id))
    return [kept[time] for time in sorted(kept)]


def _known(alert: Alert, pick: Pick, settings: StationSettings) -> Known | None:
    site, coordinates = next((one for one in settings.sites if one.id == alert.site_id), None), pick.station
    if site is None or not can_expect(site, coordinates):
        return None
    placed = replace(site, backazimuth_deg=None, s_minus_p_s=None)
    has_coordinates = can_expect(placed, coordinates)
    middle = expect(placed if has_coordinates else site, coordinates, load_model(settings.velocity_model))
    exact = has_coordinates and middle.half_angle_deg <= _NARROW_DEG
    return Known(
        pick.time, 1.0, middle.backazimuth_deg, middle.distance_km, site.depth_km, None, None, site.id, exact
    )


def _block(cut: EventWaveform, pick: Pick) -> Block:
    sensor = Sensor(pick.sensor, cut.rate_hz, pick.channel, pick.channel, cut.oriented, pick.station)
    first = round(cut.start * cut.rate_hz)
    return Block(sensor, first, cut.motion, round(cut.start - first / cut.rate_hz, 3))
