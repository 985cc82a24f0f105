"""Reads the signals that nothing explains: located, with no match, and at no site or dismissed."""

from collections import defaultdict
from collections.abc import Container, Iterator
from typing import NamedTuple

from scpt.config.settings import Configuration
from scpt.config.templates import Template
from scpt.model.events import Event, Pick
from scpt.model.sensors import SensorId
from scptdesk.database.connection import EXERCISE_ID, Database, from_json
from scptdesk.incidents.assessment import magnitude_of
from scptlearn.calibration.known_events import KnownEvent
from scptlearn.calibration.templates.cutting import cut, past_event

MAX_READ, MAX_OF_SENSOR, MAX_COMPARED = 3000, 300, 1000
"""Of so many latest events, so many are compared at one sensor, and so many at all sensors."""
_SIGMAS_IN_ELLIPSE = 2.146
_SHARE_OF_DISTANCE = 0.15  # the error of an origin that has no ellipse

_UNEXPLAINED = (
    f"SELECT body FROM events WHERE notable AND id NOT {EXERCISE_ID} AND NOT EXISTS "
    "(SELECT 1 FROM alerts CROSS JOIN incidents ON incidents.number = incident "
    "WHERE event_id = events.id AND status NOT IN ('dismissed', 'withdrawn')) ORDER BY time DESC LIMIT ?"
)


class Located(NamedTuple):
    """A P pick, and where its event's origin lies from its station."""

    pick: Pick
    known: KnownEvent


def unexplained(database: Database, but: Container[str]) -> list[list[Located]]:
    """Return the latest signals of each sensor, the busiest first. An event counts at its nearest station."""
    by_sensor: dict[SensorId, list[Located]] = defaultdict(list)
    for (body,) in database.execute(_UNEXPLAINED, MAX_READ):
        event = from_json(Event, body)
        if not any(pick.match or pick.id in but for pick in event.picks):
            stored = (each for each in located(database, event) if _has_waveform(database, each.pick))
            if nearest := next(stored, None):
                by_sensor[nearest.pick.sensor].append(nearest)
    chosen, room = [], MAX_COMPARED
    for signals in sorted(by_sensor.values(), key=len, reverse=True):
        chosen.append(signals[: min(MAX_OF_SENSOR, room)])
        room -= len(chosen[-1])
    return list(filter(None, chosen))


def located(database: Database, event: Event) -> Iterator[Located]:
    """Yield an event's automatic P picks that have an S, the nearest first."""
    if not event.origins:
        return
    origin, picks = event.origins[0], {pick.id: pick for pick in event.picks if pick.readings}
    for pick_id, backazimuth_deg, distance_km in database.execute(
        "SELECT pick_id, backazimuth_deg, distance_km FROM signals "
        "WHERE event_id = ? AND distance_km > 0 AND backazimuth_deg IS NOT NULL ORDER BY distance_km",
        event.id,
    ):
        if pick := picks.get(pick_id):
            ellipse = origin.ellipse
            spread_km = ellipse.major_km / _SIGMAS_IN_ELLIPSE if ellipse else _SHARE_OF_DISTANCE * distance_km
            path = backazimuth_deg, distance_km, origin.depth_km
            yield Located(
                pick, KnownEvent(pick.time, 1.0, *path, ml=magnitude_of(event), spread_km=spread_km)
            )


def template_of(database: Database, signal: Located, configuration: Configuration) -> Template | None:
    pick, known = signal
    if (waveform := database.event_waveform(pick.id)) is None:
        return None
    event = past_event(pick, known, configuration.station(*pick.sensor[:2]))
    return cut([waveform.block(pick.sensor, pick.station)], event, pick)


def _has_waveform(database: Database, pick: Pick) -> bool:
    return bool(database.value("SELECT 1 FROM cuts WHERE pick_id = ?", pick.id))
