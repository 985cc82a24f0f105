"""What a set of files holds, and reading any station and time of it in order."""

import errno
import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from scpt.formats.inventory.epochs import ChannelEpoch, Inventory
from scpt.formats.waveforms import other_formats
from scpt.formats.waveforms.compression import unpacked
from scpt.formats.waveforms.streams import between, pieces
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.sample_grid import nominal_rate
from scpt.model.waveforms import Packet
from scpt.sources.chunks import PARCEL_SAMPLES, SPAN_GAP_S, Parcel, read_records

DECODED_SAMPLES = 1 << 23
"""About this many are in memory at once, however many channels are read side by side."""

Station = tuple[str, str]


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
    """It can be pickled for another process, as long as the original lives: that owns any copy of a pipe."""

    def __init__(
        self,
        parcels: Iterable[Parcel],
        summary: RunSummary,
        epochs: Iterable[ChannelEpoch] = (),
        copies: Iterable[Any] = (),
    ) -> None:
        self.summary = summary
        self.inventory = Inventory(epochs)
        """What the files' own headers say of their channels."""
        self._copies = list(copies)
        self._parcels: dict[Station, list[Parcel]] = {}
        for parcel in sorted(parcels, key=lambda parcel: parcel.start):
            self._parcels.setdefault(parcel.codes[:2], []).append(parcel)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_copies": []}

    @property
    def stations(self) -> list[Station]:
        return sorted(self._parcels)

    @property
    def paths(self) -> list[Path]:
        """The files that hold the waveforms."""
        return sorted({parcel.source.path for parcels in self._parcels.values() for parcel in parcels})

    def spans(self, station: Station) -> list[tuple[float, float]]:
        """Return the stretches in which a station has data. Gaps of up to an hour are part of them."""
        spans: list[tuple[float, float]] = []
        for parcel in self._select(station):
            if spans and parcel.start <= spans[-1][1] + SPAN_GAP_S:
                spans[-1] = spans[-1][0], max(spans[-1][1], parcel.end)
            else:
                spans.append((parcel.start, parcel.end))
        return spans

    def samples(self, station: Station | None = None) -> int:
        return sum(parcel.samples for parcel in self._select(station))

    def channels(self, station: Station | None = None) -> list[ChannelSummary]:
        """Return one summary for each channel and rate."""
        groups: dict[tuple[str, str, str, str, float], list[Parcel]] = {}
        for parcel in self._select(station):
            groups.setdefault((*parcel.codes, nominal_rate(parcel.rate_hz)), []).append(parcel)
        return [
            ChannelSummary(*key, own[0].start, max(p.end for p in own), sum(p.samples for p in own))
            for key, own in sorted(groups.items())
        ]

    def only(self, station: Station, start: float | None = None, end: float | None = None) -> "FileIndex":
        """Return the part that one station and time need, with an empty account."""
        return FileIndex(
            self._select(station, start, end), RunSummary(), self.inventory.channels(*station), self._copies
        )

    def packets(
        self,
        station: Station | None = None,
        start: float | None = None,
        end: float | None = None,
        summary: RunSummary | None = None,
        longest_s: float | None = None,
    ) -> Iterator[Packet]:
        """Yield the samples from `start` until just before `end`, in packets in order of their start."""
        parcels = self._select(station, start, end)
        share = DECODED_SAMPLES // max(1, len({parcel.codes for parcel in parcels}))
        with _Reader(parcels, min(share, 2 * PARCEL_SAMPLES), summary or self.summary) as reader:
            window = -math.inf if start is None else start, math.inf if end is None else end
            yield from _merged((p.start, reader.packets(p, *window, longest_s)) for p in parcels)

    def _select(
        self, station: Station | None, start: float | None = None, end: float | None = None
    ) -> list[Parcel]:
        if station is None:
            parcels = list(heapq.merge(*self._parcels.values(), key=lambda parcel: parcel.start))
        else:
            parcels = self._parcels.get(station, [])
        return [p for p in parcels if (start is None or p.end > start) and (end is None or p.start < end)]


class _Reader:
    """Keeps a file unpacked, or decoded if ObsPy reads it, until its last parcel has been read."""

    def __init__(self, parcels: list[Parcel], most_samples: int, summary: RunSummary) -> None:
        self._most_samples, self._summary = most_samples, summary
        self._unread = Counter(parcel.source.path for parcel in parcels)
        self._open: dict[Path, tuple[ExitStack, Path]] = {}
        self._traces: dict[Path, list[Packet]] = {}

    def __enter__(self) -> "_Reader":
        return self

    def __exit__(self, *_: object) -> None:
        for path in list(self._open):
            self._close(path)

    def packets(self, parcel: Parcel, start: float, end: float, longest_s: float | None) -> Iterator[Packet]:
        path = parcel.source.path
        longest_s = longest_s or 2 * self._most_samples / parcel.rate_hz
        try:
            for whole in self._decode(parcel):
                if packet := between(whole, start, end):
                    yield from pieces(packet, longest_s)
        except (DataError, OSError) as error:  # an archive may be purged or rewritten during a long run
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise
            cause = error.strerror if isinstance(error, OSError) else error
            self._summary.note(str(path), f"could not be read to its end, and the rest is skipped: {cause}")
        self._unread[path] -= 1
        if not self._unread[path]:
            self._close(path)

    def _decode(self, parcel: Parcel) -> Iterator[Packet]:
        path = parcel.source.path
        if path not in self._open:
            stack = ExitStack()
            self._open[path] = stack, stack.enter_context(unpacked(path))
        plain = self._open[path][1]
        if isinstance(parcel.where, bytes):
            return read_records(plain, parcel, self._most_samples, self._summary)
        if path not in self._traces:
            self._traces[path] = other_formats.read(plain, parcel.source.format)
        if parcel.where >= len(self._traces[path]):
            raise DataError("it was changed while it was being read")
        return pieces(self._traces[path][parcel.where], PARCEL_SAMPLES / parcel.rate_hz)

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
