"""Revises the timeline's groups with hindsight.

The timeline decides on each signal while only the earlier ones are known. So a noise pick can displace a
station's true pick from an event, and one source can begin two groups. Here a larger group claims the signals
that it explains from smaller ones. The timeline's groups are not changed, so order still makes no difference.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter

from scptloc.association.timeline import Timeline
from scptloc.observation import Codes, Group, Observation

Claims = Callable[[Group, Group], dict[Codes, float]]
"""Gives the stations whose signals a larger group takes from a smaller one, each with its odds."""


class Reviser:
    def __init__(self, timeline: Timeline, claims: Claims) -> None:
        self._timeline, self._claims = timeline, claims
        self._revised: dict[Observation, tuple[Group, ...]] = {}
        """Maps each observation to the final groups of all those that claims link it to."""

    def update(self, gone: Sequence[Observation], new: Sequence[Observation]) -> list[Group]:
        """Remove some observations and add others, and return each final group that has changed."""
        waiting = {member for group in self._timeline.update(gone, new) for member in group} | set(gone)
        before: set[Group] = set()
        after: dict[Observation, tuple[Group, ...]] = {}
        while waiting:
            observation = waiting.pop()
            for group in self._revised.pop(observation, ()):
                if group not in before:
                    before.add(group)
                    waiting.update(group)
            is_held = self._timeline.observations.get(observation.key[1]) is observation
            if is_held and observation not in after:
                groups = tuple(self._revise(self._linked(self._timeline.group_of(observation))))
                members = [member for group in groups for member in group]
                after |= dict.fromkeys(members, groups)
                waiting.update(members)
        self._revised |= after
        changed = {group for groups in after.values() for group in groups} - before
        return sorted(changed, key=lambda group: group[0].key)

    def forget(self, observation: Observation) -> Group:
        """Forget an observation with all that are linked to it, and return them."""
        members = tuple(member for group in self._revised[observation] for member in group)
        self._timeline.forget(members)
        for member in members:
            del self._revised[member]
        return members

    def _linked(self, group: Group) -> list[Group]:
        """Return the groups that claims connect with this one, the largest first."""
        linked = [group]
        for one in linked:
            for other in self._timeline.groups_near(one):
                if len(one) + len(other) > 2 and other not in linked and self._claims(*_ranked((one, other))):
                    linked.append(other)
        return _ranked(linked)

    def _revise(self, ranked: list[Group]) -> Iterator[Group]:
        """Let each group, from the largest down, take what it claims. A displaced signal stays alone."""
        if len(ranked) == 1:
            yield ranked[0]
            return
        held = [_by_station(group) for group in ranked]
        for rank, larger in enumerate(ranked):
            if 2 * len(held[rank]) <= len(_by_station(larger)):  # it has itself been taken over
                continue
            near = self._timeline.groups_near(larger)
            offers = [
                (odds, other, codes)
                for other in range(rank + 1, len(ranked))
                if ranked[other] in near
                for codes, odds in self._claims(larger, ranked[other]).items()
                if codes in held[other]
            ]
            for codes, other in {codes: other for _, other, codes in sorted(offers)}.items():
                if displaced := held[rank].get(codes):
                    yield tuple(displaced)
                held[rank][codes] = held[other].pop(codes)
        for stations in filter(None, held):
            yield tuple(sorted((each for some in stations.values() for each in some), key=attrgetter("key")))


def _ranked(groups: Iterable[Group]) -> list[Group]:
    return sorted(groups, key=lambda group: (-len(group), group[0].key))


def _by_station(group: Group) -> dict[Codes, list[Observation]]:
    stations = defaultdict(list)
    for member in group:
        stations[member.station_codes].append(member)
    return dict(stations)
