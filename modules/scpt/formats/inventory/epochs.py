"""The few facts that are kept of an inventory, and their look-up by time."""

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
    site_name: str = field(default="", compare=False)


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
    """The angle down from the horizontal, so that −90 is up."""
    rate_hz: float | None = None
    response: Response | None = None
    """A negative gain stands for reversed polarity."""
    unit: str = ""
    """What it measures, as the inventory spells it."""
    unoriented: bool = False
    """Whether its angles on record are impossible, so that not even its name is to be trusted."""
    calib: float | None = None
    """Ground motion per count in a waveform file's header. Its unit is unsure, so only ratios are used."""
    caveats: tuple[str, ...] = field(default=(), compare=False)
    """Warnings about its response, which are given only if the channel is used."""
    source: str = field(default="", compare=False, repr=False)
    """The file or service that it was read from."""

    @property
    def sensor_id(self) -> SensorId:
        return SensorId.of(self.network, self.station, self.location, self.channel)

    @property
    def code(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.channel}"


Epoch = StationEpoch | ChannelEpoch


class Inventory:
    """The epochs of stations and channels.

    Where epochs overlap, the one that began last holds; of two that began together, the first given.
    """

    def __init__(self, epochs: Iterable[ChannelEpoch] = (), stations: Iterable[StationEpoch] = ()) -> None:
        self._channels: dict[tuple[str, str], list[ChannelEpoch]] = {}
        self._stations: dict[tuple[str, str], list[StationEpoch]] = {}
        for epoch in dict.fromkeys(epochs):
            self._channels.setdefault((epoch.network, epoch.station), []).append(epoch)
        for station in dict.fromkeys(stations):
            self._stations.setdefault((station.network, station.station), []).append(station)

    def __bool__(self) -> bool:
        return bool(self._channels or self._stations)

    def stations(self) -> list[tuple[str, str]]:
        return sorted(self._channels.keys() | self._stations.keys())

    def channels(self, network: str | None = None, station: str = "") -> list[ChannelEpoch]:
        """Return the channel epochs of one station, or with no codes those of all stations."""
        if network is None:
            return [epoch for key in sorted(self._channels) for epoch in self._channels[key]]
        return list(self._channels.get(self._key(network, station), ()))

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
        located = [epoch for epoch in self._all((network, station)) if epoch.coordinates]
        if not located:
            return None
        if time is None:
            return max(located, key=lambda epoch: epoch.start).coordinates
        return min(located, key=lambda e: (max(e.start - time, time - e.end, 0), -e.start)).coordinates

    def next_change(self, network: str, station: str, time: float) -> float:
        """Return when the next epoch of a station, or of any of its channels, begins or ends."""
        edges = (edge for epoch in self._all((network, station)) for edge in (epoch.start, epoch.end))
        return min((edge for edge in edges if edge > time), default=math.inf)

    def only(self, network: str, station: str) -> "Inventory":
        return Inventory(self.channels(network, station), self.station_epochs(network, station))

    def _key(self, network: str, station: str) -> tuple[str, str]:
        """Return a station's key. With no network code it is the only station of that name, if any."""
        if network:
            return network, station
        namesakes = {key for key in (*self._channels, *self._stations) if key[1] == station}
        return namesakes.pop() if len(namesakes) == 1 else (network, station)

    def _all(self, key: tuple[str, str]) -> list[Epoch]:
        key = self._key(*key)
        return [*self._stations.get(key, ()), *self._channels.get(key, ())]


def coordinates_of(
    latitude: float | None, longitude: float | None, elevation_m: float | None
) -> Coordinates | None:
    """Return coordinates, or None if they are missing, for which converters also write 0°, 0°."""
    if latitude is None or longitude is None or (latitude == 0 and longitude == 0):
        return None
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise ValueError(f"latitude {latitude:g}, longitude {longitude:g} is not a place on the Earth")
    longitude = longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180
    return Coordinates(latitude, longitude, elevation_m or 0.0)
