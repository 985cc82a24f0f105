"""The known events that a sensor has measured in all runs so far, and how a new run changes them."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import has_same_gain, has_same_rotation
from scpt.config.settings import StationSettings
from scpt.earth.geodesy import distance_and_azimuth
from scpt.formats.catalogue import CatalogueEvent
from scpt.model.limits import MAX_KEPT_EVENTS
from scpt.model.sensors import Coordinates, Setup
from scptlearn.calibration.known_events import KnownEvents, Measurement, during, seen_from

_SAME_ONSET_S = 1.5  # other settings or weights move a pick by less
_SAME_ORIGIN_S = 60.0  # an id names one event only at one time, as some catalogues just number their rows
_SECTOR_DEG = 30.0

Measurements = tuple[Measurement, ...]


@dataclass(frozen=True, slots=True)
class History:
    """One sensor's measurements, in order of time. An event may be both in a catalogue and confirmed."""

    catalogued: Measurements = ()
    confirmed: Measurements = ()
    inherited: Calibration = field(default_factory=Calibration)
    """Corrections whose events are not here, as those in a calibration file of version 1."""
    protected: bool = True
    """Whether those outlast a small batch of events. After `--start`, any batch replaces them."""
    former_setups: tuple[Setup, ...] = ()
    """Orientations that the inventory has since corrected."""

    @property
    def measurements(self) -> Measurements:
        return self.catalogued + self.confirmed

    def changed(self, change: Callable[[Measurement], Measurement | None]) -> tuple["History", int]:
        """Change each measurement, or drop it for None. Also return the number of events that this hits."""
        old = self.catalogued, self.confirmed
        new = [[change(one) for one in each] for each in old]
        pairs = zip(self.measurements, new[0] + new[1], strict=True)
        count = len({one.pick.id for one, became in pairs if became is not one})
        catalogued, confirmed = (tuple(filter(None, each)) for each in new)
        return replace(self, catalogued=catalogued, confirmed=confirmed), count


def without_direction(one: Measurement) -> Measurement:
    return replace(one, estimates=None) if one.estimates else one


def without_void(history: History, setups: Collection[Setup]) -> tuple[History, list[str]]:
    """Drop what was measured with another orientation or gain than the data now has, and say so."""
    rotations, gains = [each for each in setups if each.rotation], [each for each in setups if each.gain]

    def check_rotation(one: Measurement) -> Measurement:
        holds = any(has_same_rotation(one.setup, each) for each in rotations)
        return without_direction(one) if rotations and one.setup.rotation and not holds else one

    def check_gain(one: Measurement) -> Measurement:
        holds = not gains or any(has_same_gain(one.setup, each) for each in gains)
        return one if holds or not one.wood_anderson_nm else replace(one, wood_anderson_nm=None)

    history, turned = history.changed(check_rotation)
    history, scaled = history.changed(check_gain)
    return history, dropped("directions", turned, "orientation") + dropped("amplitudes", scaled, "gain")


def dropped(what: str, count: int, cause: str) -> list[str]:
    return [f"the {what} of {count} are dropped, as the {cause} changed; give them again"] if count else []


def seen_anew(one: Measurement, station: Coordinates) -> Measurement:
    """Take a catalogued event's distance and direction from the station's coordinates as they are now."""
    if one.known.epicentre is None:
        return one
    distance_km, backazimuth_deg = distance_and_azimuth(station, one.known.epicentre)
    return replace(one, known=replace(one.known, distance_km=distance_km, backazimuth_deg=backazimuth_deg))


def revised(
    kept: Measurements, catalogue: Sequence[CatalogueEvent], station: Coordinates, settings: StationSettings
) -> tuple[list[Measurement], set[str]]:
    """Return the measurements whose event a catalogue now gives otherwise, with or without its waveforms.

    Also return the ids of the picks that no longer fit their event.
    """
    changed, unfit = [], set()
    for one in kept:
        around = during(catalogue, one.pick.time - _SAME_ORIGIN_S, one.pick.time + _SAME_ORIGIN_S)
        seen = KnownEvents(filter(None, (seen_from(station, event, settings) for event in around)))
        if known := seen.at(one.pick.time):
            changed += [replace(one, known=known)] if known != one.known else []
        elif any(_is_same_event(event, one) for event in around):
            unfit.add(one.pick.id)
    return changed, unfit


def _is_same_event(event: CatalogueEvent, one: Measurement) -> bool:
    time = one.known.origin_time
    return event.id == one.known.event_id and time is not None and abs(event.time - time) <= _SAME_ORIGIN_S


def twin_of(one: Measurement, others: Iterable[Measurement]) -> Measurement | None:
    """Return another measurement of the same signal."""
    return next((other for other in others if abs(other.pick.time - one.pick.time) <= _SAME_ONSET_S), None)


def added(kept: Iterable[Measurement], new: Sequence[Measurement]) -> Measurements:
    """Return both in order of time. An event that is given again replaces itself."""
    events = {one.known for one in new}
    others = [one for one in kept if one.known not in events and not twin_of(one, new)]
    return _bounded(sorted([*others, *new], key=lambda one: one.pick.time))


def _bounded(measurements: list[Measurement]) -> Measurements:
    """Drop the oldest events of the busiest source areas, lest one swarm push out all the others."""
    areas: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for row, one in reversed(list(enumerate(measurements))):
        known, octave = one.known, math.floor(math.log2(one.known.distance_km + 1))
        areas[known.backazimuth_deg // _SECTOR_DEG, octave, known.type, known.site_id].append(row)
    for _ in range(len(measurements) - MAX_KEPT_EVENTS):
        max(areas.values(), key=len).pop()
    return tuple(measurements[row] for row in sorted(row for rows in areas.values() for row in rows))


def withdrawn(kept: Measurements, standing: Collection[str], holds: Callable[[str], bool]) -> set[str]:
    """Return the ids of the picks whose verdict a database has taken back.

    A database that holds none of them up to then is a later one, and says nothing of them. One that holds an
    earlier one is theirs, though it may have deleted an event since the verdict was taken back.
    """
    since = next((one.pick.time for one in kept if holds(one.pick.id)), math.inf)
    return {one.pick.id for one in kept if one.pick.time >= since and one.pick.id not in standing}
