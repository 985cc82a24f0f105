"""Decides which version of a signal's picks, amplitudes and alerts is the current one.

Results are revised as more data comes in, and messages may arrive in any order. So each version states how
many seconds of data after P it rests on, and the version with the most wins.
"""

import math
from collections.abc import Iterable
from operator import attrgetter
from typing import TypeVar

from scpt.model.events import Alert, Amplitude, Event, Pick, Stage

SAME_SIGNAL_S = 3.0
"""P picks of one station's sensors that are this close are one signal, as a noisier sensor picks later."""

_Revised = TypeVar("_Revised", Amplitude, Alert)


def data_read_s(part: Pick | Amplitude | Alert) -> float:
    """Return the seconds of data after P that a version rests on, or −∞ if it does not state them."""
    if isinstance(part, Pick):
        return part.shares.elapsed_s if part.shares else -math.inf
    return -math.inf if part.elapsed_s is None else part.elapsed_s


def latest_picks(picks: Iterable[Pick]) -> tuple[Pick, ...]:
    """Return, in order of time, each pick's latest stage and the version of it with the most data."""
    latest: dict[str, Pick] = {}
    for pick in picks:
        old = latest.setdefault(pick.id, pick)
        if old is not pick and (pick.stage, data_read_s(pick)) >= (old.stage, data_read_s(old)):
            latest[pick.id] = pick
    return tuple(sorted(latest.values(), key=attrgetter("time", "id")))


def latest_versions(parts: Iterable[_Revised]) -> tuple[_Revised, ...]:
    """Keep, for each id, the version that rests on the most data. Of equal ones, keep the last."""
    kept: dict[str, _Revised] = {}
    for part in parts:
        old = kept.setdefault(part.id, part)
        if old is not part and data_read_s(part) >= data_read_s(old):
            kept[part.id] = part
    return tuple(kept.values())


def best_first(alerts: Iterable[Alert]) -> tuple[Alert, ...]:
    """Order alerts by their rank, with the withdrawn ones last."""
    return tuple(sorted(alerts, key=attrgetter("withdrawn", "rank", "id")))


def alert_strength(alerts: Iterable[Alert]) -> int:
    """Return 2 if any active alert rests on direction and distance, 1 if on direction alone, and else 0."""
    return max((1 if alert.grade == "p-only" else 2 for alert in alerts if not alert.withdrawn), default=0)


def is_monitors_later_pick(pick: Pick) -> bool:
    """Tell whether this is a later phase from scptmon. Each message on its signal replaces all of those."""
    return pick.stage is Stage.MONITORED and not pick.is_first_arrival


def monitor_versions(event: Event) -> dict[str, float]:
    """Return, by the id of the P pick, the seconds of data that scptmon's results rest on.

    Its alerts still carry that number after scptazi's P pick has replaced scptmon's.
    """
    stated = [(pick.id, data_read_s(pick)) for pick in event.picks if pick.stage is Stage.MONITORED]
    stated += {(a.origin.arrivals[0].pick_id, data_read_s(a)) for a in event.alerts if a.origin.arrivals}
    return {name: read_s for name, read_s in sorted(stated) if math.isfinite(read_s)}


def current_picks(earlier: Event, later: Event) -> tuple[Pick, ...]:
    """Return the picks of two events, without the later phases that scptmon has since revised."""
    return latest_picks((*_unrevised_picks(earlier, later), *_unrevised_picks(later, earlier)))


def _unrevised_picks(event: Event, other: Event) -> Iterable[Pick]:
    if not (other.picks or other.alerts) or not any(map(is_monitors_later_pick, event.picks)):
        return event.picks
    own = monitor_versions(event)
    stale = {name for name, read_s in monitor_versions(other).items() if read_s > own.get(name, math.inf)}
    return [pick for pick in event.picks if not (pick.parent_id in stale and is_monitors_later_pick(pick))]
