"""An observation: a signal with its station, and all that follows from those alone."""

from dataclasses import dataclass

from scpt.analysis.source.estimate import SourceEstimate
from scpt.model.sensors import Coordinates
from scpt.numerics.lazy import cached_property
from scptloc.signals.merging import MergedSignal
from scptloc.signals.station import Station
from scptloc.single_station.location import Solution, locate

Codes = tuple[str, str]
"""A network code and a station code."""


@dataclass(frozen=True, eq=False)
class Observation:
    """Compared by identity, so that it is a cheap key; a signal that changes makes a new one."""

    signal: MergedSignal
    station: Station

    @cached_property
    def key(self) -> tuple[float, str]:
        return self.signal.p.time, self.signal.p.id

    @property
    def coordinates(self) -> Coordinates:
        """The station's coordinates. Only a `locatable` observation may be asked for them."""
        assert self.station.coordinates
        return self.station.coordinates

    @cached_property
    def solution(self) -> Solution:
        return locate(self.signal, self.station)

    @cached_property
    def estimate(self) -> SourceEstimate:
        return SourceEstimate(self.signal.p)

    @cached_property
    def first_arrival_probability(self) -> float:
        """The probability that this is the first P of some source, and neither noise nor a later phase."""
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
