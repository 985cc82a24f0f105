"""Joining the lanes of one sensor at one rate, and deciding how long to wait for each."""

import math
from collections.abc import Callable, Sequence

from scpt.conditioning.cleaning import LOOK_AHEAD, longest_bridge, longest_hold
from scpt.conditioning.lane import NEVER, Lane
from scpt.conditioning.layout import NO_DIRECTION, Layout
from scpt.conditioning.stretch import Stretch, opening_size
from scpt.conditioning.weaving import REACH
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block, Packet

MAX_BUFFERED_SAMPLES = 1 << 20
"""Of one channel, waiting for an earlier packet or for the other components."""
MAX_COMPONENTS = 8
LIVE_WAIT_S = 45.0
"""For a late component; or twice the length of a record, where that is longer."""
LONGEST_WAIT_S = 600.0
REORDER_WAIT_S = 10.0
"""For a missing record, live; and until two more have come."""
RESTART_S = 3600.0
"""Live, a clock that is set back by more than this is followed; after a smaller step, time must catch up."""

LATE = "came too late for the other components and was dropped"
TOO_SHORT = "less than 4 s of unbroken data, too short to be processed"

_GIVEN_UP_S = 10.0  # of going on without a component, after which it no longer delays the others
_RESTART_PACKETS = 12  # of one channel in a row; more than the ten that a server may send again
_OPENING_SAMPLES = 1 << 16  # from files, a channel begins when this many are there, in case the first is late
_FOREVER = -NEVER

Planner = Callable[[SensorId, float, Sequence[str], float], tuple[Layout, float]]
"""Gives the layout of some channels of a sensor at a rate and a time, and until when it holds."""


