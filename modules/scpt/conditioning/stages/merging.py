"""Stage 6: puts a sensor's blocks in one order of time, even while its sampling rate changes."""

import math

from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import Block


class RateMerger:
    """Sees that no time is released twice, and enters the released time in the run summary."""

    def __init__(self, summary: RunSummary) -> None:
        self._summary = summary
        self.released_until = -math.inf

    def merge(self, blocks: list[Block]) -> list[Block]:
        merged = []
        for block in blocks:
            rate_hz = block.sensor.rate_hz
            if block.first / rate_hz < self.released_until:
                first = math.ceil(self.released_until * rate_hz)
                if first >= block.stop:
                    continue
                motion = block.motion[:, first - block.first :].copy()
                clipped = tuple(index for index in block.clipped if index >= first)
                block = Block(block.sensor, first, motion, block.offset_s, clipped)
            self.released_until = block.stop / rate_hz
            self._summary.use(block.sensor.id, block.first / rate_hz, self.released_until)
            merged.append(block)
        return merged


def interleaved(blocks: list[Block]) -> list[Block]:
    """Sort blocks of several rates by time. Where rates overlap, the one that has the vertical is used."""
    return sorted(filter(has_vertical, blocks), key=lambda block: block.first / block.sensor.rate_hz)


def has_vertical(block: Block) -> bool:
    return bool(block.motion[0].any())
