"""Works out where one channel points, from the sources that may state it."""

import math
from typing import NamedTuple

from scpt.config.settings import StationSettings
from scpt.formats.inventory.epochs import ChannelEpoch, Inventory
from scpt.model.sensors import Response, SensorId, split_channel

SAME_AXIS_COSINE = math.cos(math.radians(5))
VERTICAL_COSINE = math.cos(math.radians(25))
"""A channel within 25° of the vertical is taken for the sensor's vertical."""
GAIN_HZ = 3.0
"""Gains are compared at this frequency, which lies amid the bands that directions are measured in."""
INVENTORY, STATION_FILE, HEADER = "the inventory", "the station file", "the file's header"

_ANGLES_BY_LETTER = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}

Axis = tuple[float, float, float]
"""A unit vector: up, north, east."""


class Orientation(NamedTuple):
    """The angles that one source states for a channel, and the axis that they give."""

    source: str
    azimuth_deg: float | None
    dip_deg: float | None
    axis: Axis


class Component(NamedTuple):
    """All that is on record about one channel at one time."""

    channel: str
    code: str
    in_inventory: ChannelEpoch | None
    in_header: ChannelEpoch | None
    orientations: tuple[Orientation, ...]
    """Every orientation that is on record. The first is used."""
    overridden: bool
    """Whether the station file's orientation takes precedence, because the inventory's is suspect."""
    outside_epochs: bool
    """Whether it lacks an orientation because the inventory lists it only for other times."""

    @property
    def epoch(self) -> ChannelEpoch | None:
        return self.in_inventory or self.in_header

    @property
    def response(self) -> Response | None:
        return self.epoch.response if self.epoch else None

    @property
    def calib(self) -> float:
        return (self.in_header and self.in_header.calib) or 1.0

    @property
    def guessed(self) -> bool:
        """Whether its axis, or the lack of one, follows only from its name."""
        return not self.orientations

    @property
    def axis(self) -> Axis | None:
        if self.orientations:
            return self.orientations[0].axis
        return None if self.epoch and self.epoch.unoriented else named_axis(self.channel)

    @property
    def is_vertical(self) -> bool:
        axis = self.axis
        return abs(axis[0]) >= VERTICAL_COSINE if axis else split_channel(self.channel)[1] == "Z"

    @property
    def points_down(self) -> bool:
        return bool(self.orientations) and self.orientations[0].axis[0] < -VERTICAL_COSINE


def look_up_component(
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
    that is more often a wrong sign than the truth.
    """
    codes = (*sensor_id[:3], channel)
    listed, header = inventory.epoch(*codes, time), headers.epoch(*codes, time)
    names = f"{sensor_id.location}.{channel}", channel
    configured = (given for name in names for given in settings.orientations if given.channel == name)
    sources = (INVENTORY, listed), (STATION_FILE, next(configured, None)), (HEADER, header)
    stated = [
        Orientation(source, given.azimuth_deg, given.dip_deg, axis)
        for source, given in sources
        if given and (axis := axis_of(channel, given.azimuth_deg, given.dip_deg))
    ]
    override |= any(one.source == INVENTORY and one.axis[0] < -VERTICAL_COSINE for one in stated)
    if override:
        stated.sort(key=lambda one: one.source != STATION_FILE)
    outside_epochs = not stated and listed is None and bool(inventory.history(*codes))
    return Component(channel, ".".join(codes), listed, header, tuple(stated), override, outside_epochs)


def named_axis(channel: str) -> Axis | None:
    """Return the axis that a channel code ending in Z, N or E implies."""
    return axis_of(channel, *_ANGLES_BY_LETTER.get(split_channel(channel)[1], (None, None)))


def axis_of(channel: str, azimuth_deg: float | None, dip_deg: float | None) -> Axis | None:
    """Return where a channel points, if the angles that are given settle it."""
    if dip_deg is None and azimuth_deg is not None and split_channel(channel)[1] not in "Z3UVW":
        dip_deg = 0.0
    if dip_deg is None or (azimuth_deg is None and abs(dip_deg) < 89):
        return None
    azimuth, dip = math.radians(azimuth_deg or 0.0), math.radians(dip_deg)
    up, north, east = -math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth)
    return round(up, 12), round(north, 12), round(east, 12)


def is_same_axis(one: Axis, other: Axis, min_cosine: float = SAME_AXIS_COSINE) -> bool:
    return sum(a * b for a, b in zip(one, other, strict=True)) > min_cosine
