"""The index of a set of waveform files, from which any station and time span can be read in order."""

import errno
import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

from scpt.config.settings import Configuration
from scpt.config.stations import check_rate
from scpt.formats.inventory.epochs import ChannelEpoch, Inventory
from scpt.formats.waveforms import other_formats
from scpt.formats.waveforms.compression import unpacked
from scpt.formats.waveforms.streams import between, pieces
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.sample_grid import nominal_rate
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Packet
from scpt.sources.chunks import CHUNK_SAMPLES, MAX_CHUNK_GAP_S, Chunk, keep_freed_memory, read_records
from scpt.sources.selection import Station

MAX_DECODED_SAMPLES = 1 << 23
"""About this many samples are in memory at once, however many channels are read side by side."""


class ChannelSummary(NamedTuple):
    network: str
    station: str
    location: str
    channel: str
    rate_hz: float
    start: float
    end: float
    samples: int


class FileIndex:
    """Knows which chunks the files hold, and decodes them on demand.

    It can be pickled for another process while the original lives, which owns the temporary `copies` of
    pipes.
    """

    def __init__(
        self,
        chunks: Iterable[Chunk],
        summary: RunSummary,
        epochs: Iterable[ChannelEpoch] = (),
        copies: Iterable[Any] = (),
    ) -> None:
        self.summary = summary
        self.inventory = Inventory(epochs)
        """What the headers of the files say about their channels."""
        self._copies = list(copies)
        self._chunks: dict[Station, list[Chunk]] = {}
        for chunk in sorted(chunks, key=lambda chunk: chunk.start):
            self._chunks.setdefault(chunk.codes[:2], []).append(chunk)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_copies": []}

    @property
    def stations(self) -> list[Station]:
        return sorted(self._chunks)

    @property
    def paths(self) -> list[Path]:
        """The files that hold the waveforms."""
        return sorted({chunk.source.path for chunks in self._chunks.values() for chunk in chunks})

    def spans(self, station: Station) -> list[tuple[float, float]]:
        """Return the time spans in which a station has data. Gaps of up to an hour are part of them."""
        spans: list[tuple[float, float]] = []
        for chunk in self._select(station):
            if spans and chunk.start <= spans[-1][1] + MAX_CHUNK_GAP_S:
                spans[-1] = spans[-1][0], max(spans[-1][1], chunk.end)
            else:
                spans.append((chunk.start, chunk.end))
        return spans

    def samples(self, station: Station | None = None) -> int:
        return sum(chunk.samples for chunk in self._select(station))

    def channels(self, station: Station | None = None) -> list[ChannelSummary]:
        """Return one summary for each channel and rate."""
        groups: dict[tuple[str, str, str, str, float], list[Chunk]] = {}
        for chunk in self._select(station):
            groups.setdefault((*chunk.codes, nominal_rate(chunk.rate_hz)), []).append(chunk)
        return [
            ChannelSummary(*key, own[0].start, max(p.end for p in own), sum(p.samples for p in own))
            for key, own in sorted(groups.items())
        ]

    def check_rates(self, configuration: Configuration, station: Station | None = None) -> None:
        """Refuse settings that a channel's sampling rate cannot meet."""
        for channel in self.channels(station):
            check_rate(configuration.station(*channel[:2]), SensorId.of(*channel[:4]), channel.rate_hz)

    def only(self, station: Station, start: float | None = None, end: float | None = None) -> "FileIndex":
        """Return the part that one station and time need, with an empty run summary."""
        chunks = self._select(station, start, end)
        return FileIndex(chunks, RunSummary(), self.inventory.channels(*station), self._copies)

    def packets(
        self,
        station: Station | None = None,
        start: float | None = None,
        end: float | None = None,
        summary: RunSummary | None = None,
        max_s: float | None = None,
    ) -> Iterator[Packet]:
        """Yield the samples from `start` until just before `end`, in packets in order of their start."""
        chunks = self._select(station, start, end)
        share = MAX_DECODED_SAMPLES // max(1, len({chunk.codes for chunk in chunks}))
        with closing(_Reader(chunks, min(share, 2 * CHUNK_SAMPLES), summary or self.summary)) as reader:
            window = -math.inf if start is None else start, math.inf if end is None else end
            yield from _merged((p.start, reader.packets(p, *window, max_s)) for p in chunks)

    def _select(
        self, station: Station | None, start: float | None = None, end: float | None = None
    ) -> list[Chunk]:
        if station is None:
            chunks = list(heapq.merge(*self._chunks.values(), key=lambda chunk: chunk.start))
        else:
            chunks = self._chunks.get(station, [])
        return [p for p in chunks if (start is None or p.end > start) and (end is None or p.start < end)]


class _Reader:
    """Keeps a file unpacked, or decoded if ObsPy reads it, until its last chunk has been read."""

    def __init__(self, chunks: list[Chunk], max_samples: int, summary: RunSummary) -> None:
        keep_freed_memory()
        self._max_samples, self._summary = max_samples, summary
        self._unread = Counter(chunk.source.path for chunk in chunks)
        self._open: dict[Path, tuple[ExitStack, Path]] = {}
        self._traces: dict[Path, list[Packet]] = {}

    def close(self) -> None:
        for path in list(self._open):
            self._close(path)

    def packets(self, chunk: Chunk, start: float, end: float, max_s: float | None) -> Iterator[Packet]:
        path = chunk.source.path
        max_s = max_s or 2 * self._max_samples / chunk.rate_hz
        try:
            for whole in self._decode(chunk):
                if packet := between(whole, start, end):
                    yield from pieces(packet, max_s)
        except (DataError, OSError) as error:  # an archive may be purged or rewritten during a long run
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise
            cause = error.strerror if isinstance(error, OSError) else error
            self._summary.note(str(path), f"could not be read to its end, and the rest is skipped: {cause}")
        self._unread[path] -= 1
        if not self._unread[path]:
            self._close(path)

    def _decode(self, chunk: Chunk) -> Iterator[Packet]:
        path = chunk.source.path
        if path not in self._open:
            stack = ExitStack()
            self._open[path] = stack, stack.enter_context(unpacked(path))
        plain = self._open[path][1]
        if not isinstance(chunk.where, int):
            return read_records(plain, chunk, self._max_samples, self._summary)
        if path not in self._traces:
            self._traces[path] = other_formats.read(plain, chunk.source.format)
        if chunk.where >= len(self._traces[path]):
            raise DataError("it was changed while it was being read")
        return pieces(self._traces[path][chunk.where], CHUNK_SAMPLES / chunk.rate_hz)

    def _close(self, path: Path) -> None:
        self._traces.pop(path, None)
        if opened := self._open.pop(path, None):
            opened[0].close()


def _merged(sources: Iterable[tuple[float, Iterator[Packet]]]) -> Iterator[Packet]:
    """Merge by start time. Unlike heapq.merge, it leaves a source untouched until its time has come."""
    heap: list[tuple[float, int, Packet, Iterator[Packet]]] = []

    def take(number: int, source: Iterator[Packet]) -> None:
        if packet := next(source, None):
            heapq.heappush(heap, (packet.start, number, packet, source))

    def until(time: float) -> Iterator[Packet]:
        while heap and heap[0][0] <= time:
            _, number, packet, source = heapq.heappop(heap)
            yield packet
            take(number, source)

    for number, (start, source) in enumerate(sources):
        yield from until(start)
        take(number, source)
    yield from until(math.inf)
