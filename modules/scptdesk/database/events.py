"""Writes events and their alerts. A later version of an event replaces the earlier."""

from collections.abc import Iterable
from dataclasses import replace

from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.collector import LOCATOR, merged
from scpt.model.events import GRADES, Alert, Event, Pick, by_id
from scpt.model.ids import exercise_of, is_exercise
from scpt.model.sensors import Coordinates, station_code
from scpt.model.versions import (
    SAME_SIGNAL_S,
    alert_strength,
    current_picks,
    data_read_s,
    latest_picks,
    latest_versions,
)
from scptdesk.database import incidents, stations
from scptdesk.database.connection import Database, from_json, to_json
from scptdesk.incidents.assessment import magnitude_of
from scptrun.event_waveform import EventWaveform

MAX_EVENT_SPAN_S = 600.0
"""The longest time from an event's first pick to its P at the farthest station."""
_BATCH = 1000  # events in one transaction, so that other writers never wait long


def add_events(database: Database, events: Iterable[Event]) -> None:
    with database.writing():
        for event in events:
            if any(pick.is_first_arrival for pick in event.picks):
                _add(database, event)
        incidents.update(database, database.revision)


def add_waveforms(database: Database, waveforms: Iterable[EventWaveform]) -> None:
    """Store event waveforms. Of two for one signal, the longer is kept."""
    with database.writing():
        for waveform in waveforms:
            pick_id, samples = waveform.pick_id, waveform.motion.shape[1]
            if samples > (database.value("SELECT samples FROM cuts WHERE pick_id = ?", pick_id) or 0):
                row = pick_id, waveform.time, samples, waveform.to_bytes()
                database.execute("REPLACE INTO cuts VALUES (?, ?, ?, ?)", *row)
                database.new_revision()


def index_again(database: Database, event: Event) -> None:
    """Renew what a stored event is searched by, after people have added to it."""
    shown = database.reviewed(event)
    query = "UPDATE events SET time = ?, notable = ?, magnitude = ?, type = ? WHERE id = ?"
    database.execute(query, *_columns(shown), event.id)
    database.execute("DELETE FROM signals WHERE event_id = ?", event.id)
    _store_signals(database, event, shown)


def fill_in_paths(database: Database) -> None:
    """Give the signals that version 1 stored their distances and directions. It can be interrupted."""
    lacking = "SELECT event_id FROM signals INDEXED BY signals_without_path WHERE distance_km < 0 LIMIT ?"
    while rows := database.execute(f"SELECT id FROM events WHERE id IN ({lacking})", _BATCH):
        with database.writing():
            bodies = (database.value("SELECT body FROM events WHERE id = ?", name) for (name,) in rows)
            for body in filter(None, bodies):
                index_again(database, from_json(Event, body))


def p_pick_of(event: Event, alert: Alert) -> Pick | None:
    return by_id(event.picks).get(alert.origin.arrivals[0].pick_id)


def _add(database: Database, event: Event) -> None:
    """Store an event, merged with or replacing those that share a P pick with it."""
    earlier = _sharing_a_signal(database, event)
    if event.author == LOCATOR:
        event = _superseding(event, earlier)
    else:
        event = replace(event, alerts=tuple(a for a in event.alerts if not _is_redundant(database, event, a)))
        for each in earlier:
            event = _with_part(each, event)
    if earlier == [event]:
        return
    for each in earlier:
        # An alert that no new event takes over has changed too: its incident loses it.
        database.execute("UPDATE alerts SET revision = ? WHERE event_id = ?", database.revision + 1, each.id)
        database.execute("DELETE FROM events WHERE id = ?", each.id)
        if each.id != event.id:
            first_pick = next(iter(_signals(each)))
            database.execute("REPLACE INTO former_ids VALUES (?, ?, ?)", each.id, first_pick, each.time)
    _insert(database, event)


def _signals(event: Event) -> dict[str, Pick]:
    """Return the P picks by id. The id of one that was dropped as a duplicate maps to the first."""
    picks = by_id(pick for pick in event.picks if pick.is_first_arrival)
    return picks | {name: next(iter(picks.values())) for name in event.absorbed}


def _sharing_a_signal(database: Database, event: Event) -> list[Event]:
    query = "SELECT event_id FROM signals WHERE pick_id = ?"
    ids = {event.id, *(database.value(query, name) for name in _signals(event))} - {None}
    bodies = (database.value("SELECT body FROM events WHERE id = ?", each) for each in sorted(ids))
    return [from_json(Event, body) for body in bodies if body]


