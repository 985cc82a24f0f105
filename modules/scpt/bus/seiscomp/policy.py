"""The limits on what scpt does in a SeisComP system that also serves a network.

With the defaults, scautoloc, scamp, scmag and scevent come to the same results as they would without scpt.
"""

import zlib
from dataclasses import dataclass, replace
from typing import Literal

from scpt.formats.seiscomp.markup import Record
from scpt.formats.seiscomp.records import OWN_AMPLITUDE, Solution
from scpt.model.events import Event, Magnitude, Origin

_AUTOLOC_AMPLITUDES = ("snr", "mb")
"""scautoloc takes a pick once it has both."""


@dataclass(frozen=True, slots=True)
class Agencies:
    """SeisComP's `processing.whitelist.agencies` and `processing.blacklist.agencies`."""

    allowed: tuple[str, ...] = ()
    blocked: tuple[str, ...] = ()

    def accept(self, agency: str) -> bool:
        return agency not in self.blocked and (not self.allowed or agency in self.allowed)


@dataclass(frozen=True, slots=True)
class Policy:
    """The settings that decide what is sent to SeisComP, and in which form."""

    agency: str = ""
    events: Literal["alerts", "all", "none"] = "alerts"
    feeds_autoloc: bool = False
    yields: bool = True
    """True ranks our origins and amplitudes below the network's; False lets them compete."""
    agencies: Agencies = Agencies()
    pick_group: str = ""
    origin_group: str = "LOCATION"

    @property
    def group_for_picks(self) -> str:
        """scolv and scrttv show the picks of either group, but the pickers' clients listen to PICK."""
        return self.pick_group or ("PICK" if self.feeds_autoloc else "LOCATION")

    def wants(self, event: Event) -> bool:
        """Tell whether an event belongs in SeisComP's list."""
        return self.events == "all" or (self.events == "alerts" and bool(event.alerts))

    def published(self, event: Event) -> Event:
        """Return an event with the ids that its origins have in SeisComP."""
        return replace(event, origins=tuple(map(_with_unique_id, event.origins))) if self.yields else event

    def amplitude(self, record: Record) -> Record:
        """Give an amplitude a type of our own, since scamp does not measure a type that a pick has."""
        kind = record.fields["type"]
        is_standard = self.feeds_autoloc if kind in _AUTOLOC_AMPLITUDES else not self.yields
        return record if is_standard else _with(record, type=OWN_AMPLITUDE + kind)

    def origin(self, record: Record, solution: Solution) -> Record:
        """Rank an origin below the network's.

        scevent ranks the status `reported` below that of any other origin that is not rejected. Where it is
        set to compare phases instead, ours counts one a station, as scautoloc's does.
        """
        if not self.yields:
            return record
        is_runner_up = solution.alert is not None and solution.alert.rank > 1
        used = 0 if is_runner_up else solution.origin.station_count
        children = tuple(
            # scmag would replace a magnitude that has no status by its own of the same type.
            _with(child, evaluationStatus=child.fields["evaluationStatus"] or "reported")
            if child.kind == "Magnitude"
            else child
            for child in record.children
        )
        return _with(
            record._replace(children=children),
            evaluationStatus="rejected" if solution.withdrawn else "reported",
            quality=record.fields["quality"] | {"usedPhaseCount": used},
        )


def _with(record: Record, **fields: object) -> Record:
    return record._replace(fields=record.fields | fields)


def _with_unique_id(origin: Origin) -> Origin:
    """Give each solution an id of its own, since scmag does not compute again for an origin that moves."""
    phases = [(arrival.pick_id, arrival.phase) for arrival in origin.arrivals]
    hypocentre = [float(x or 0) for x in (origin.time, origin.latitude, origin.longitude, origin.depth_km)]
    suffix = f".{zlib.crc32(repr((hypocentre, phases)).encode()):08x}"

    def renamed(magnitude: Magnitude | None) -> Magnitude | None:
        return magnitude and replace(magnitude, id=magnitude.id + suffix)

    magnitude, minimum = renamed(origin.magnitude), renamed(origin.minimum_magnitude)
    return replace(origin, id=origin.id + suffix, magnitude=magnitude, minimum_magnitude=minimum)
