"""Keeps a stored event's alerts at their latest version, whether scptmon or scptloc sends it first."""

from dataclasses import replace

from scpt.model.events import Alert, Event, by_id, data_read_s, latest_picks
from scpt.model.versions import current_picks, latest_versions


def with_revised_alerts(event: Event, other: Event) -> Event:
    """Return the event with each alert replaced by the other's version, if that used more data."""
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
