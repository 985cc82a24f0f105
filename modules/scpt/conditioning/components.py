"""One channel of a sensor: who says where it points, and whose word is taken."""

import math
from typing import NamedTuple

from scpt.config.settings import StationSettings
from scpt.formats.inventory.epochs import ChannelEpoch, Inventory
from scpt.model.sensors import Response, SensorId, split_channel

SQUARE = math.cos(math.radians(5))
STEEP = math.cos(math.radians(25))
GAIN_HZ = 3.0
"""Where gains are compared: amid the bands that directions come from."""
INVENTORY, STATION_FILE, HEADER = "the inventory", "the station file", "the file's header"

_NAMED = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}

Axis = tuple[float, float, float]
"""A unit vector: up, north, east."""


class Orientation(NamedTuple):
    source: str
    azimuth_deg: float | None
    dip_deg: float | None
    axis: Axis


class Component(NamedTuple):
    channel: str
    code: str
    listed: ChannelEpoch | None
    """Its epoch in the inventory."""
    header: ChannelEpoch | None
    """What the header of its waveform file says."""
    orientations: tuple[Orientation, ...]
    """All that are on record; the first is used."""
    overridden: bool
    """The inventory's orientation is in doubt, so that of the station file comes before it."""
    lapsed: bool
    """It has no orientation, and the inventory knows it, but not at this time."""

    @property
    def epoch(self) -> ChannelEpoch | None:
        return self.listed or self.header

    @property
    def response(self) -> Response | None:
        return self.epoch.response if self.epoch else None

    @property
    def calib(self) -> float:
        return (self.header and self.header.calib) or 1.0

    @property
    def guessed(self) -> bool:
        """Its axis, or the lack of one, follows from its name."""
        return not self.orientations

    @property
    def axis(self) -> Axis | None:
        if self.orientations:
            return self.orientations[0].axis
        return None if self.epoch and self.epoch.unoriented else named_axis(self.channel)

    @property
    def steepness(self) -> float:
        return abs(axis[0]) if (axis := self.axis) else float(split_channel(self.channel)[1] == "Z")

    @property
    def points_down(self) -> bool:
        return bool(self.orientations) and self.orientations[0].axis[0] < -STEEP


def component(
    sensor_id: SensorId,
    channel: str,
    time: float,
    inventory: Inventory,
    settings: StationSettings,
    headers: Inventory,
    override: bool = False,
) -> Component:
    """Orient a channel by the inventory, else the station file, else its file's header, else its name.

    The station file comes first with `override`, and for a channel that the inventory has pointing down:
    that is more often a slip of the sign than the truth.
    """
    codes = (*sensor_id[:3], channel)
    listed, header = inventory.epoch(*codes, time), headers.epoch(*codes, time)
    typed = [
        given
        for name in (f"{sensor_id.location}.{channel}", channel)
        for given in settings.orientations
        if given.channel == name
    ]
    stated = [
        Orientation(source, given.azimuth_deg, given.dip_deg, axis)
        for source, given in (
            (INVENTORY, listed),
            (STATION_FILE, typed[0] if typed else None),
            (HEADER, header),
        )
        if given and (axis := axis_of(channel, given.azimuth_deg, given.dip_deg))
    ]
    if override := override or any(one.source == INVENTORY and one.axis[0] < -STEEP for one in stated):
        stated.sort(key=lambda one: one.source != STATION_FILE)
    lapsed = not stated and listed is None and bool(inventory.history(*codes))
    return Component(channel, ".".join(codes), listed, header, tuple(stated), override, lapsed)


def named_axis(channel: str) -> Axis | None:
    return axis_of(channel, *_NAMED.get(split_channel(channel)[1], (None, None)))


def axis_of(channel: str, azimuth_deg: float | None, dip_deg: float | None) -> Axis | None:
    """Return where a channel points, if the angles that are given settle it."""
    if dip_deg is None and azimuth_deg is not None and split_channel(channel)[1] not in "Z3UVW":
        dip_deg = 0.0
    if dip_deg is None or (azimuth_deg is None and abs(dip_deg) < 89):
        return None
    azimuth, dip = math.radians(azimuth_deg or 0.0), math.radians(dip_deg)
    up, north, east = -math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth)
    return round(up, 12), round(north, 12), round(east, 12)


def is_same_axis(one: Axis, other: Axis, least_cosine: float = SQUARE) -> bool:
    return sum(a * b for a, b in zip(one, other, strict=True)) > least_cosine
