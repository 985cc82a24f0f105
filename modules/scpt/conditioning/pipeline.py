"""The stages that a sample passes, each once, on its way from a packet to a block of Z, N, E.

    1. select   Assembler   each channel   keeps the channels that record ground motion
    2. order    Sorter      each channel   puts packets in order on the sample grid, and drops repeats
    3. clean    Cleaner     each channel   removes spikes, bridges dropouts, marks clipping, cuts dead time
    4. align    Aligner     each rate      brings the components to the same sample times
    5. rotate   Rotator     each rate      turns them to Z, N, E at one gain
    6. merge    RateMerger  each sensor    puts the blocks of different sampling rates in one order of time
    7. fill     GapFiller   each sensor    fills gaps of a few seconds with noise

`RatePipeline` runs stages 2 to 5, and `SensorPipeline` adds 6 and 7. Samples only move forward. Two stages
wait for missing data, the sorter and the aligner, and both stop at a *deadline* that the pipeline hands them:
the grid index before which whatever has not come counts as lost.
"""

import math
from collections.abc import Sequence

from scpt.conditioning.metadata.layout import SensorMetadata, channel_code
from scpt.conditioning.stages import AFTER_ALL, BEFORE_ALL
from scpt.conditioning.stages.alignment import TOO_SHORT, Aligner
from scpt.conditioning.stages.cleaning import Cleaner
from scpt.conditioning.stages.gap_filling import GapFiller
from scpt.conditioning.stages.merging import RateMerger, has_vertical, interleaved
from scpt.conditioning.stages.ordering import Sorter
from scpt.conditioning.stages.rotation import Rotator
from scpt.conditioning.timeouts import LiveTimeouts
from scpt.config.settings import Configuration
from scpt.formats.waveforms.streams import DescribedPacket, pieces
from scpt.model.health import SensorHealth
from scpt.model.run_summary import RunSummary
from scpt.model.sample_grid import RATE_TOLERANCE, nominal_rate
from scpt.model.waveforms import Block, Packet

MAX_BUFFERED_SAMPLES = 1 << 20
"""The most samples of one channel that wait for an earlier packet or for the other components."""
MAX_COMPONENTS = 8
MAX_RATES = 4
"""The most sampling rates that one sensor may have at the same time."""

_MAX_DRIFT_SAMPLES = 0.1  # a packet that would drift further off the grid is cut, and each piece placed anew
_EARLIEST_TIME, _LATEST_TIME = -3e9, 7e9  # from before the first seismograph to the year 2191
_STALE_S = 60.0  # data that lies this far behind the released blocks belongs to an old rate or a wrong clock


