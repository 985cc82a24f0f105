"""Which version of a signal's picks, amplitudes and alerts stands, whatever the order in which they came."""

import math
from collections.abc import Iterable
from typing import TypeVar

from scpt.model.events import Alert, Amplitude, Event, Pick, Stage, data_read_s, latest_picks

SAME_SIGNAL_S = 3.0
"""P picks at one station that are this close are one signal: a noisier sensor picks it later."""

_Revised = TypeVar("_Revised", Amplitude, Alert)


def latest_versions(parts: Iterable[_Revised]) -> tuple[_Revised, ...]:
    """Keep of each the version that read most data and, of equal ones, the last."""
    kept: dict[str, _Revised] = {}
    for part in parts:
        if data_read_s(part) >= data_read_s(kept.get(part.id, part)):
            kept[part.id] = part
    return tuple(kept.values())


def best_first(alerts: Iterable[Alert]) -> tuple[Alert, ...]:
    """Order alerts by their rank, with the withdrawn ones last."""
    return tuple(sorted(alerts, key=lambda alert: (alert.withdrawn, alert.rank, alert.id)))


def weight_of(alerts: Iterable[Alert]) -> int:
    """Return 2 if an alert stands on direction and distance, 1 if on direction alone, and otherwise 0."""
    return max((1 if alert.grade == "p-only" else 2 for alert in alerts if not alert.withdrawn), default=0)


def is_monitors_later_pick(pick: Pick) -> bool:
    """Such a pick has no version of its own. It comes and goes with the monitor's word on its signal."""
    return pick.stage is Stage.MONITORED and not pick.is_first_arrival


def monitor_versions(event: Event) -> dict[str, float]:
    """Return, by the id of the P pick, the data that the monitor had read, wherever it says so.

    Its alerts still say so after scptazi's P pick has taken the place of its own.
    """
    stated = [(pick.id, data_read_s(pick)) for pick in event.picks if pick.stage is Stage.MONITORED]
    stated += ((first.pick_id, data_read_s(a)) for a in event.alerts for first in a.origin.arrivals[:1])
    return {name: read_s for name, read_s in sorted(stated) if math.isfinite(read_s)}


def standing_picks(earlier: Event, later: Event) -> tuple[Pick, ...]:
    """Return the picks of two events, less the later phases that the monitor has since read anew."""
    return latest_picks((*_current_picks(earlier, later), *_current_picks(later, earlier)))


def _current_picks(event: Event, other: Event) -> list[Pick]:
    own = monitor_versions(event)
    stale = {name for name, read_s in monitor_versions(other).items() if read_s > own.get(name, math.inf)}
    return [pick for pick in event.picks if not (pick.parent_id in stale and is_monitors_later_pick(pick))]