class Joiner:
    def __init__(
        self, sensor: SensorId, rate_hz: float, plan: Planner, summary: RunSummary, live: bool
    ) -> None:
        self.sensor, self.rate_hz = sensor, rate_hz
        self.lanes: dict[str, Lane] = {}
        self.cursor = NEVER
        """All before this index has been given out or given up."""
        self.newest = -math.inf
        """The end of the packet that came last."""
        self.breaks = 0
        self.blind: str | None = "too little data so far"
        self._plan, self._summary, self._live = plan, summary, live
        self._horizon = NEVER
        self._wait_s = LIVE_WAIT_S
        self._missed: dict[str | None, int] = {}
        """Samples given out without a lane, by its channel; None stands for those that were never seen."""
        self._given_up: set[str | None] = set()
        self._long_past: dict[str, int] = {}
        self._undecided = longest_hold(rate_hz) + longest_bridge(rate_hz) + LOOK_AHEAD + REACH + 2
        self._stretch: Stretch | None = None
        self._present: list[str] = []
        self._until = NEVER

    def push(self, packet: Packet, code: str) -> list[Block]:
        lane = self.lanes.get(packet.channel)
        if lane is None:
            if len(self.lanes) >= MAX_COMPONENTS:
                self._summary.note(code, f"more than {MAX_COMPONENTS} components at one sensor; not used")
                return []
            lane = self.lanes[packet.channel] = Lane(code, self.rate_hz, self._summary)
            self._missed.pop(None, None)
            self._given_up.discard(None)
        start, end = packet.start, packet.end
        if start * self.rate_hz + 1 < self.cursor and end * self.rate_hz > lane.stop + 1:
            self._summary.note(code, LATE, start)
        lane.needed = self.cursor
        lane.add(start, packet.samples)
        if self._live:
            self._mind_the_time(packet.channel, lane, start, end)
        elif lane.stop == NEVER and lane.waiting_size >= _OPENING_SAMPLES:
            lane.give_up(lane.stop + lane.hole())
        self.newest = end
        if _buffered(lane, self.cursor) > MAX_BUFFERED_SAMPLES:
            return self._make_room(lane, start)
        return self._release()

    def is_long_past(self, packet: Packet) -> bool:
        """Count a packet, and tell whether its channel has kept to a much earlier time for a while."""
        lane = self.lanes.get(packet.channel)
        if lane and (packet.start + RESTART_S) * self.rate_hz < max(lane.stop, self.cursor):
            self._long_past[packet.channel] = self._long_past.get(packet.channel, 0) + 1
            return self._long_past[packet.channel] > _RESTART_PACKETS
        self._long_past.pop(packet.channel, None)
        return False

    def release_until(self, time: float) -> list[Block]:
        """Stop waiting for anything before a time."""
        self._give_up(math.floor(time * self.rate_hz) + self._undecided)
        return self._release()

    def flush(self) -> list[Block]:
        """Give out all that is held. Later packets are still welcome."""
        horizon = self._horizon
        self._give_up(_FOREVER)
        blocks = self._release()
        self._horizon = horizon
        return blocks

    def plan_again(self) -> None:
        self._until = NEVER

    def _mind_the_time(self, channel: str, lane: Lane, start: float, end: float) -> None:
        if lane.waiting:
            hole, (first_start, _, samples) = lane.hole(), lane.waiting[0]
            is_small = hole <= longest_bridge(self.rate_hz) and 4 * hole < len(samples)
            is_lost = len(lane.waiting) > 2 and start - first_start >= REORDER_WAIT_S
            if is_small or is_lost or lane.stop == NEVER:
                lane.give_up(lane.stop + hole)
        if 2 * (end - start) > self._wait_s:
            self._wait_s = min(2 * (end - start), LONGEST_WAIT_S)
        # It takes two packets to move time on, so that one with a corrupt date does no harm.
        now = min(start, self.newest)
        if now > -math.inf:
            self._give_up(math.floor((now - self._wait_s) * self.rate_hz))
        if channel in self._missed and end * self.rate_hz > self._horizon:
            del self._missed[channel]
            self._given_up.discard(channel)

    def _make_room(self, lane: Lane, start: float) -> list[Block]:
        """Go on without what is missing; if packets come in order of time, it never would have come."""
        self._give_up(math.floor(start * self.rate_hz))
        blocks = self._release()
        if _buffered(lane, self.cursor) > 2 * MAX_BUFFERED_SAMPLES:
            blocks += self.flush()
        return blocks

    def _give_up(self, horizon: int) -> None:
        self._horizon = horizon
        for lane in self.lanes.values():
            if lane.waiting or lane.stop < horizon:
                lane.give_up(horizon)

    def _ready(self) -> int:
        """Return the index before which nothing more is expected of any lane."""
        ready = _FOREVER if len(self.lanes) >= 3 or None in self._given_up else NEVER
        furthest = NEVER
        for channel, lane in self.lanes.items():
            if lane.done < ready and channel not in self._given_up:
                ready = lane.done
            if lane.done > furthest:
                furthest = lane.done
        return min(max(ready, self._horizon - self._undecided), furthest)

    def _release(self) -> list[Block]:
        blocks: list[Block] = []
        ready = self._ready()
        while self.cursor < ready:
            present, stop = self._survey(ready)
            if not present:
                self._see_nothing(stop)
                continue
            stretch = self._stretch
            if not (stretch and stretch.stop == self.cursor < self._until and present == self._present):
                if (
                    stop - self.cursor < opening_size(self.rate_hz)
                    and stop == ready
                    and self._horizon < _FOREVER
                ):
                    break
                if not (stretch := self._begin(present, stop)):
                    continue
            if not (block := stretch.block(min(stop, self._until))):
                break
            blocks.append(block)
            if self._live and (len(present) < len(self.lanes) or len(self.lanes) < 3):
                self._count_missed(block)
            self.cursor = stretch.stop
        return blocks

    def _survey(self, stop: int) -> tuple[list[str], int]:
        """Return the channels that have clean samples at the cursor, and up to where that is so."""
        present = []
        for channel, lane in self.lanes.items():
            spans = lane.spans
            if len(self.lanes) > 3:  # no stretch tidies a lane that it does not use
                lane.forget(self.cursor)
            while spans and spans[0].stop <= self.cursor and (len(spans) > 1 or spans[0].stop < lane.done):
                spans.popleft()
            if not spans or spans[0].stop <= self.cursor:
                continue
            if spans[0].first > self.cursor:
                stop = min(stop, spans[0].first)
            else:
                present.append(channel)
                stop = min(stop, spans[0].stop)
        return present, stop

    def _begin(self, present: list[str], stop: int) -> Stretch | None:
        """Start a stretch at the cursor, or move the cursor past what cannot be one."""
        # Half a sample on, since an epoch may begin between a sample's true time and that of the grid.
        layout, until = self._plan(self.sensor, self.rate_hz, present, (self.cursor + 0.5) / self.rate_hz)
        self._until = max(math.ceil(min(until * self.rate_hz - 0.5, _FOREVER)), self.cursor + 1)
        self._present, before = present, self._stretch
        if before and before.stop == self.cursor and before.layout.sensor == layout.sensor:
            if (before.layout.channels, before.layout.weights) == (layout.channels, layout.weights):
                self._remark(layout, present)
                return before
            self.cursor += 1  # a turned sensor looks the same to the processors, but its offsets leap
            return None
        is_short = stop - self.cursor < opening_size(self.rate_hz)
        if not is_short or (layout.sensor is None and len(self.lanes) == 1):
            self._remark(layout, present)
        elif len(present) == len(self.lanes):
            self._summary.note(str(self.sensor), TOO_SHORT, self.cursor / self.rate_hz)
        if is_short or layout.sensor is None:
            self.blind = TOO_SHORT if layout.sensor else layout.remarks[0][1]
            self._skip_to(stop)
            return None
        self.breaks += before is not None
        self.blind = None
        self._stretch = Stretch(layout, layout.sensor, [self.lanes[c] for c in layout.channels], self.cursor)
        return self._stretch

    def _remark(self, layout: Layout, present: list[str]) -> None:
        if len(present) < 3 <= len(self.lanes):
            for channel, lane in self.lanes.items():
                if channel not in present and not lane.was_flat:
                    self._summary.note(lane.code, f"at times missing beside the others; there {NO_DIRECTION}")
        else:
            for subject, cause in layout.remarks:
                self._summary.note(subject, cause)

    def _see_nothing(self, stop: int) -> None:
        if all(lane.was_flat for lane in self.lanes.values()):
            self.blind = "all its channels are flat"
        self._missed.clear()
        self._given_up.clear()
        self._skip_to(stop)

    def _skip_to(self, stop: int) -> None:
        self.cursor = stop
        for lane in self.lanes.values():
            lane.forget(stop)

    def _count_missed(self, block: Block) -> None:
        late: list[str | None] = [channel for channel, lane in self.lanes.items() if lane.done < block.stop]
        for channel in late + [None] * (len(self.lanes) < 3):
            self._missed[channel] = self._missed.get(channel, 0) + block.motion.shape[1]
            if self._missed[channel] >= _GIVEN_UP_S * self.rate_hz:
                self._given_up.add(channel)


def _buffered(lane: Lane, cursor: int) -> int:
    """Return at least the samples that a lane holds. Gaps between them count too."""
    return lane.waiting_size + (lane.done - max(cursor, lane.spans[0].first) if lane.spans else 0)
