"""Decides whether a source that fits a routine site raises the alarm. All outputs go by this one rule."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scpt.model.events import GRADES, Alert, Event, Grade, Routine
from scpt.model.sites import Site

DEFAULT_LIMIT = 2.5
"""Few blasts in quarries are larger. It holds until a site has a stated magnitude or enough past events."""
MIN_PAST_EVENTS = 3
MARGIN = 0.5
"""An event is clearly above the past ones at three times their amplitude."""

_BASES = ("stated", "past", "default")


@dataclass(frozen=True, slots=True)
class RoutineFit:
    """How a source compares with the routine site that explains it best. The field names are stored."""

    site_id: str
    site_name: str
    size: Literal["usual", "large", "unknown"]
    limit: float
    basis: Literal["stated", "past", "default"]
    in_hours: bool | None
    matched: bool
    routine_sites: tuple[str, ...]
    watched_sites: tuple[str, ...] = ()
    """These two are the ids of all the sites that fit."""
    played_down: bool = False
    """A waveform match rules out every one of the watched sites."""

    @property
    def is_quiet(self) -> bool:
        return self.size == "usual" and (self.played_down or not self.watched_sites)

    @property
    def quiet_sites(self) -> tuple[str, ...]:
        """The ids of the sites that fit, and yet raise no alarm."""
        if self.size != "usual":
            return ()
        return self.routine_sites + (self.watched_sites if self.played_down else ())


class FittingSite(NamedTuple):
    id: str
    name: str
    grade: Grade
    routine: Routine | None = None
    """This counts for a site that only a joint origin names, with no alert."""


def routine_of(site: Site, past_magnitudes: Iterable[float] = ()) -> Routine:
    """Return a routine site's limit. The largest tenth of its past is left out, lest one event raise it."""
    if site.usual_magnitude is not None:
        return Routine(site.usual_magnitude, "stated")
    past = sorted(past_magnitudes)
    if len(past) < MIN_PAST_EVENTS:
        return Routine(DEFAULT_LIMIT, "default")
    return Routine(round(past[9 * (len(past) - 1) // 10] + MARGIN, 1), "past")


def routine_fit(
    sites: Sequence[FittingSite], alerts: Sequence[Alert], ml: float | None, minimum: float | None
) -> RoutineFit | None:
    """Compare a source with those of its sites that are routine, if any is. The best site is first.

    `ml` and its lower bound are scptloc's. While there are none, the stations' own values count.
    """
    if not (any(alert.routine for alert in alerts) or any(site.routine for site in sites)):
        return None
    active = [alert for alert in alerts if not alert.withdrawn]
    found = {site.id: own for site in sites if (own := _routines(site, alerts))}
    if not found:
        return None
    matched = {alert.site_id for alert in active if alert.matched}
    sizes = {name: _size(own, ml, minimum) for name, own in found.items()}
    site = min(
        (each for each in sites if each.id in found),
        key=lambda each: (each.id not in matched, -GRADES.index(each.grade), sizes[each.id] != "usual"),
    )
    own, watched = found[site.id], tuple(each.id for each in sites if each.id not in found)
    in_hours = min((each.in_hours for each in own if each.in_hours is not None), default=None)
    ruled_out = {name for each in own for name in each.rules_out} - matched
    may_play_down = sizes[site.id] == "usual" and in_hours is not False and site.id in matched
    return RoutineFit(
        *(site.id, site.name, sizes[site.id], own[0].limit, own[0].basis, in_hours, site.id in matched),
        *(tuple(found), watched, bool(watched) and may_play_down and ruled_out.issuperset(watched)),
    )


def routine_fit_of(event: Event) -> RoutineFit | None:
    """Judge one event by the sites of its alerts. An analyst's origin changes nothing, as in an incident."""
    if not any(alert.routine for alert in event.alerts):
        return None
    active = sorted((alert for alert in event.alerts if not alert.withdrawn), key=_best_first)
    origins = [origin for origin in event.origins if not origin.manual]
    joint: Mapping[str, Grade | None] = {s.site_id: s.grade for each in origins[:1] for s in each.sites}
    sites: dict[str, FittingSite] = {}
    for alert in active:
        if grade := joint.get(alert.site_id, alert.grade):
            sites.setdefault(alert.site_id, FittingSite(alert.site_id, alert.site_name, grade))
    sized = next((each for each in (*origins, *(a.origin for a in active)) if each.magnitudes), None)
    values = (sized.magnitude, sized.minimum_magnitude) if sized else (None, None)
    return routine_fit(list(sites.values()), event.alerts, *(each.value if each else None for each in values))


def quiet_alerts(event: Event) -> set[str]:
    """Return the ids of the alerts that stand, and yet raise no alarm."""
    if not any(alert.routine for alert in event.alerts):
        return set()
    fit = routine_fit_of(event)
    quiet = fit.quiet_sites if fit else ()
    fitting = fit.routine_sites + fit.watched_sites if fit else ()
    return {
        alert.id
        for alert in event.alerts
        if not alert.withdrawn
        # A site that the stations together have ruled out is no reason for alarm either.
        and (
            alert.site_id in quiet
            or (alert.site_id not in fitting and (alert.routine or (fit and fit.is_quiet)))
        )
    }


def in_words(fit: RoutineFit) -> str:
    """Say it in English, for files and the terminal."""
    if fit.size == "large":
        text = f"unusually large for {fit.site_name}: above magnitude {fit.limit:g}"
    elif fit.size == "unknown":
        text = f"of unknown size, so not taken for routine at {fit.site_name}"
    elif fit.is_quiet:
        text = f"probably routine: {fit.site_name}"
    else:
        text = f"may be routine at {fit.site_name}, but a watched site fits too"
    text += "; matches a past event there" if fit.matched else ""
    text += f"; played down: {', '.join(fit.watched_sites)}" if fit.played_down else ""
    return text + ("; outside its working hours" if fit.in_hours is False else "")


def _best_first(alert: Alert) -> tuple[int, float, int]:
    return -GRADES.index(alert.grade), -(alert.probability or 0.0), alert.rank


def _routines(site: FittingSite, alerts: Sequence[Alert]) -> list[Routine]:
    """Return what each station says, the best founded limit first. If any watches the site, it is watched."""
    own = [alert for alert in alerts if alert.site_id == site.id]
    said = [alert.routine for alert in [each for each in own if not each.withdrawn] or own] or [site.routine]
    known = [each for each in said if each]
    return sorted(known, key=lambda each: (_BASES.index(each.basis), each.limit)) if all(said) else []


def _size(
    own: Sequence[Routine], ml: float | None, minimum: float | None
) -> Literal["usual", "large", "unknown"]:
    """Compare the magnitude as people read it, to a tenth. A lower bound cannot show that it is usual."""
    if ml is None and minimum is None:
        ml = max((each.magnitude for each in own if each.magnitude is not None), default=None)
    if any(each is not None and round(each, 1) > own[0].limit for each in (ml, minimum)):
        return "large"
    return "unknown" if ml is None else "usual"
