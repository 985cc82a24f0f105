"""Collects the other modules' picks, amplitudes and alerts by P pick, in any order and despite repeats."""

from bisect import bisect_left, insort
from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from scpt.model.events import GRADES, Alert, Amplitude, Event, Pick, Stage
from scpt.model.sensors import SensorId
from scpt.model.versions import data_read_s, is_monitors_later_pick, monitor_versions

SAME_ONSET_S = 1.2
"""P picks of one sensor that are this close are one onset, timed in two ways."""

_Item = TypeVar("_Item", Pick, Amplitude, Alert)


@dataclass(slots=True)
class PickBundle:
    """The latest version of everything that refers to one P pick. The pick itself may be yet to come."""

    id: str
    time: float
    picks: dict[str, Pick] = field(default_factory=dict)
    amplitudes: dict[str, Amplitude] = field(default_factory=dict)
    alerts: dict[str, Alert] = field(default_factory=dict)
    monitor_read_s: float | None = None
    """The data after P that the monitor's latest version has read."""

    @property
    def p(self) -> Pick | None:
        return self.picks.get(self.id)

    def take(self, item: Pick | Amplitude | Alert) -> bool:
        """Keep an item unless a later version of it is held; tell whether anything changed."""
        if isinstance(item, Pick):
            return _keep(self.picks, item)
        return _keep(self.alerts, item) if isinstance(item, Alert) else _keep(self.amplitudes, item)

    def renew(self, monitor_read_s: float) -> bool:
        """Drop the monitor's later picks if a newer version has come; tell whether any went."""
        before = self.monitor_read_s
        if before is not None and monitor_read_s <= before:
            return False
        self.monitor_read_s = monitor_read_s
        stale = [
            pick.id for pick in self.picks.values() if before is not None and is_monitors_later_pick(pick)
        ]
        for name in stale:
            del self.picks[name]
        return bool(stale)


class PickBundles:
    """The bundles by their P pick's id, the longest untouched first."""

    def __init__(self) -> None:
        self.by_id: OrderedDict[str, PickBundle] = OrderedDict()
        self._onsets: dict[SensorId, list[tuple[float, str]]] = defaultdict(list)

    def add(self, event: Event) -> set[str]:
        """Return the ids of the bundles that changed, and of those that share or shared their onset."""
        touched: set[str] = set()
        versions = monitor_versions(event)
        for name, time, item in _items(event):
            bundle = self.by_id[name] = self.by_id.get(name) or PickBundle(name, time)
            self.by_id.move_to_end(name)
            if name in versions:
                if bundle.renew(versions[name]):
                    touched.add(name)
                is_stale = versions[name] != bundle.monitor_read_s
                if is_stale and isinstance(item, Pick) and is_monitors_later_pick(item):
                    continue
            if item.id != name:
                if bundle.take(item):
                    touched.add(name)
                continue
            before, same_onset = bundle.p, self.same_onset(name)
            if bundle.take(item):
                self._refile(before, bundle.p)
                touched.update((name, *(other.id for other in same_onset)))
        return {other.id for name in touched for other in self.same_onset(name)}

    def same_onset(self, name: str) -> list[PickBundle]:
        """Return the bundles of one onset, in order of time; none while the P pick is unknown."""
        p = self.by_id[name].p
        if p is None:
            return []
        onsets = self._onsets[p.sensor]
        first = last = bisect_left(onsets, (p.time, p.id))
        while first > 0 and onsets[first][0] - onsets[first - 1][0] <= SAME_ONSET_S:
            first -= 1
        while last + 1 < len(onsets) and onsets[last + 1][0] - onsets[last][0] <= SAME_ONSET_S:
            last += 1
        return [self.by_id[other] for _, other in onsets[first : last + 1]]

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            self._refile(self.by_id.pop(name).p, None)

    def _refile(self, old: Pick | None, new: Pick | None) -> None:
        if old:
            onsets = self._onsets[old.sensor]
            del onsets[bisect_left(onsets, (old.time, old.id))]
            if not onsets:
                del self._onsets[old.sensor]
        if new:
            insort(self._onsets[new.sensor], (new.time, new.id))


def _items(event: Event) -> Iterator[tuple[str, float, Pick | Amplitude | Alert]]:
    for pick in event.picks:
        if pick.stage != Stage.FOREIGN:  # scptazi sends its own pick for each that it can use
            yield pick.parent_id or pick.id, pick.time, pick
    for amplitude in event.amplitudes:
        yield amplitude.pick_id, amplitude.time, amplitude
    for alert in event.alerts:
        if alert.origin.arrivals:
            yield alert.origin.arrivals[0].pick_id, alert.origin.time, alert


def _keep(held: dict[str, _Item], item: _Item) -> bool:
    old = held.get(item.id)
    if old is not None and (old == item or _version(old) >= _version(item)):
        return False
    held[item.id] = item
    return True


def _version(item: Pick | Amplitude | Alert) -> tuple[Any, ...]:
    """Order the versions of one item by their content alone; the text settles a tie."""
    if isinstance(item, Pick):
        return item.stage, data_read_s(item), repr(item)
    if isinstance(item, Alert):
        merit = GRADES.index(item.grade), len(item.rivals), len(item.origin.arrivals)
        return data_read_s(item), *merit, repr(item)
    return data_read_s(item), repr(item)
