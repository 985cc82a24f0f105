"""The little that is kept of an inventory, and how it is looked up by time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from scpt.model.sensors import Coordinates, Response, SensorId


@dataclass(frozen=True, slots=True)
class StationEpoch:
    network: str
    station: str
    start: float = -math.inf
    end: float = math.inf
    coordinates: Coordinates | None = None
    source: str = field(default="", compare=False, repr=False)
    """The file or service that it was read from."""


@dataclass(frozen=True, slots=True)
class ChannelEpoch:
    """A channel from `start` until just before `end`. What the inventory leaves out is None."""

    network: str
    station: str
    location: str
    channel: str
    start: float = -math.inf
    end: float = math.inf
    coordinates: Coordinates | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    """Down from the horizontal: −90 is up."""
    rate_hz: float | None = None
    response: Response | None = None
    """A negative gain stands for reversed polarity."""
    unit: str = ""
    """What it measures, as the inventory spells it."""
    unoriented: bool = False
    """Its angles on record are impossible, so not even its name is to be trusted."""
    calib: float | None = None
    """Ground motion per count in a waveform file's header. Its unit is unsure, so only ratios are used."""
    doubts: tuple[str, ...] = field(default=(), compare=False)
    """What contradicts itself in its response, to be said when the channel is used."""
    source: str = field(default="", compare=False, repr=False)
    """The file or service that it was read from."""

    @property
    def sensor_id(self) -> SensorId:
        return SensorId.of(self.network, self.station, self.location, self.channel)

    @property
    def code(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.channel}"


class Inventory:
    """Where epochs overlap, the one that began last holds; of two that began together, the first given."""

    def __init__(self, epochs: Iterable[ChannelEpoch] = (), stations: Iterable[StationEpoch] = ()) -> None:
        self._channels: dict[tuple[str, str], list[ChannelEpoch]] = {}
        self._stations: dict[tuple[str, str], list[StationEpoch]] = {}
        for epoch in dict.fromkeys(epochs):
            self._channels.setdefault((epoch.network, epoch.station), []).append(epoch)
        for station in dict.fromkeys(stations):
            self._stations.setdefault((station.network, station.station), []).append(station)

    def __bool__(self) -> bool:
        return bool(self._channels or self._stations)

    def stations(self, time: float | None = None) -> list[tuple[str, str]]:
        """Return the codes of all stations, or of those that ran at a time."""
        keys = sorted(self._channels.keys() | self._stations.keys())
        if time is None:
            return keys
        return [key for key in keys if any(epoch.start <= time < epoch.end for epoch in self._all(key))]

    def channels(self, network: str | None = None, station: str | None = None) -> list[ChannelEpoch]:
        if network is not None and station is not None:
            return list(self._channels.get(self._key(network, station), ()))
        return [
            epoch
            for key in sorted(self._channels)
            if network in (None, key[0]) and station in (None, key[1])
            for epoch in self._channels[key]
        ]

    def history(self, network: str, station: str, location: str, channel: str) -> list[ChannelEpoch]:
        """Return every epoch of one channel.

        Formats with no network code often have no location or band code either, or one that their reader made
        up. Such a channel is matched by the rest of its code, if just one channel fits.
        """
        epochs = self._channels.get(self._key(network, station), ())
        exact = [epoch for epoch in epochs if epoch.channel == channel and epoch.location == location]
        if exact or network or not channel:
            return exact
        for ending in (channel, channel[-2:]):
            near = [e for e in epochs if e.channel.endswith(ending) and location in ("", e.location)]
            if len({epoch.code for epoch in near}) == 1:
                return near
        return []

    def epoch(
        self, network: str, station: str, location: str, channel: str, time: float
    ) -> ChannelEpoch | None:
        epochs = self.history(network, station, location, channel)
        return max((e for e in epochs if e.start <= time < e.end), key=lambda e: e.start, default=None)

    def station_epochs(self, network: str, station: str) -> list[StationEpoch]:
        return list(self._stations.get(self._key(network, station), ()))

    def coordinates(self, network: str, station: str, time: float | None = None) -> Coordinates | None:
        """Return where a station stood in the epoch nearest to a time; with no time, in its last."""
        placed = [epoch for epoch in self._all((network, station)) if epoch.coordinates]
        if not placed:
            return None
        if time is None:
            return max(placed, key=lambda epoch: epoch.start).coordinates
        return min(placed, key=lambda e: (max(e.start - time, time - e.end, 0), -e.start)).coordinates

    def next_change(self, network: str, station: str, time: float) -> float:
        """Return when the next epoch of a station, or of any of its channels, begins or ends."""
        edges = (edge for epoch in self._all((network, station)) for edge in (epoch.start, epoch.end))
        return min((edge for edge in edges if edge > time), default=math.inf)

    def only(self, network: str, station: str) -> "Inventory":
        return Inventory(self.channels(network, station), self.station_epochs(network, station))

    def _key(self, network: str, station: str) -> tuple[str, str]:
        """A station with no network code is the one of that name, unless there are several."""
        if network:
            return network, station
        namesakes = {key for key in (*self._channels, *self._stations) if key[1] == station}
        return namesakes.pop() if len(namesakes) == 1 else (network, station)

    def _all(self, key: tuple[str, str]) -> list[StationEpoch | ChannelEpoch]:
        key = self._key(*key)
        return [*self._stations.get(key, ()), *self._channels.get(key, ())]


def coordinates_of(
    latitude: float | None, longitude: float | None, elevation_m: float | None
) -> Coordinates | None:
    """Return a place, or None for one that is left out; converters write 0°, 0° for that."""
    if latitude is None or longitude is None or (latitude == 0 and longitude == 0):
        return None
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise ValueError(f"latitude {latitude:g}, longitude {longitude:g} is not a place on the Earth")
    return Coordinates(
        latitude, longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180, elevation_m or 0.0
    )
