"""One of our events as SeisComP's list should show it, and whether a network's origin is the same source."""

import math
from dataclasses import dataclass
from typing import Self

from scpt.bus.seiscomp.bulletin import HeardOrigin
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import MAX_DISTANCE_KM, load_model
from scpt.formats.seiscomp.records import solutions
from scpt.model.events import GRADES, Alert, Event, Magnitude, Pick
from scpt.model.sensors import Coordinates
from scpt.model.versions import SAME_SIGNAL_S

LABELS = _STANDING, _WITHDRAWN = "Alert: ", "Alert withdrawn: "
"""How a label begins."""
MAX_LABEL = 80
"""With the region's name it must fit the 128 characters of SeisComP's older databases."""
_SLACK_S, _SLACK_SHARE = 3.0, 0.05
"""How far a P may lie from the time that an automatic origin and iasp91 predict."""
_LATEST_P_S = 300.0


@dataclass(frozen=True, slots=True)
class Source:
    picks: tuple[Pick, ...]
    """The first arrivals."""
    signal_ids: frozenset[str]
    origin_ids: tuple[str, ...]
    """The one to prefer comes first."""
    stands: bool
    """False once all its alerts are withdrawn, unless every origin is wanted."""
    magnitude: Magnitude | None
    label: str
    """Names the sites and their grades; empty if there was no alert."""
    grade: int
    type: str | None
    """Empty for undecided, and None while nothing is known."""

    @classmethod
    def of(cls, event: Event, needs_alert: bool) -> Self:
        """The event must have an origin with coordinates."""
        found = sorted(
            solutions(event),
            key=lambda each: (
                each.withdrawn,
                not each.origin.magnitudes,
                each.alert.rank if each.alert else 0,
            ),
        )
        standing = [alert for alert in event.alerts if not alert.withdrawn]
        picks = tuple(pick for pick in event.picks if pick.is_first_arrival)
        return cls(
            picks,
            frozenset((*(pick.id for pick in picks), *event.absorbed)),
            tuple(solution.origin.id for solution in found),
            not found[0].withdrawn and (bool(standing) or not needs_alert),
            max(found[0].origin.magnitudes, key=lambda magnitude: magnitude.value, default=None),
            _shortened(_label(event, standing)),
            max((GRADES.index(alert.grade) for alert in standing), default=-1),
            "" if event.type == "undecided" else event.type,
        )

    def fits(self, origin: HeardOrigin) -> bool | None:
        """Tell whether an origin explains at least half of the P waves; None if no station has a place."""
        fitting = [_explains(origin, pick, pick.station) for pick in self.picks if pick.station]
        return 2 * sum(fitting) >= len(fitting) if fitting else None

    def is_another_signal_than(self, other: "Source") -> bool:
        """Two onsets at one station have two sources."""
        return any(
            one.sensor[:2] == two.sensor[:2] and abs(one.time - two.time) > SAME_SIGNAL_S
            for one in self.picks
            for two in other.picks
        )


def _explains(origin: HeardOrigin, pick: Pick, station: Coordinates) -> bool:
    """A pick may be Pg, where a weak Pn was missed."""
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


def _label(event: Event, standing: list[Alert]) -> str:
    """Where several stations have located the source, their common grade of a site replaces each one's."""
    names = {alert.site_id: alert.site_name or alert.site_id for alert in event.alerts}
    if not standing:
        return f"{_WITHDRAWN}{', '.join(names.values())}" if names else ""
    grades: dict[str, int] = {}
    for alert in sorted(standing, key=lambda alert: (-GRADES.index(alert.grade), alert.rank)):
        grades.setdefault(alert.site_id, GRADES.index(alert.grade))
    for site in event.origins[0].sites if event.origins else ():
        if site.site_id in grades:
            grades[site.site_id] = GRADES.index(site.grade) if site.grade else -1
    ranked = sorted(grades.items(), key=lambda item: -item[1])
    return _STANDING + ", ".join(
        f"{names[site][:50]} ({GRADES[grade] if grade >= 0 else 'unlikely'})" for site, grade in ranked
    )


def _shortened(label: str) -> str:
    label = " ".join("".join(sign if sign.isprintable() else " " for sign in label).split())
    label = label.replace("|", "/")  # which parts it from the region
    return label if len(label) <= MAX_LABEL else f"{label[: MAX_LABEL - 3]}..."