class RatePipeline:
    """Orders, cleans, aligns and rotates the channels that a sensor records at one sampling rate."""

    def __init__(self, metadata: SensorMetadata, rate_hz: float, summary: RunSummary, live: bool) -> None:
        self.rate_hz, self._sensor, self._summary, self._live = rate_hz, metadata.sensor, summary, live
        self._sorters: dict[str, Sorter] = {}
        self.clock_steps: list[Sequence[int]] = []
        """For each channel, the indices at which its sorter has seen the clock step back."""
        self._cleaners: dict[str, Cleaner] = {}
        self.aligner = Aligner(metadata, rate_hz, summary, live)
        self._rotator = Rotator(summary)
        self._timeouts, self._deadline = LiveTimeouts(rate_hz), BEFORE_ALL
        self.newest = -math.inf
        """The end time of the packet that came last."""

    def push(self, packet: Packet, may_wait: bool = False) -> list[Block]:
        """With `may_wait`, the packet stays in its sorter, unless the deadline could decide something."""
        channel, start, end = packet.channel, packet.start, packet.end
        if not (sorter := self._sorters.get(channel) or self._add_channel(channel)):
            return []
        is_behind_output = start * self.rate_hz + 1 < self.aligner.cursor
        if is_behind_output and end * self.rate_hz > sorter.stop + 1:  # and it is not a mere repeat
            self._summary.note(sorter.code, "came too late for the other components and was dropped", start)
        sorter.add(start, packet.samples)
        if self._live and (deadline := self._timeouts.deadline(start, end, self.newest)) is not None:
            self._deadline = deadline
            if may_wait and self.aligner.waits_for_all(deadline):
                self.newest = end
                return []
            self._order_and_clean(deadline)
            if end * self.rate_hz > deadline:
                self.aligner.expect(channel)
        else:
            self._order_and_clean(BEFORE_ALL)
        self.newest = end
        if sorter.buffered + self.aligner.buffered(channel) <= MAX_BUFFERED_SAMPLES:
            return self._align_and_rotate(self._deadline)
        # Go on without what is missing. If packets come in order of time, it would never have come.
        blocks = self.give_up_before(math.floor(start * self.rate_hz))
        if sorter.buffered + self.aligner.buffered(channel) > 2 * MAX_BUFFERED_SAMPLES:
            blocks += self.flush()
        return blocks

    def _order_and_clean(self, deadline: int) -> None:
        """Run stages 2 and 3, and leave their output in the aligner."""
        for channel, sorter in self._sorters.items():
            if ordered := sorter.release(deadline):
                self.aligner.add(channel, self._cleaners[channel].clean(ordered))

    def _align_and_rotate(self, deadline: int) -> list[Block]:
        """Run stages 4 and 5."""
        aligned = self.aligner.release(deadline)
        return self._rotator.rotate(aligned) if aligned else []

    def give_up_before(self, deadline: int) -> list[Block]:
        self._deadline = deadline
        self._order_and_clean(deadline)
        return self._align_and_rotate(deadline)

    def flush(self) -> list[Block]:
        """Release all that is held. The deadline stays as it was, so later packets are waited for again."""
        self._order_and_clean(AFTER_ALL)
        return self._align_and_rotate(AFTER_ALL)

    def clock_was_reset(self, packet: Packet) -> bool:
        if not (sorter := self._sorters.get(packet.channel)):
            return False
        reached = sorter.stop if sorter.stop > self.aligner.cursor else self.aligner.cursor
        return self._timeouts.clock_was_reset(packet.channel, packet.start, reached)

    def _add_channel(self, channel: str) -> Sorter | None:
        code = channel_code(self._sensor, channel)
        if len(self._sorters) >= MAX_COMPONENTS:
            self._summary.note(code, f"more than {MAX_COMPONENTS} components at one sensor; not used")
            return None
        self._sorters[channel] = Sorter(code, self.rate_hz, self._summary, self._live)
        self._cleaners[channel] = Cleaner(code, self.rate_hz, self._summary)
        self.aligner.add_channel(channel)
        self.clock_steps.append(self._sorters[channel].clock_steps)
        return self._sorters[channel]


