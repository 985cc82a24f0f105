"""Stage 4: waits for all components of a sensor, and brings them to the same sample times."""

import math
from dataclasses import dataclass

from scpt.conditioning.kernels import Samples
from scpt.conditioning.kernels.glitches import LOOK_AHEAD, max_bridge, max_hold
from scpt.conditioning.kernels.interpolation import REACH
from scpt.conditioning.kernels.wiring import WINDOW_S
from scpt.conditioning.metadata.layout import NO_DIRECTION, Layout, SensorMetadata, channel_code
from scpt.conditioning.stages import AFTER_ALL, BEFORE_ALL
from scpt.conditioning.stages.channel_buffer import ChannelBuffer
from scpt.conditioning.stages.cleaning import CleanSamples
from scpt.conditioning.timeouts import ABSENT_AFTER_S
from scpt.model.run_summary import RunSummary

TOO_SHORT = "less than 4 s of unbroken data, too short to be processed"
MISSING = f"at times missing beside the others; there {NO_DIRECTION}"
INTERPOLATED = "sampled a fraction of a sample apart from the vertical; aligned by interpolation"

_MIN_SHIFT_MS = 2  # less is not corrected: one millisecond turns the phase at 10 Hz by under 4°
_UNSEEN = "(unseen)"  # stands for the components that have sent nothing yet


@dataclass(slots=True)
class AlignedSamples:
    """The channels of `layout`, in its order, from the index `first` on, at the first channel's times."""

    layout: Layout
    first: int
    channels: list[Samples]
    offset_ms: int
    clipped: list[int]
    preview: list[Samples] | None
    """The first 4 s of each channel if a new segment starts here, or else None."""


