"""Turns what an operator did with an event in scolv into verdicts on its alerts."""

import time

from scpt.bus.seiscomp.bulletin import HeardOrigin, Review
from scpt.earth.expectation import SITE_REACH
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import GRADES, Alert, Event
from scpt.model.sensors import Coordinates, station_code
from scpt.model.sites import Site
from scptdesk.database.connection import Database
from scptdesk.database.events import Verdict
from scptdesk.database.stations import watched_sites

_LEADS = {
    "confirmed": "Confirmed in scolv",
    "dismissed": 'Marked "not existing" in scolv',
    None: "The verdict was taken back in scolv",
}
_ELSEWHERE = "The event was confirmed in scolv"


def apply_review(store: Database, review: Review) -> None:
    """Each alert of the event gets a line in its remark, after what is there, and counts as seen.

    A confirmation confirms only the site at which the confirmed origin lies, since a station is calibrated on
    confirmed alerts.
    """
    who = f" by {review.operator[:80]}" if review.operator else ""
    with store.writing():
        for event in _events_of(store, review):
            site_id = _confirmed_site(store, event, review.origin) if review.origin else None
            for alert in event.alerts:
                if review.origin and alert.site_id != site_id:
                    _note(store, alert, None, f"{_ELSEWHERE}{who}{_offset(alert, review.origin)}.")
                else:
                    _note(store, alert, review.verdict, f"{_LEADS[review.verdict]}{who}.")
        store.touch()


def _events_of(store: Database, review: Review) -> list[Event]:
    """The id of an origin begins with that of a P pick."""
    starts = {name[:end] for name in review.origin_ids for end, sign in enumerate(name) if sign == "."}
    names = {store.value("SELECT event_id FROM signals WHERE pick_id = ?", start) for start in starts}
    names |= {store.value("SELECT event_id FROM alerts WHERE id = ?", name) for name in review.origin_ids}
    return [event for name in sorted(names - {None}) if (event := store.event(name))]


def _confirmed_site(store: Database, event: Event, origin: HeardOrigin) -> str | None:
    if at_site := [alert for alert in event.alerts if alert.id == origin.id]:
        return at_site[0].site_id
    standing = [alert for alert in event.alerts if not alert.withdrawn]
    if standing and any(origin.id.startswith(own.id) and own.station_count == 1 for own in event.origins):
        # One station's origin says no more of the place than its alert, which the operator saw in the list.
        return max(standing, key=lambda alert: (GRADES.index(alert.grade), -alert.rank)).site_id
    near = [
        (distance_km, alert.site_id)
        for alert in event.alerts
        if (distance_km := _distance_km(alert, origin)) is not None and distance_km <= _reach_km(store, alert)
    ]
    return min(near)[1] if near else None


def _distance_km(alert: Alert, origin: HeardOrigin) -> float | None:
    site = alert.origin
    if site.latitude is None or site.longitude is None:
        return None
    return distance_and_azimuth(
        Coordinates(site.latitude, site.longitude), Coordinates(origin.latitude, origin.longitude)
    ).distance_km


def _reach_km(store: Database, alert: Alert) -> float:
    watched = watched_sites(store, station_code(alert.sensor), alert.site_id)
    radius_km = (watched[0].site if watched else Site()).radius_km
    return max(radius_km, SITE_REACH * (alert.origin.arrivals[0].distance_km or 0.0))


def _offset(alert: Alert, origin: HeardOrigin) -> str:
    distance_km = _distance_km(alert, origin)
    return "" if distance_km is None else f", {distance_km:.0f} km from this site"


def _note(store: Database, alert: Alert, verdict: Verdict | None, line: str) -> None:
    """With no verdict, one that came from scolv is taken back, and one that was given at the desk stays."""
    for before, remark in store.execute("SELECT verdict, remark FROM alerts WHERE id = ?", alert.id):
        last = remark.rpartition("\n")[2]
        if last.startswith(line) and (verdict is None or verdict == before):
            continue
        is_the_desks = before is not None and not last.startswith(_LEADS[before])
        if is_the_desks and verdict not in (None, before):
            line += f" It had been {before} at the desk."
        store.execute(
            "UPDATE alerts SET verdict = ?, remark = ?, judged = ?, seen = 1 WHERE id = ?",
            *(verdict or (before if is_the_desks else None), f"{remark}\n{line}".lstrip("\n")),
            *(time.time(), alert.id),
        )