def _with_part(known: Event, part: Event) -> Event:
    """Merge one module's partial result into an event, so that an alert shows even if scptloc is down."""
    if known.author != LOCATOR:
        return merged(known, part)
    known = with_revised_alerts(known, part)
    alerts = [alert for alert in part.alerts if not _has_twin(known, part, alert)]
    picks = latest_picks((*part.picks, *known.picks))
    return replace(known, picks=picks, alerts=(*known.alerts, *alerts)) if alerts else known


def _superseding(event: Event, earlier: list[Event]) -> Event:
    """Keep earlier alerts on the event's signals that it lacks, as someone may have acted on them."""
    for each in earlier:
        event = with_revised_alerts(event, each)
        held = by_id(event.picks)
        for alert in each.alerts:
            if alert.origin.arrivals[0].pick_id in held and not _has_twin(event, each, alert):
                named = {arrival.pick_id for arrival in alert.origin.arrivals} - held.keys()
                picks = latest_picks((*event.picks, *(pick for pick in each.picks if pick.id in named)))
                event = replace(event, picks=picks, alerts=(*event.alerts, alert))
    return event


def _is_redundant(database: Database, part: Event, alert: Alert) -> bool:
    """Tell whether another sensor of the station has an alert as strong; scptloc will choose one."""
    when = _alert_time(part, alert)
    bodies = database.execute(
        "SELECT DISTINCT body FROM events JOIN alerts ON event_id = events.id "
        "WHERE events.time BETWEEN ?1 - ?3 AND ?1 + ?2 AND abs(alerts.time - ?1) <= ?2",
        *(when, SAME_SIGNAL_S, MAX_EVENT_SPAN_S),
    )
    events = (from_json(Event, body) for (body,) in bodies)
    here = [
        other
        for event in events
        if exercise_of(event.id) == exercise_of(part.id)
        for other in event.alerts
        if other.sensor[:2] == alert.sensor[:2] and abs(_alert_time(event, other) - when) <= SAME_SIGNAL_S
    ]
    is_known = any(other.sensor == alert.sensor for other in here)
    return bool(here) and not is_known and alert_strength(here) >= alert_strength(part.alerts)


def _has_twin(event: Event, other: Event, alert: Alert) -> bool:
    """Tell whether an event has the same alert already: one station, one site and one signal."""
    return any(
        (own.site_id, own.sensor[:2]) == (alert.site_id, alert.sensor[:2])
        and abs(_alert_time(event, own) - _alert_time(other, alert)) <= SAME_SIGNAL_S
        for own in event.alerts
    )


def _alert_time(event: Event, alert: Alert) -> float:
    pick = p_pick_of(event, alert)
    return pick.time if pick else event.time


def _insert(database: Database, event: Event) -> None:
    revision = database.new_revision()
    shown = database.reviewed(event)
    database.execute(
        "INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", event.id, *_columns(shown), to_json(event)
    )
    _store_signals(database, event, shown)
    for alert in event.alerts:
        _store_alert(database, event, alert, revision)


def _columns(event: Event) -> tuple[float, bool, float | None, str | None]:
    is_notable = bool(event.origins or event.alerts) or event.reviewed_by is not None
    return event.time, is_notable, magnitude_of(event), event.type


def _store_signals(database: Database, event: Event, shown: Event) -> None:
    """`shown` is the event with its review, whose picks count as its signals too."""
    signals = _signals(event) if shown is event else _signals(shown) | _signals(event)
    for name, pick in signals.items():
        station = station_code(pick.sensor)
        row = name, event.id, station, *_path(shown, pick)
        database.execute("REPLACE INTO signals VALUES (?, ?, ?, ?, ?)", *row)
        if pick.station and not is_exercise(event.id):
            stations.set_coordinates(database, station, pick.station)


def _path(event: Event, pick: Pick) -> tuple[float | None, float | None]:
    """Return the distance and the back-azimuth of the preferred origin, or as much as was measured."""
    backazimuth_deg = pick.bearing.backazimuth_deg if pick.bearing else None
    for origin in event.origins[:1]:
        if pick.station and origin.latitude is not None and origin.longitude is not None:
            return distance_and_azimuth(pick.station, Coordinates(origin.latitude, origin.longitude))
        return next((a.distance_km for a in origin.arrivals if a.pick_id == pick.id), None), backazimuth_deg
    return None, backazimuth_deg


