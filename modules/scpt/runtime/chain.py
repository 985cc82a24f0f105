"""Feeds data and messages to processors. `scpt run` puts all four in one chain, and a module has one."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import Configuration
from scpt.model.events import Event
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block
from scpt.numerics.compiled import Typed

Archive = Callable[[SensorId, float, float], Iterable[Block]]
"""A function that returns a sensor's blocks between two times, as far as it has them."""


class Processor:
    """One module's analysis. Each method returns the messages to send.

    It opens no socket and reads no clock, so it gives the same results live and from files.
    """

    @classmethod
    def for_module(cls, configuration: Configuration, archive: Archive | None) -> "Processor":
        """Make the processor of an executable. Most need neither argument."""
        return cls()

    @staticmethod
    def late_kernels() -> list[Typed]:
        """Return the module's own kernels, so that they can be compiled before a signal needs them."""
        return []

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        """Handle new samples in a ring buffer or, if `buffer.closed`, the end of its data."""
        return []

    def on_message(self, event: Event) -> list[Event]:
        return []

    def on_messages(self, events: list[Event]) -> list[Event]:
        """Handle the messages that another processor has sent at one time."""
        return [answer for event in events for answer in self.on_message(event)]

    def finish(self) -> list[Event]:
        """Decide whatever is pending, as no more data will come."""
        return []


class Chain:
    """Keeps a ring buffer for each sensor, and passes each processor's messages to all the others.

    Each method returns the messages that the processors sent, in order.
    """

    def __init__(self, processors: Sequence[Processor], configuration: Configuration) -> None:
        self.processors = processors
        self.configuration = configuration
        self.buffers: dict[SensorId, RingBuffer] = {}
        self.max_plain_buffers = math.inf
        """Past so many sensors, new buffers are packed, which costs some time and saves much memory."""
        self.summary = RunSummary(echo=True)
        """Collects the processors' warnings. A run may replace it with its own run summary."""

    def feed(self, block: Block) -> list[Event]:
        """Append a block in the buffer's steps. One that does not continue its buffer resets the sensor."""
        sent: list[Event] = []
        sensor = block.sensor
        buffer = before = self.buffers.get(sensor.id)
        if buffer is None or not buffer.is_continued_by(block):
            sent += self.interrupt(sensor.id)
            settings = self.configuration.station(sensor.id.network, sensor.id.station)
            packed = before.is_packed if before else len(self.buffers) >= self.max_plain_buffers
            buffer = RingBuffer(sensor, settings, block.first, before, self.summary, packed)
            self.buffers[sensor.id] = buffer
        for start in range(block.first, block.stop, buffer.step):
            buffer.append(block, start, min(start + buffer.step, block.stop))
            sent += self._process(buffer)
        return sent

    def receive(self, event: Event) -> list[Event]:
        """Deliver a message from outside the chain."""
        return self._deliver([event], None)[1:]

    def interrupt(self, sensor: SensorId) -> list[Event]:
        """Close a sensor's buffer, so that whatever waits for its data is decided now."""
        buffer = self.buffers.get(sensor)
        if buffer is None or buffer.closed:
            return []
        buffer.close()
        sent = self._process(buffer)
        buffer.release()
        return sent

    def finish(self) -> list[Event]:
        sent = [event for sensor in self.buffers for event in self.interrupt(sensor)]
        for processor in self.processors:
            sent += self._deliver(processor.finish(), processor)
        return sent

    def reconfigure(self, configuration: Configuration) -> None:
        self.configuration = configuration
        for sensor, buffer in self.buffers.items():
            buffer.settings = configuration.station(sensor.network, sensor.station)

    def _process(self, buffer: RingBuffer) -> list[Event]:
        sent: list[Event] = []
        for processor in self.processors:
            if events := processor.on_data(buffer):
                sent += self._deliver(events, processor)
        return sent

    def _deliver(self, events: list[Event], sender: Processor | None) -> list[Event]:
        sent, queue = [], deque([(events, sender)])
        while queue:
            events, sender = queue.popleft()
            sent += events
            for processor in self.processors:
                if processor is not sender and (answers := processor.on_messages(events)):
                    queue.append((answers, processor))
        return sent
