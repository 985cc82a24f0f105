"""Sorts observations into groups, as if they had come in order of time.

Each one joins the earlier group that explains it best, or starts its own. When one comes late or changes,
the decisions after it are made again, up to where they come out as before.
"""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterable

from scptloc.observation import Group, Observation

OPEN_S = 220.0
"""A group takes members for so long after its first P: the time that P needs for 1,700 km."""


class Timeline:
    def __init__(self, odds: Callable[[Group, Observation], float]) -> None:
        self._odds = odds
        self._keys: list[tuple[float, str]] = []
        self.observations: dict[str, Observation] = {}
        self._so_far: dict[str, Group] = {}
        """Maps the id of a P pick to its group, as that was just after the pick joined."""

    def update(self, gone: Iterable[Observation], new: Iterable[Observation]) -> list[Group]:
        """Remove some observations and add others, and return each group that has changed."""
        starts, firsts = [], set()
        for observation in gone:
            firsts.add(self._remove(observation)[0])
            starts.append(observation.key)
        for observation in new:
            insort(self._keys, observation.key)
            self.observations[observation.key[1]] = observation
            starts.append(observation.key)
        starts.sort(reverse=True)
        while starts:
            firsts |= self._decide_from(starts)
        leaders = (first for first in firsts if self._so_far.get(first.key[1]) == (first,))
        return [self.group_of(first) for first in sorted(leaders, key=lambda first: first.key)]

    def group_of(self, observation: Observation) -> Group:
        first = self._so_far[observation.key[1]][0]
        at = bisect_left(self._keys, (first.key[0] + OPEN_S + 1, "")) - 1
        while (group := self._so_far[self._keys[at][1]])[0] is not first:
            at -= 1
        return group

    def groups_near(self, group: Group) -> list[Group]:
        """Return the other groups that begin while this one is open, or are open when it begins."""
        time = group[0].key[0]
        start = bisect_left(self._keys, (time - OPEN_S, ""))
        stop = bisect_left(self._keys, (time + 2 * OPEN_S + 1, ""))
        groups = {self._so_far[name][0]: self._so_far[name] for _, name in self._keys[start:stop]}
        del groups[group[0]]
        return [other for first, other in groups.items() if abs(first.key[0] - time) < OPEN_S]

    def forget(self, members: Group) -> None:
        for observation in members:
            self._remove(observation)

    def _remove(self, observation: Observation) -> Group:
        del self._keys[bisect_left(self._keys, observation.key)]
        del self.observations[observation.key[1]]
        return self._so_far.pop(observation.key[1])

    def _decide_from(self, starts: list[tuple[float, str]]) -> set[Observation]:
        """Decide again from the earliest changed key, the last of `starts`, and pop those on the way.

        Return the first members of the groups that changed.
        """
        start = starts.pop()
        begin, earliest = (bisect_left(self._keys, key) for key in (start, (start[0] - OPEN_S, "")))
        groups = {self._so_far[name][0]: self._so_far[name] for _, name in self._keys[earliest:begin]}
        changed: set[Observation] = set()
        unsettled_until = start[0] + OPEN_S
        for index in range(begin, len(self._keys)):
            time, name = self._keys[index]
            while starts and starts[-1][0] <= min(time, unsettled_until):
                unsettled_until = max(unsettled_until, starts.pop()[0] + OPEN_S)
            if time > unsettled_until:
                break
            groups = {first: group for first, group in groups.items() if time - first.key[0] <= OPEN_S}
            group = self._joined(groups.values(), self.observations[name])
            groups[group[0]] = group
            before = self._so_far.get(name, group)
            if before != group or name not in self._so_far:
                self._so_far[name] = group
                changed |= {before[0], group[0]}
                unsettled_until = max(unsettled_until, before[0].key[0] + OPEN_S, group[0].key[0] + OPEN_S)
        return changed

    def _joined(self, groups: Iterable[Group], newcomer: Observation) -> Group:
        sensor = newcomer.signal.p.sensor
        others = [group for group in groups if group[0].signal.p.sensor != sensor]
        if not others:
            return (newcomer,)
        odds, _, best = max((self._odds(group, newcomer), group[0].key, group) for group in others)
        return (*best, newcomer) if odds > 1 else (newcomer,)
