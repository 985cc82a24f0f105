"""One of our events as SeisComP's list should show it, and whether a network origin is the same event."""

import math
from dataclasses import dataclass
from typing import Self

from scpt.bus.seiscomp.bulletin import NetworkOrigin
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import MAX_DISTANCE_KM, load_model
from scpt.formats.seiscomp.records import solutions
from scpt.model.events import GRADES, Alert, Event, Magnitude, Pick
from scpt.model.routine import quiet_alerts, routine_fit_of
from scpt.model.sensors import Coordinates
from scpt.model.versions import SAME_SIGNAL_S

LABELS = _ACTIVE, _WITHDRAWN, _ROUTINE = "Alert: ", "Alert withdrawn: ", "Probably routine: "
"""The prefixes by which our labels are recognised."""
MAX_LABEL = 80
"""Together with the region's name, a label must fit the 128 characters of older databases."""
_ROUTINE_MARKS = {"usual": ", routine", "large": ", unusually large", "unknown": ", size unknown"}
_SLACK_S, _SLACK_SHARE = 3.0, 0.05
"""A P may miss its iasp91 time from an automatic origin by this, plus this share of the travel time."""
_LATEST_P_S = 300.0


@dataclass(frozen=True, slots=True)
class OwnEvent:
    """What `EventSync` needs to know of one of our events."""

    picks: tuple[Pick, ...]
    """The P picks."""
    signal_ids: frozenset[str]
    origin_ids: tuple[str, ...]
    """The origin to prefer comes first."""
    is_active: bool
    """False once all its alerts are withdrawn, unless events without an alert are sent too."""
    magnitude: Magnitude | None
    label: str
    """Names the sites and their grades. It is empty if there was no alert."""
    grade: int
    type: str | None
    """It is empty for undecided, and None while nothing is known."""

    @classmethod
    def of(cls, event: Event, needs_alert: bool) -> Self:
        """Summarise an event, which must have an origin with coordinates."""
        found = solutions(event)
        found.sort(key=lambda s: (s.withdrawn, not s.origin.magnitudes, s.alert.rank if s.alert else 0))
        active = [alert for alert in event.alerts if not alert.withdrawn]
        quiet = quiet_alerts(event)
        picks = tuple(pick for pick in event.picks if pick.is_first_arrival)
        return cls(
            picks,
            frozenset((*(pick.id for pick in picks), *event.absorbed)),
            tuple(solution.origin.id for solution in found),
            not found[0].withdrawn and (bool(active) or not needs_alert),
            max(found[0].origin.magnitudes, key=lambda magnitude: magnitude.value, default=None),
            _shortened(_label(event, active)),
            max((GRADES.index(alert.grade) for alert in active if alert.id not in quiet), default=-1),
            "" if event.type == "undecided" else event.type,
        )

    def fits(self, origin: NetworkOrigin) -> bool | None:
        """Tell whether an origin explains at least half of the P picks; None without station coordinates."""
        fitting = [_explains(origin, pick, pick.station) for pick in self.picks if pick.station]
        return 2 * sum(fitting) >= len(fitting) if fitting else None

    def is_another_signal_than(self, other: "OwnEvent") -> bool:
        """Tell whether the two have separate onsets at one station, and so are two events."""
        return any(
            one.sensor[:2] == two.sensor[:2] and abs(one.time - two.time) > SAME_SIGNAL_S
            for one in self.picks
            for two in other.picks
        )


def _explains(origin: NetworkOrigin, pick: Pick, station: Coordinates) -> bool:
    """Tell whether a pick lies between the predicted P and Pg, since a weak Pn may have been missed."""
    travel_s = pick.time - origin.time
    if not -_SLACK_S < travel_s < _LATEST_P_S:
        return False
    distance_km = distance_and_azimuth(Coordinates(origin.latitude, origin.longitude), station).distance_km
    if distance_km > MAX_DISTANCE_KM:
        return False
    curves = load_model().at(round(origin.depth_km))
    first_s, guided_s = curves.time("P", distance_km), curves.time("Pg", distance_km)
    slack_s = _SLACK_S + _SLACK_SHARE * first_s
    return first_s - slack_s <= travel_s <= (first_s if math.isnan(guided_s) else guided_s) + slack_s


def _label(event: Event, active: list[Alert]) -> str:
    """Name the sites, best first. A grade from a joint origin replaces those of the single stations."""
    names = {alert.site_id: alert.site_name or alert.site_id for alert in event.alerts}
    if not active:
        return f"{_WITHDRAWN}{', '.join(names.values())}" if names else ""
    fit, quiet = routine_fit_of(event), quiet_alerts(event)
    if fit and fit.is_quiet:
        others = f"; played down: {', '.join(names[site] for site in fit.watched_sites)}"
        return f"{_ROUTINE}{fit.site_name[:50]}{others if fit.played_down else ''}"
    if all(alert.id in quiet for alert in active):  # the stations together have ruled the routine sites out
        return f"{_WITHDRAWN}{', '.join(names.values())}"
    grades: dict[str, int] = {}
    for alert in sorted(active, key=lambda alert: (-GRADES.index(alert.grade), alert.rank)):
        grades.setdefault(alert.site_id, GRADES.index(alert.grade))
    for site in event.origins[0].sites if event.origins else ():
        if site.site_id in grades:
            grades[site.site_id] = GRADES.index(site.grade) if site.grade else -1
    marks = dict.fromkeys(fit.routine_sites, _ROUTINE_MARKS[fit.size]) if fit else {}
    ranked = sorted(grades.items(), key=lambda item: (bool(fit and item[0] in fit.quiet_sites), -item[1]))
    return _ACTIVE + ", ".join(
        f"{names[site][:50]} ({GRADES[grade] if grade >= 0 else 'unlikely'}{marks.get(site, '')})"
        for site, grade in ranked
    )


def _shortened(label: str) -> str:
    label = " ".join("".join(sign if sign.isprintable() else " " for sign in label).split())
    label = label.replace("|", "/")  # "|" separates it from the region
    return label if len(label) <= MAX_LABEL else f"{label[: MAX_LABEL - 3]}..."
