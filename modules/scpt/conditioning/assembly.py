"""From packets in any order and state to blocks that the processors can trust."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from scpt.conditioning.joiner import TOO_SHORT, Joiner
from scpt.conditioning.layout import Layout, lay_out, why_unusable
from scpt.conditioning.patching import Patcher
from scpt.config.settings import Configuration
from scpt.formats.inventory.epochs import ChannelEpoch, Inventory
from scpt.formats.waveforms.streams import DescribedPacket, pieces
from scpt.model.run_summary import RunSummary
from scpt.model.sample_grid import RATE_TOLERANCE, nominal_rate
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block, Packet

MAX_SENSORS = 20_000
MAX_RATES = 4
"""That one sensor has at the same time."""

_LONGEST_DRIFT = 0.1  # samples that a packet may drift off the grid before it is cut and placed anew
_TIMES = (-3e9, 7e9)  # from before the first seismograph to the year 2191


class SensorState(NamedTuple):
    sensor: SensorId
    last_sample: float | None
    gaps: int
    blind: str | None
    """Why it cannot see, or None if it can."""


class _Feed:
    """A sensor's joiners, one for each rate, whose blocks it keeps in order of time."""

    def __init__(self, summary: RunSummary) -> None:
        self.patcher = Patcher(summary, self.clock_stepped)
        self.joiners: list[Joiner] = []
        self.headers: dict[ChannelEpoch, None] = {}
        self.given_until = -math.inf
        self.breaks = 0

    def clock_stepped(self, first: int, stop: int) -> bool:
        lanes = (lane for joiner in self.joiners for lane in joiner.lanes.values())
        return any(first <= index <= stop for lane in lanes for index in lane.clock_steps)


