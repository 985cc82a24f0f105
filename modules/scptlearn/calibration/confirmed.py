"""Remeasures the alerts that an officer has confirmed and the events that an analyst has reviewed.

The stored direction cannot be learned from, as it already includes the calibration of that day.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Protocol

from scpt.config.settings import Configuration, StationSettings
from scpt.earth.expectation import can_expect, expect
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import load_model
from scpt.model.events import SIGMAS_IN_90_PERCENT, Alert, Event, EventType, Origin, PastEvent, Pick, by_id
from scpt.model.sensors import Coordinates, SensorId, Setup
from scptlearn.calibration.known_events import KnownEvent, KnownEvents, Measurement, expected_from_coordinates
from scptlearn.calibration.replay import measure_again
from scptrun.event_waveform import EventWaveform

_NARROW_DEG = 5.0  # the centre of a site with at most this half width counts as its events' epicentre
_MIN_SPREAD_KM = 1.0
_MIN_STATIONS = 3  # the distances from two leave two places, between which only their directions decide


class ConfirmedAlerts(Protocol):
    """What calibration needs of the desk's database."""

    def confirmed_alerts(self) -> list[tuple[Event, Alert]]: ...

    def reviewed_events(self) -> list[Event]: ...

    def kept_signals(self) -> list[tuple[Pick, PastEvent]]: ...

    def event_waveform(self, pick_id: str) -> EventWaveform | None: ...


OpenDatabase = Callable[[Path], AbstractContextManager[ConfirmedAlerts]]


class Lesson(NamedTuple):
    """A P pick, and what people have found of its source. That is None for a site that is not known."""

    pick: Pick
    known: KnownEvent | None
    kind: str
    magnitude: float | None = None
    """The stations' own ML, which a template can pass on but no correction can learn from."""


def confirmed_measurements(
    path: Path, open_database: OpenDatabase, configuration: Configuration, window: tuple[float, float]
) -> tuple[dict[SensorId, list[Measurement]], list[str]]:
    """Return the measurements by sensor, and remarks on the alerts and reviews that give none."""
    found = defaultdict(list)
    lost: Counter[tuple[str, str]] = Counter()
    with open_database(path) as database:
        lessons = [
            one for one in lessons_of(database, configuration) if window[0] <= one.pick.time < window[1]
        ]
        for pick, known, kind, _ in lessons:
            settings = configuration.station(pick.sensor.network, pick.sensor.station)
            if known is None:
                lost[kind, "their site is not in the configuration"] += 1
            elif (waveform := database.event_waveform(pick.id)) is None:
                lost[kind, "the database no longer holds their waveforms"] += 1
            elif measurement := measure_again(
                waveform.block(pick.sensor, pick.station), pick, known, settings
            ):
                found[pick.sensor].append(replace(measurement, setup=Setup(waveform.rotation)))
            else:
                lost[kind, "their waveforms are too short"] += 1
    if not lessons:
        return {}, [
            f"{path} holds no confirmed alert or located review, so there is nothing to learn from it"
        ]
    return dict(found), [f"{path}: {kind} skipped because {why}: {n}" for (kind, why), n in lost.items()]


def merged(catalogued: list[Measurement], confirmed: list[Measurement]) -> list[Measurement]:
    """Return both in order of time, each signal once. The catalogue's epicentre overrides the desk's."""
    kept, added = {one.known: one for one in catalogued}, []
    listed = KnownEvents(kept)
    for one in confirmed:
        if (known := listed.at(one.pick.time)) is None:
            added.append(one)
            continue
        kind = known.type if one.known.type == "undecided" else one.known.type
        kept[known] = replace(kept[known], known=replace(known, site_id=one.known.site_id, type=kind))
    return sorted([*kept.values(), *added], key=lambda one: one.pick.time)


