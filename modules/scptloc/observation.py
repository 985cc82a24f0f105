"""A signal with all that follows from it alone."""

from dataclasses import dataclass
from functools import cached_property

from scpt.analysis.source.estimate import SourceEstimate
from scptloc.signal import Signal
from scptloc.single import Solution, solve
from scptloc.station import Station

Codes = tuple[str, str]
"""Of a network and a station."""


@dataclass(frozen=True, eq=False)
class Observation:
    """Compared by identity, so that it is a cheap key; a signal that changes makes a new one."""

    signal: Signal
    station: Station

    @cached_property
    def key(self) -> tuple[float, str]:
        return self.signal.p.time, self.signal.p.id

    @cached_property
    def solution(self) -> Solution:
        return solve(self.signal, self.station)

    @cached_property
    def estimate(self) -> SourceEstimate:
        return SourceEstimate(self.signal.p)

    @cached_property
    def first_arrival_share(self) -> float:
        """The probability that it is the first P of some source, and neither noise nor a later phase."""
        return self.estimate.classification.regional + self.estimate.classification.distant

    @cached_property
    def station_codes(self) -> Codes:
        return self.signal.p.sensor[:2]


Group = tuple[Observation, ...]
"""The observations of one source, in order of time."""


def locatable(group: Group) -> Group:
    """Return the first observation of each station that has coordinates."""
    first: dict[Codes, Observation] = {}
    for member in group:
        if member.station.coordinates:
            first.setdefault(member.station_codes, member)
    return tuple(first.values())