class SensorPipeline:
    """Runs all the stages for one sensor. It has several `RatePipeline`s only while the rate changes."""

    def __init__(self, metadata: SensorMetadata, summary: RunSummary, live: bool) -> None:
        self._metadata, self._summary, self._live = metadata, summary, live
        self._rates: list[RatePipeline] = []
        self._merger, self._filler = RateMerger(summary), GapFiller(summary)
        self._earlier_resets = 0

    def push(self, packet: Packet, may_wait: bool = False) -> list[Block]:
        """Pass a packet through its rate's pipeline, and the blocks that come out through stages 6 and 7."""
        rate = self._pipeline_for(packet)
        if not len(packet.samples):
            return []
        if not (_EARLIEST_TIME < packet.start < _LATEST_TIME and packet.samples.dtype.kind in "iuf"):
            self._note(packet, "a packet with an impossible time, or with no numbers, was dropped", None)
            return []
        if self._live and rate.clock_was_reset(packet):
            self._note(packet, "the clock was set back by over an hour; processing was reset", packet.start)
            blocks = self._close_all()
            self._merger = RateMerger(self._summary)
            return blocks + self.push(packet)
        if len(self._rates) > MAX_RATES:
            return self._close_all() + self.push(packet)
        if isinstance(packet, DescribedPacket) and packet.epochs:
            self._metadata.add_headers(packet.epochs)
        drift = abs(packet.rate_hz / rate.rate_hz - 1)
        if drift * len(packet.samples) <= _MAX_DRIFT_SAMPLES:
            blocks = rate.push(packet, may_wait and len(self._rates) == 1)
        else:
            parts = pieces(packet, _MAX_DRIFT_SAMPLES / drift / rate.rate_hz)
            blocks = [block for part in parts for block in rate.push(part)]
        if len(self._rates) > 1:
            return self._merge_with_other_rates(rate, blocks)
        return self._merge_and_fill(blocks) if blocks else []

    def _merge_and_fill(self, blocks: list[Block]) -> list[Block]:
        merged = self._merger.merge(blocks if len(self._rates) == 1 else interleaved(blocks))
        clock_steps = []
        for rate in self._rates:
            clock_steps += rate.clock_steps
        return self._filler.fill(merged, clock_steps)

    def _merge_with_other_rates(self, rate: RatePipeline, blocks: list[Block]) -> list[Block]:
        """Release one rate's blocks together with all that the other rates hold from earlier times."""
        if not any(map(has_vertical, blocks)):
            return []
        start = blocks[-1].first / rate.rate_hz
        others = [other for other in self._rates if other is not rate]
        for other in others:
            blocks += other.give_up_before(math.floor(start * other.rate_hz) + other.aligner.max_lag)
        blocks = self._merge_and_fill(blocks)
        for other in others:
            if other.newest < start - _STALE_S:
                blocks += self._merge_and_fill(other.flush())
                self._close(other)
        return blocks

    def flush(self) -> list[Block]:
        blocks = self._merge_and_fill([block for rate in self._rates for block in rate.flush()])
        return blocks + self._filler.flush()

    def finish(self) -> list[Block]:
        blocks = self.flush()
        if self._merger.released_until == -math.inf and self._rates[-1].aligner.why_no_data == TOO_SHORT:
            self._summary.note(str(self._metadata.sensor), TOO_SHORT)
        return blocks

    def reconfigure(self, configuration: Configuration) -> None:
        self._metadata.configuration = configuration
        for rate in self._rates:
            rate.aligner.expire_layout()

    def health(self) -> SensorHealth:
        """Return the time of the last sample, the number of resets, and any cause of having no data."""
        rate = max(self._rates, key=lambda rate: rate.newest)
        last = rate.newest - 1 / rate.rate_hz if rate.newest > -math.inf else None
        resets = self._earlier_resets + sum(each.aligner.resets for each in self._rates)
        is_old = last is not None and last < self._merger.released_until - _STALE_S
        why = "its clock has gone back, or old data is sent again" if is_old else rate.aligner.why_no_data
        return SensorHealth(self._metadata.sensor, last, None, resets, why)

    def _pipeline_for(self, packet: Packet) -> RatePipeline:
        rate_hz = nominal_rate(packet.rate_hz)
        for rate in self._rates:
            if rate.rate_hz == rate_hz or abs(packet.rate_hz / rate.rate_hz - 1) <= RATE_TOLERANCE:
                return rate
        if self._rates:
            self._note(packet, "the sampling rate changed, or differs between components", packet.start)
        self._rates.append(RatePipeline(self._metadata, rate_hz, self._summary, self._live))
        return self._rates[-1]

    def _close(self, rate: RatePipeline) -> None:
        self._rates.remove(rate)
        self._earlier_resets += rate.aligner.resets + (rate.aligner.cursor > 0)

    def _close_all(self) -> list[Block]:
        blocks = self.flush()
        for rate in list(self._rates):
            self._close(rate)
        return blocks

    def _note(self, packet: Packet, cause: str, time: float | None) -> None:
        self._summary.note(channel_code(self._metadata.sensor, packet.channel), cause, time)