def lessons_of(database: ConfirmedAlerts, configuration: Configuration) -> list[Lesson]:
    """Return one for each sensor of an event, in order of time. The analyst's P replaces the alert's."""
    lessons = {
        (event.id, pick.sensor): Lesson(pick, known, "reviewed signals", _ml(event.origins[0]))
        for event in database.reviewed_events()
        for pick, known in _relocated(event)
    }
    for event, alert in database.confirmed_alerts():
        manual = (one for one in event.picks if one.manual and one.is_first_arrival)
        automatic = by_id(event.picks)[alert.origin.arrivals[0].pick_id]
        pick = next((one for one in manual if one.sensor == alert.sensor), automatic)
        known = _known(alert, pick, configuration.station(alert.sensor.network, alert.sensor.station))
        reviewed = lessons.get((event.id, pick.sensor), Lesson(pick, None, "")).known
        if reviewed and (reviewed.exact or known is None):
            known = replace(reviewed, site_id=known.site_id if known else None)
        known = known and replace(known, type=_given_type(event))
        lessons[event.id, pick.sensor] = Lesson(pick, known, "confirmed alerts", _ml(alert.origin))
    taught = {one.pick.id for one in lessons.values()}
    for pick, past in (one for one in database.kept_signals() if one[0].id not in taught):
        known = KnownEvent(pick.time, 1.0, *past.place, past.depth_km, site_id=past.site_id, exact=False)
        known = replace(known, spread_km=past.spread_km)
        lessons[pick.id, pick.sensor] = Lesson(pick, known, "signals of proposed sources", past.magnitude)
    return sorted(lessons.values(), key=lambda one: one.pick.time)


def _ml(origin: Origin) -> float | None:
    return origin.magnitude.value if origin.magnitude and not origin.magnitude.provisional else None


def _given_type(event: Event) -> EventType:
    """Return the type that a person gave. To learn from scpt's own would only entrench it."""
    return "undecided" if event.typed_by is None else event.type or "undecided"


def _relocated(event: Event) -> Iterator[tuple[Pick, KnownEvent]]:
    """Yield each manual P with the manual origin as its station sees it.

    The origin is `exact` for a station only where the times at others fix it better than any direction can.
    Otherwise it rests on the station's own direction and S−P, which it therefore cannot correct. Its
    magnitude is the stations' own too, and is left out.
    """
    origin = next((one for one in event.origins if one.manual), None)
    if origin is None or origin.latitude is None or origin.longitude is None:
        return
    epicentre = Coordinates(origin.latitude, origin.longitude)
    is_joint = origin.station_count >= _MIN_STATIONS and not origin.doubt
    error_km = origin.ellipse.major_km if origin.ellipse and is_joint else math.inf
    for pick in event.picks:
        if pick.manual and pick.is_first_arrival and pick.station:
            distance_km, backazimuth_deg = distance_and_azimuth(pick.station, epicentre)
            exact = error_km <= distance_km * math.tan(math.radians(_NARROW_DEG))
            path = backazimuth_deg, distance_km, origin.depth_km
            known = KnownEvent(pick.time, 1.0, *path, epicentre, exact=exact, type=_given_type(event))
            major_km = origin.ellipse.major_km if origin.ellipse else distance_km
            yield pick, replace(known, spread_km=max(major_km / SIGMAS_IN_90_PERCENT, _MIN_SPREAD_KM))


def _known(alert: Alert, pick: Pick, settings: StationSettings) -> KnownEvent | None:
    site, coordinates = next((one for one in settings.sites if one.id == alert.site_id), None), pick.station
    if site is None or not can_expect(site, coordinates):
        return None
    model = load_model(settings.velocity_model)
    centre = expected_from_coordinates(site, coordinates, model)
    exact = centre is not None and centre.half_angle_deg <= _NARROW_DEG
    centre = centre or expect(site, coordinates, model)
    path = centre.backazimuth_deg, centre.distance_km, site.depth_km
    spread_km = max(site.radius_km / 2, _MIN_SPREAD_KM)
    return KnownEvent(pick.time, 1.0, *path, site_id=site.id, exact=exact, spread_km=spread_km)