class Assembler:
    """The same samples give the same blocks, however they are cut into packets.

    From files it waits out any disorder that its buffers can hold, so blocks may come as late as `finish`.
    `live`, it gives out each sample as soon as the three components have it, and waits only so long.
    """

    def __init__(
        self, inventory: Inventory, configuration: Configuration, summary: RunSummary, live: bool = False
    ) -> None:
        self.inventory, self.summary, self.live = inventory, summary, live
        self._configuration = configuration
        self._feeds: dict[SensorId, _Feed] = {}
        self._routes: dict[tuple[str, str, str, str, float], tuple[_Feed, Joiner, str] | None] = {}

    @property
    def configuration(self) -> Configuration:
        return self._configuration

    @configuration.setter
    def configuration(self, configuration: Configuration) -> None:
        self._configuration = configuration
        self._routes.clear()
        for feed in self._feeds.values():
            for joiner in feed.joiners:
                joiner.plan_again()

    def push(self, packet: Packet) -> list[Block]:
        key = packet.network, packet.station, packet.location, packet.channel, packet.rate_hz
        if key not in self._routes:
            if len(self._routes) > 10 * MAX_SENSORS:
                self._routes.clear()
            self._routes[key] = self._route(packet)
        if not (route := self._routes[key]) or not len(packet.samples):
            return []
        feed, joiner, code = route
        if not (_TIMES[0] < packet.start < _TIMES[1] and packet.samples.dtype.kind in "iuf"):
            self.summary.note(code, "a packet with an impossible time, or with no numbers, was dropped")
            return []
        if self.live and joiner.is_long_past(packet):
            self.summary.note(code, "the clock was set back by over an hour; started afresh", packet.start)
            blocks = self._retire_all(joiner.sensor)
            feed.given_until = -math.inf
            return blocks + self.push(packet)
        if len(feed.joiners) > MAX_RATES:
            return self._retire_all(joiner.sensor) + self.push(packet)
        if isinstance(packet, DescribedPacket) and packet.epochs:
            feed.headers |= dict.fromkeys(packet.epochs)
        drift = abs(packet.rate_hz / joiner.rate_hz - 1)
        if drift * len(packet.samples) <= _LONGEST_DRIFT:
            blocks = joiner.push(packet, code)
        else:
            parts = pieces(packet, _LONGEST_DRIFT / drift / joiner.rate_hz)
            blocks = [block for part in parts for block in joiner.push(part, code)]
        return self._give(feed, joiner, blocks) if blocks else blocks

    def flush(self, sensor: SensorId) -> list[Block]:
        """Stop waiting for a sensor that has gone silent, and give out what is held of it."""
        if not (feed := self._feeds.get(sensor)):
            return []
        blocks = [block for joiner in feed.joiners for block in joiner.flush()]
        return self._in_order(feed, blocks) + feed.patcher.flush()

    def finish(self) -> list[Block]:
        blocks = [block for sensor in self._feeds for block in self.flush(sensor)]
        for sensor, feed in self._feeds.items():
            if feed.given_until == -math.inf and (why := feed.joiners[-1].blind) == TOO_SHORT:
                self.summary.note(str(sensor), why)
        return blocks

    def states(self) -> list[SensorState]:
        """Describe each sensor that is used."""
        states = []
        for sensor, feed in self._feeds.items():
            joiner = max(feed.joiners, key=lambda joiner: joiner.newest)
            last = joiner.newest - 1 / joiner.rate_hz if joiner.newest > -math.inf else None
            behind = last is not None and last < feed.given_until - 60
            blind = "its clock has gone back, or old data is sent again" if behind else joiner.blind
            states.append(SensorState(sensor, last, feed.breaks + sum(j.breaks for j in feed.joiners), blind))
        return states

    def _route(self, packet: Packet) -> tuple[_Feed, Joiner, str] | None:
        sensor = packet.sensor_id
        code = ".".join((*sensor[:3], packet.channel))
        if why := self._why_unused(packet):
            self.summary.note(code, f"{why}; not used")
            return None
        feed = self._feeds.setdefault(sensor, _Feed(self.summary))
        for joiner in feed.joiners:
            if abs(packet.rate_hz / joiner.rate_hz - 1) <= RATE_TOLERANCE:
                return feed, joiner, code
        if feed.joiners:
            self.summary.note(code, "the sampling rate changed, or differs between components", packet.start)
        feed.joiners.append(Joiner(sensor, nominal_rate(packet.rate_hz), self._plan, self.summary, self.live))
        return feed, feed.joiners[-1], code

    def _why_unused(self, packet: Packet) -> str | None:
        sensor = packet.sensor_id
        epoch = self.inventory.epoch(*sensor[:3], packet.channel, packet.start)
        if why := why_unusable(packet.channel, packet.rate_hz, epoch.unit if epoch else ""):
            return why
        chosen = self._configuration.station(sensor.network, sensor.station).sensor
        if chosen and chosen not in (
            sensor.band,
            f"{sensor.location or '--'}.{sensor.band}",
            ".".join(sensor[2:]),
        ):
            return f"the station file chooses the sensor {chosen}"
        if sensor not in self._feeds and len(self._feeds) >= MAX_SENSORS:
            return f"past the limit of {MAX_SENSORS:,} sensors in one process"
        return None

    def _plan(
        self, sensor: SensorId, rate_hz: float, channels: Sequence[str], time: float
    ) -> tuple[Layout, float]:
        feed, station = self._feeds[sensor], sensor[:2]
        feed.headers = {epoch: None for epoch in feed.headers if epoch.end > time}
        headers, settings = Inventory(feed.headers), self._configuration.station(*station)
        layout = lay_out(sensor, rate_hz, channels, time, self.inventory, settings, headers)
        return layout, min(self.inventory.next_change(*station, time), headers.next_change(*station, time))

    def _give(self, feed: _Feed, joiner: Joiner, blocks: list[Block]) -> list[Block]:
        """Before one rate's blocks go out, the other rates give up what they hold from earlier times."""
        if len(feed.joiners) == 1:
            return self._in_order(feed, blocks)
        if not any(map(_has_vertical, blocks)):
            return []
        start = blocks[-1].first / joiner.rate_hz
        others = [other for other in feed.joiners if other is not joiner]
        for other in others:
            blocks += other.release_until(start)
        blocks = self._in_order(feed, blocks)
        for other in others:
            if other.newest < start - 60:
                blocks += self._in_order(feed, other.flush())
                self._retire(feed, other)
        return blocks

    def _in_order(self, feed: _Feed, blocks: list[Block]) -> list[Block]:
        """Account for blocks, see that no time is given out twice, and patch short gaps."""
        if len(feed.joiners) > 1:  # where rates overlap, the one with the vertical has the say
            blocks = list(filter(_has_vertical, blocks))
            blocks.sort(key=lambda block: block.first / block.sensor.rate_hz)
        given = []
        for block in blocks:
            rate_hz = block.sensor.rate_hz
            if block.first / rate_hz < feed.given_until:
                if not (rest := _from(block, math.ceil(feed.given_until * rate_hz))):
                    continue
                block = rest
            feed.given_until = block.stop / rate_hz
            self.summary.use(block.sensor.id, block.first / rate_hz, feed.given_until)
            given.append(block)
        return feed.patcher.push(given)

    def _retire(self, feed: _Feed, joiner: Joiner) -> None:
        feed.joiners.remove(joiner)
        feed.breaks += joiner.breaks + (joiner.cursor > 0)
        self._routes = {
            key: route for key, route in self._routes.items() if not route or route[1] is not joiner
        }

    def _retire_all(self, sensor: SensorId) -> list[Block]:
        blocks, feed = self.flush(sensor), self._feeds[sensor]
        for joiner in list(feed.joiners):
            self._retire(feed, joiner)
        return blocks


def assemble(
    packets: Iterable[Packet],
    inventory: Inventory | None = None,
    configuration: Configuration | None = None,
    summary: RunSummary | None = None,
) -> Iterator[Block]:
    """Yield the blocks of all the packets."""
    assembler = Assembler(inventory or Inventory(), configuration or Configuration(), summary or RunSummary())
    for packet in packets:
        yield from assembler.push(packet)
    yield from assembler.finish()


def _has_vertical(block: Block) -> bool:
    return bool(block.motion[0].any())


def _from(block: Block, first: int) -> Block | None:
    if first >= block.stop:
        return None
    clipped = tuple(index for index in block.clipped if index >= first)
    return Block(block.sensor, first, block.motion[:, first - block.first :].copy(), block.offset_s, clipped)