def _store_alert(database: Database, event: Event, alert: Alert, revision: int) -> None:
    """Bring an alert's rows up to date."""
    when, sensor = _alert_time(event, alert), str(alert.sensor)
    if not database.value("SELECT 1 FROM alerts WHERE id = ?", alert.id):
        _take_over_row(database, alert, when)
    origin, grade = alert.origin, GRADES.index(alert.grade)
    before = database.execute(
        "SELECT max(grade, coalesce(highest_grade, 0)), withdrawn FROM alerts "
        "LEFT JOIN estimates ON alert = number WHERE id = ?",
        alert.id,
    )
    highest_grade, was_withdrawn = before[0] if before else (grade, False)
    reinstated = bool(was_withdrawn) and not alert.withdrawn
    database.execute(
        "INSERT INTO alerts (id, event_id, site_id, site_name, sensor, time, grade, rank, magnitude, "
        "revision, raised) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?10) "
        "ON CONFLICT (id) DO UPDATE SET "
        "event_id = ?2, site_name = ?4, sensor = ?5, time = ?6, grade = ?7, rank = ?8, magnitude = ?9, "
        "revision = ?10, raised = CASE WHEN grade < ?7 OR ?11 THEN ?10 ELSE raised END, "
        "seen = 0",
        *(alert.id, event.id, alert.site_id, alert.site_name or alert.site_id, sensor, when),
        *(grade, alert.rank, origin.magnitude and origin.magnitude.value, revision),
        reinstated,
    )
    database.execute(
        "REPLACE INTO estimates SELECT number, ?, ?, ?, ?, ? FROM alerts WHERE id = ?",
        *(alert.probability, alert.withdrawn, max(grade, highest_grade)),
        origin.minimum_magnitude and origin.minimum_magnitude.value,
        any(magnitude.provisional for magnitude in origin.magnitudes),
        alert.id,
    )


def _take_over_row(database: Database, alert: Alert, when: float) -> None:
    """The same alert may have had another id. Take over its row, to keep its verdict and notifications."""
    orphans = database.execute(
        "SELECT number, id FROM alerts "
        "WHERE site_id = ? AND time BETWEEN ? AND ? AND instr(sensor, ?) = 1 AND +event_id IS NULL",
        *(alert.site_id, when - SAME_SIGNAL_S, when + SAME_SIGNAL_S, f"{station_code(alert.sensor)}."),
    )
    if numbers := [number for number, name in orphans if exercise_of(name) == exercise_of(alert.id)]:
        database.execute("UPDATE alerts SET id = ? WHERE number = ?", alert.id, min(numbers))


def with_revised_alerts(event: Event, other: Event) -> Event:
    """Return the event with each alert replaced by the other's version, if that used more data.

    So a stored alert is at its latest version, whether scptmon or scptloc sends that first.
    """
    offered = by_id(other.alerts)
    alerts = tuple(_revised(alert, offered.get(alert.id, alert)) for alert in event.alerts)
    if alerts == event.alerts:
        return event
    origins = (*event.origins, *(alert.origin for alert in alerts))
    used = {arrival.pick_id for origin in origins for arrival in origin.arrivals}
    used.update(name for origin in origins for each in origin.magnitudes for name in each.amplitude_ids)
    signals = {pick.id for pick in event.picks if pick.is_first_arrival}
    picks = [pick for pick in (*other.picks, *event.picks) if pick.id in used]
    picks += (pick for pick in current_picks(other, event) if (pick.parent_id or pick.id) in signals)
    wanted = used | by_id(event.amplitudes).keys()
    amplitudes = latest_versions(each for each in (*other.amplitudes, *event.amplitudes) if each.id in wanted)
    return replace(event, picks=latest_picks(picks), amplitudes=amplitudes, alerts=alerts)


def _revised(alert: Alert, other: Alert) -> Alert:
    """Keep magnitudes and the station count, which scptmon does not know, until scptloc renews them."""
    if data_read_s(other) <= data_read_s(alert):
        return alert
    sized = other.origin if other.origin.magnitudes else alert.origin
    origin = replace(other.origin, magnitude=sized.magnitude, minimum_magnitude=sized.minimum_magnitude)
    stations = max(alert.confirming_stations, other.confirming_stations)
    return replace(other, origin=origin, confirming_stations=stations)
