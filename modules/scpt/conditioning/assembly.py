"""The entry point of conditioning: selects the sensors to use, and hands each packet to its pipeline."""

from collections.abc import Iterable, Iterator

from scpt.conditioning.metadata.layout import SensorMetadata, channel_code, why_unusable
from scpt.conditioning.pipeline import SensorPipeline
from scpt.config.settings import Configuration
from scpt.config.stations import is_chosen
from scpt.formats.inventory.epochs import Inventory
from scpt.model.health import SensorHealth
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block, Packet

MAX_SENSORS = 20_000
"""The most sensors that one process takes."""


class Assembler:
    """Assembles the packets of any number of sensors into blocks of clean Z, N, E motion.

    Offline it waits out any disorder that its buffers can hold, so blocks may come as late as `finish`.
    If `live`, it releases each sample as soon as all three components have it, and waits a limited time.
    """

    def __init__(
        self, inventory: Inventory, configuration: Configuration, summary: RunSummary, live: bool = False
    ) -> None:
        self._inventory, self._configuration = inventory, configuration
        self._summary, self._live = summary, live
        self._pipelines: dict[SensorId, SensorPipeline] = {}
        self._selected: dict[tuple[str, str, str, str, float], SensorPipeline | None] = {}
        """Caches `_select` by a packet's codes and rate."""

    def reconfigure(self, configuration: Configuration) -> None:
        self._configuration = configuration
        self._selected.clear()
        for pipeline in self._pipelines.values():
            pipeline.reconfigure(configuration)

    def push(self, packet: Packet, following: Packet | None = None) -> list[Block]:
        """Take a packet, and return the blocks that are ready because of it.

        If a packet of the same sensor is `following` at once, they may come with that one's, in fewer steps.
        """
        if not (pipeline := self._pipeline_of(packet)):
            return []
        if following and following.station == packet.station and following.rate_hz == packet.rate_hz:
            return pipeline.push(packet, may_wait=self._pipeline_of(following) is pipeline)
        return pipeline.push(packet)

    def flush(self, sensor: SensorId) -> list[Block]:
        """Stop waiting for a sensor that has gone silent, and return all that is held of it."""
        return self._pipelines[sensor].flush() if sensor in self._pipelines else []

    def finish(self) -> list[Block]:
        """Return all that is still held when the data has ended."""
        return [block for pipeline in self._pipelines.values() for block in pipeline.finish()]

    def states(self) -> list[SensorHealth]:
        """Return each sensor's health, as far as its packets show it."""
        return [pipeline.health() for pipeline in self._pipelines.values()]

    def _pipeline_of(self, packet: Packet) -> SensorPipeline | None:
        key = packet.network, packet.station, packet.location, packet.channel, packet.rate_hz
        if key not in self._selected:
            if len(self._selected) > 10 * MAX_SENSORS:
                self._selected.clear()
            self._selected[key] = self._select(packet)
        return self._selected[key]

    def _select(self, packet: Packet) -> SensorPipeline | None:
        """Return the pipeline for a packet's channel, or None if the channel is not used."""
        sensor = packet.sensor_id
        if why := self._why_unused(packet):
            self._summary.note(channel_code(sensor, packet.channel), f"{why}; not used")
            return None
        if sensor not in self._pipelines:
            metadata = SensorMetadata(sensor, self._inventory, self._configuration)
            self._pipelines[sensor] = SensorPipeline(metadata, self._summary, self._live)
        return self._pipelines[sensor]

    def _why_unused(self, packet: Packet) -> str | None:
        sensor = packet.sensor_id
        epoch = self._inventory.epoch(*sensor[:3], packet.channel, packet.start)
        if why := why_unusable(packet.channel, packet.rate_hz, epoch.unit if epoch else ""):
            return why
        settings = self._configuration.station(sensor.network, sensor.station)
        if not is_chosen(settings, sensor):
            return f"the station file chooses the sensor {settings.sensor}"
        if sensor not in self._pipelines and len(self._pipelines) >= MAX_SENSORS:
            return f"past the limit of {MAX_SENSORS:,} sensors in one process"
        return None


def assemble(
    packets: Iterable[Packet],
    inventory: Inventory | None = None,
    configuration: Configuration | None = None,
    summary: RunSummary | None = None,
) -> Iterator[Block]:
    """Yield the blocks of all the packets, as an offline `Assembler` gives them."""
    assembler = Assembler(inventory or Inventory(), configuration or Configuration(), summary or RunSummary())
    for packet in packets:
        yield from assembler.push(packet)
    yield from assembler.finish()
