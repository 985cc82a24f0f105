"""Looks up the layout of a sensor at the time of its data."""

from collections.abc import Iterable, Sequence

from scpt.conditioning.metadata.layout import Layout, lay_out
from scpt.config.settings import Configuration
from scpt.formats.inventory.epochs import ChannelEpoch, Inventory
from scpt.model.sensors import SensorId


class SensorMetadata:
    """The inventory and the configuration, with the headers of the waveform files of one sensor."""

    def __init__(self, sensor: SensorId, inventory: Inventory, configuration: Configuration) -> None:
        self.sensor, self.configuration = sensor, configuration
        self._inventory = inventory
        self._headers: dict[ChannelEpoch, None] = {}  # a set that keeps its order

    def add_headers(self, epochs: Iterable[ChannelEpoch]) -> None:
        self._headers |= dict.fromkeys(epochs)

    def layout(self, rate_hz: float, channels: Sequence[str], time: float) -> tuple[Layout, float]:
        """Return the layout of some channels at a time, and the time at which it may next change."""
        station = self.sensor[:2]
        self._headers = {epoch: None for epoch in self._headers if epoch.end > time}
        headers, settings = Inventory(self._headers), self.configuration.station(*station)
        layout = lay_out(self.sensor, rate_hz, channels, time, self._inventory, settings, headers)
        return layout, min(self._inventory.next_change(*station, time), headers.next_change(*station, time))
