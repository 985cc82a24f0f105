"""Turns what an operator did with an event in scolv into verdicts on its alerts."""

from scpt.bus.seiscomp.bulletin import NetworkOrigin, Review
from scpt.earth.expectation import SITE_REACH
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import GRADES, Alert, Event
from scpt.model.sensors import Coordinates, station_code
from scpt.model.sites import Site
from scptdesk.database import history, verdicts
from scptdesk.database.connection import Database
from scptdesk.database.stations import watched_sites
from scptdesk.incidents.history import Author
from scptdesk.incidents.model import Verdict

_REMARKS = {
    "confirmed": "Confirmed in scolv",
    "dismissed": 'Marked "not existing" in scolv',
    None: "The verdict was taken back in scolv",
}
_ELSEWHERE = "The event was confirmed in scolv"


def apply_review(database: Database, review: Review) -> None:
    """Append a line to the remark of each of the event's alerts, and an entry to its incident's history.

    A confirmation confirms only the site at which the confirmed origin lies, since stations are calibrated on
    confirmed alerts.
    """
    who = f" by {review.operator[:80]}" if review.operator else ""
    with database.writing():
        for event in _events_of(database, review):
            site_id = _confirmed_site(database, event, review.origin) if review.origin else None
            noted = []
            for alert in event.alerts:
                if review.origin and alert.site_id != site_id:
                    line = f"{_ELSEWHERE}{who}{_offset(alert, review.origin)}."
                    noted.append(_note(database, alert, None, line))
                else:
                    noted.append(_note(database, alert, review.verdict, f"{_REMARKS[review.verdict]}{who}."))
            if any(noted):
                _add_to_history(database, event, review, site_id)


def _add_to_history(database: Database, event: Event, review: Review, site_id: str | None) -> None:
    number = database.value("SELECT incident FROM alerts WHERE event_id = ?", event.id)
    author = Author((review.operator or "")[:80], "scolv")
    if review.origin and site_id is None:
        history.append(database, author, "elsewhere", number)
    else:
        names = {alert.site_id: alert.site_name or alert.site_id for alert in event.alerts}
        history.append(database, author, review.verdict or "reopened", number, names.get(site_id or "", ""))
    verdicts.follow_alerts(database, number)
    verdicts.withdraw_unconfirmed_types(database, number, author)


def _events_of(database: Database, review: Review) -> list[Event]:
    """Find the events of a review's origins. The id of an origin begins with that of its P pick."""
    starts = {name[:end] for name in review.origin_ids for end, sign in enumerate(name) if sign == "."}
    names = {database.value("SELECT event_id FROM signals WHERE pick_id = ?", start) for start in starts}
    names |= {database.value("SELECT event_id FROM alerts WHERE id = ?", name) for name in review.origin_ids}
    return [event for name in sorted(names - {None}) if (event := database.event(name))]


def _confirmed_site(database: Database, event: Event, origin: NetworkOrigin) -> str | None:
    """Return the id of the alerted site at which a confirmed origin lies, if there is one."""
    if at_site := [alert for alert in event.alerts if alert.id == origin.id]:
        return at_site[0].site_id
    active = [alert for alert in event.alerts if not alert.withdrawn]
    if active and any(origin.id.startswith(own.id) and own.station_count == 1 for own in event.origins):
        # A single-station origin is no more exact than its alert, which the operator saw in the list.
        return max(active, key=lambda alert: (GRADES.index(alert.grade), -alert.rank)).site_id
    near = [
        (distance_km, alert.site_id)
        for alert in event.alerts
        if (distance_km := _distance_km(alert, origin)) is not None
        and distance_km <= _reach_km(database, alert)
    ]
    return min(near)[1] if near else None


def _distance_km(alert: Alert, origin: NetworkOrigin) -> float | None:
    site = alert.origin
    if site.latitude is None or site.longitude is None:
        return None
    epicentre = Coordinates(origin.latitude, origin.longitude)
    return distance_and_azimuth(Coordinates(site.latitude, site.longitude), epicentre).distance_km


def _reach_km(database: Database, alert: Alert) -> float:
    watched = watched_sites(database, station_code(alert.sensor), alert.site_id)
    radius_km = (watched[0].site if watched else Site()).radius_km
    return max(radius_km, SITE_REACH * (alert.origin.arrivals[0].distance_km or 0.0))


def _offset(alert: Alert, origin: NetworkOrigin) -> str:
    distance_km = _distance_km(alert, origin)
    return "" if distance_km is None else f", {distance_km:.0f} km from this site"


def _note(database: Database, alert: Alert, verdict: Verdict | None, line: str) -> bool:
    """Record a verdict, and tell whether it is news.

    Without one, a verdict from scolv is taken back, and one from the desk stays.
    """
    query = "SELECT number, verdict, remark FROM alerts WHERE id = ?"
    ((number, before, remark),) = database.execute(query, alert.id)
    last = remark.rpartition("\n")[2]
    if last.startswith(line) and (verdict is None or verdict == before):
        return False
    is_the_desks = before is not None and not last.startswith(_REMARKS[before])
    if is_the_desks and verdict not in (None, before):
        line += f" It had been {before} at the desk."
    verdict = verdict or (before if is_the_desks else None)
    verdicts.set_alert_verdict(database, number, verdict, f"{remark}\n{line}".lstrip("\n"))
    return True
