"""Runs processors on blocks and messages. With all four it is the in-process bus; with one, a module."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence

from scpt.analysis.ring_buffer import STEP_S, RingBuffer
from scpt.config.settings import Configuration
from scpt.model.events import Event
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block

Archive = Callable[[SensorId, float, float], Iterable[Block]]
"""Gives a sensor's blocks between two times, as far as it has them."""


class Processor:
    """Data and messages in, messages out. It opens no socket and reads no clock."""

    name: str

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        """The tape has grown or, if `tape.closed`, will grow no more."""
        return []

    def on_message(self, event: Event) -> list[Event]:
        return []

    def finish(self) -> list[Event]:
        """No more data will come."""
        return []


class Chain:
    """Each method returns what the processors said, in the order they said it."""

    def __init__(self, processors: Sequence[Processor], configuration: Configuration) -> None:
        self.processors = processors
        self.configuration = configuration
        self.buffers: dict[SensorId, RingBuffer] = {}
        self.summary = RunSummary(echo=True)
        """Logs the processors' remarks on a sensor. A run may put its own account here."""

    def feed(self, block: Block) -> list[Event]:
        said: list[Event] = []
        sensor = block.sensor
        buffer = before = self.buffers.get(sensor.id)
        if buffer is None or not buffer.is_continued_by(block):
            said += self.interrupt(sensor.id)
            settings = self.configuration.station(sensor.id.network, sensor.id.station)
            buffer = self.buffers[sensor.id] = RingBuffer(sensor, settings, block.first, before, self.summary)
        step = int(STEP_S * sensor.rate_hz)
        for start in range(block.first, block.stop, step):
            buffer.append(block, start, min(start + step, block.stop))
            said += self._show(buffer)
        return said

    def receive(self, event: Event) -> list[Event]:
        """Take a message from outside."""
        return self._deliver([event], None)[1:]

    def interrupt(self, sensor: SensorId) -> list[Event]:
        """Decide all that waits for more data from a sensor."""
        buffer = self.buffers.get(sensor)
        if buffer is None or buffer.closed:
            return []
        buffer.close()
        said = self._show(buffer)
        buffer.release()
        return said

    def finish(self) -> list[Event]:
        said = [event for sensor in self.buffers for event in self.interrupt(sensor)]
        for processor in self.processors:
            said += self._deliver(processor.finish(), processor)
        return said

    def reconfigure(self, configuration: Configuration) -> None:
        self.configuration = configuration
        for sensor, buffer in self.buffers.items():
            buffer.settings = configuration.station(sensor.network, sensor.station)

    def _show(self, buffer: RingBuffer) -> list[Event]:
        said: list[Event] = []
        for processor in self.processors:
            if events := processor.on_data(buffer):
                said += self._deliver(events, processor)
        return said

    def _deliver(self, events: list[Event], sender: Processor | None) -> list[Event]:
        said = []
        queue = deque((event, sender) for event in events)
        while queue:
            event, sender = queue.popleft()
            said.append(event)
            for processor in self.processors:
                if processor is not sender:
                    queue.extend((answer, processor) for answer in processor.on_message(event))
        return said