class Aligner:
    """Releases the samples that all channels have reached, or that the deadline has passed.

    Its output comes in segments, within which there is no gap, and neither the channels that have data nor
    their layout changes. A segment shorter than 4 s is dropped, as nothing could be picked in it.
    """

    def __init__(self, metadata: SensorMetadata, rate_hz: float, summary: RunSummary, live: bool) -> None:
        self._metadata, self._rate_hz, self._summary, self._live = metadata, rate_hz, summary, live
        self.cursor = BEFORE_ALL
        """Everything before this index has been released or skipped."""
        self.resets = 0
        """How often a new segment has followed an earlier one."""
        self.why_no_data: str | None = "too little data so far"
        self.max_lag = max_hold(rate_hz) + max_bridge(rate_hz) + LOOK_AHEAD + REACH + 2
        """The most samples by which cleaning and interpolation may lag behind the deadline."""
        self._min_segment = math.ceil(WINDOW_S * rate_hz)
        self._absent_after = ABSENT_AFTER_S * rate_hz
        self._buffers: dict[str, ChannelBuffer] = {}
        self._missed: dict[str, int] = {}
        """By channel, how many samples were released without it because it was late."""
        self._layout: Layout | None = None
        self._present: list[str] = []
        self._used: list[ChannelBuffer] = []
        self._layout_stop = self._released = BEFORE_ALL

    def add_channel(self, channel: str) -> None:
        self._buffers[channel] = ChannelBuffer(channel_code(self._metadata.sensor, channel))
        self.expect(_UNSEEN)

    def add(self, channel: str, clean: CleanSamples) -> None:
        self._buffers[channel].add(clean, self.cursor)

    def expect(self, channel: str) -> None:
        """Wait for a channel again, even if it has been absent."""
        self._missed.pop(channel, None)

    def expire_layout(self) -> None:
        self._layout_stop = BEFORE_ALL

    def buffered(self, channel: str) -> int:
        """Return an upper bound on the samples that are held of a channel; gaps count too."""
        buffer = self._buffers[channel]
        if not buffer.segments:
            return 0
        first = buffer.segments[0].first
        return buffer.done - (first if first > self.cursor else self.cursor)

    def waits_for_all(self, deadline: int) -> bool:
        """Tell whether nothing would be released without one of the channels, even at this deadline."""
        return deadline < self.cursor and not self._missed and len(self._buffers) >= 3

    def release(self, deadline: int) -> list[AlignedSamples]:
        """Move the cursor as far as the channels and the deadline allow, and return what it passed.

        This runs for every live packet, so here and in its helpers comparisons stand in for min and max.
        """
        released: list[AlignedSamples] = []
        ready = self._ready(deadline)
        while self.cursor < ready:
            present, stop = self._present_at_cursor(ready)
            if not present:
                if all(buffer.was_flat for buffer in self._buffers.values()):
                    self.why_no_data = "all its channels are flat"
                self._missed.clear()
                self.cursor = stop
                continue
            previous = layout = self._layout
            continues = self._released == self.cursor < self._layout_stop and present == self._present
            if not (layout and continues):
                if stop == ready < self.cursor + self._min_segment and deadline < AFTER_ALL:
                    break  # it may yet become long enough for a segment
                if not (layout := self._look_up_layout(present, stop)):
                    continue
            if stop > self._layout_stop:
                stop = self._layout_stop
            if not (aligned := self._align(layout, stop, starts_segment=layout is not previous)):
                break
            released.append(aligned)
            self.cursor = self._released = aligned.first + len(aligned.channels[0])
            if self._live and (len(present) < 3 or len(present) < len(self._buffers)):
                self._count_missed(self.cursor - aligned.first)
        return released

    def _ready(self, deadline: int) -> int:
        """Return the index before which no more samples are expected of any channel."""
        missed, absent = self._missed, self._absent_after
        ready = AFTER_ALL if len(self._buffers) >= 3 or missed.get(_UNSEEN, 0) >= absent else BEFORE_ALL
        furthest = BEFORE_ALL
        for channel, buffer in self._buffers.items():
            if buffer.done < ready and not (missed and missed.get(channel, 0) >= absent):
                ready = buffer.done
            if buffer.done > furthest:
                furthest = buffer.done
        if ready < deadline - self.max_lag:
            ready = deadline - self.max_lag
        return ready if ready < furthest else furthest

    def _present_at_cursor(self, stop: int) -> tuple[list[str], int]:
        """Return the channels that have samples at the cursor, and how far that stays so, up to `stop`."""
        present, cursor = [], self.cursor
        for channel, buffer in self._buffers.items():
            if segment := buffer.segment_from(cursor):
                change = segment.first
                if change <= cursor:
                    present.append(channel)
                    change = segment.stop
                if change < stop:
                    stop = change
        return present, stop

    def _look_up_layout(self, present: list[str], stop: int) -> Layout | None:
        """Return the layout to go on with, or move the cursor past samples that cannot be used."""
        # Half a sample on, since an epoch may begin between a sample's true time and that of the grid.
        layout, until = self._metadata.layout(self._rate_hz, present, (self.cursor + 0.5) / self._rate_hz)
        self._layout_stop = max(math.ceil(min(until * self._rate_hz - 0.5, AFTER_ALL)), self.cursor + 1)
        self._present, previous = present, self._layout
        if previous and self._released == self.cursor and previous.sensor == layout.sensor:
            if (previous.channels, previous.weights) == (layout.channels, layout.weights):
                self._note_layout(layout, present)
                return previous
            self.cursor += 1  # a re-oriented sensor's offsets leap, so a missing sample resets the processors
            return None
        is_short = stop - self.cursor < self._min_segment
        if not is_short or (layout.sensor is None and len(self._buffers) == 1):
            self._note_layout(layout, present)
        elif len(present) == len(self._buffers):
            self._summary.note(str(self._metadata.sensor), TOO_SHORT, self.cursor / self._rate_hz)
        if is_short or layout.sensor is None:
            self.why_no_data = TOO_SHORT if layout.sensor else layout.remarks[0][1]
            self.cursor = stop
            return None
        self.resets += previous is not None
        self._layout, self.why_no_data = layout, None
        self._used = [self._buffers[channel] for channel in layout.channels]
        return layout

    def _note_layout(self, layout: Layout, present: list[str]) -> None:
        if len(present) < 3 <= len(self._buffers):
            for channel, buffer in self._buffers.items():
                if channel not in present and not buffer.was_flat:
                    self._summary.note(buffer.code, MISSING)
        else:
            for subject, cause in layout.remarks:
                self._summary.note(subject, cause)

    def _align(self, layout: Layout, stop: int, starts_segment: bool) -> AlignedSamples | None:
        """Read from the cursor towards `stop`, until a channel's timing changes. None if nothing is ready."""
        first, buffers = self.cursor, self._used
        channels, clipped, are_in_step = [], [], True
        for buffer in buffers:
            if len(buffer.offsets) > 1:
                stop = min(stop, buffer.next_offset_change(first))
            are_in_step &= buffer.offsets[0][1] == buffers[0].offsets[0][1]
        offset_ms = buffers[0].offsets[0][1]
        if not are_in_step and (stop := self._stop_for_interpolation(stop)) <= first:
            return None
        for buffer in buffers:
            if are_in_step or abs(shift_ms := offset_ms - buffer.offsets[0][1]) < _MIN_SHIFT_MS:
                channels.append(buffer.segments[0].view(first, stop))
            else:
                self._summary.note(buffer.code, INTERPOLATED)
                channels.append(buffer.segments[0].interpolated(first, stop, shift_ms / 1000 * self._rate_hz))
            if buffer.clipped:
                clipped += buffer.pop_clipped(stop)
        preview = None
        if starts_segment:
            preview = [buffer.segments[0].view(first, first + self._min_segment) for buffer in buffers]
        if stop - first > self._min_segment:  # or a backlog's arrays would wait here for the next packet
            for buffer in buffers:
                buffer.segments[0].drop_before(stop - REACH)
        return AlignedSamples(layout, first, channels, offset_ms, clipped, preview)

    def _stop_for_interpolation(self, stop: int) -> int:
        """Hold back the samples whose interpolation would need ones that are still to come."""
        offsets = [buffer.offsets[0][1] for buffer in self._used]
        if max(offsets) - min(offsets) < _MIN_SHIFT_MS:
            return stop
        growing = (each.segments[0] for each in self._used if each.may_continue and len(each.segments) == 1)
        return min([stop, *(segment.stop - REACH for segment in growing)])

    def _count_missed(self, count: int) -> None:
        late = [channel for channel, buffer in self._buffers.items() if buffer.done < self.cursor]
        for channel in late + [_UNSEEN] * (len(self._buffers) < 3):
            self._missed[channel] = self._missed.get(channel, 0) + count
