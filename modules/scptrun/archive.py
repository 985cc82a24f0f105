"""Runs the chain on recorded data of any size, chunk by chunk, and yields the events in order of time."""

import logging
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, groupby, islice
from pathlib import Path
from typing import TypeVar

from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.model.errors import DataError
from scpt.model.events import Event
from scpt.model.run_summary import RunSummary
from scpt.model.times import iso
from scpt.sources.index import FileIndex
from scptrun import chunks, workers
from scptrun.chunks import Chunk, Span, Station
from scptrun.joining import Joiner
from scptrun.resume_cache import ResumeCache, fingerprints
from scptrun.waveform_cutter import WaveformBatch
from scptrun.work import ChunkResult, ChunkTask, process_chunk

_log = logging.getLogger(__name__)

_ALWAYS = (-math.inf, math.inf)
_MIN_SAMPLES_PER_WORKER = 25_000_000  # about a second's work, which is what a worker costs to start
_OVERHEAD_SAMPLES = 400_000  # a short record nearly always holds an event, which costs as much

_Presented = TypeVar("_Presented")


@dataclass(frozen=True, slots=True)
class Parallelism:
    """How the work is divided. None of this changes the results."""

    jobs: int | None = 1
    """The number of processes. None uses as many cores as the amount of data justifies."""
    scheduler: str | None = None
    resume: Path | None = None
    chunk_s: float | None = None
    """The length of each chunk; by default one that suits the size of the run."""


@dataclass(slots=True)
class ArchiveRun:
    """One run over indexed files. `on_waveforms`, if given, receives the event waveforms."""

    index: FileIndex
    stations: Sequence[Station]
    inventory: Inventory
    configuration: Configuration
    summary: RunSummary
    wanted: Span = _ALWAYS
    on_progress: Callable[[float], None] = lambda fraction: None
    on_waveforms: Callable[[WaveformBatch], None] | None = None
    _done_s: float = 0.0
    _to_do_s: float = 0.0

    def events(self, parallelism: Parallelism) -> Generator[list[Event], None, None]:
        """Yield the finished events, one stretch of time after another."""
        return self.presented(parallelism, list)

    def presented(
        self, parallelism: Parallelism, present: Callable[[list[Event]], _Presented]
    ) -> Generator[_Presented, None, None]:
        """Yield what `present` makes of each list of `events`. It may be sent to the workers."""
        self._check()
        with ExitStack() as stack:
            planned, results, pool = self._start(parallelism, stack)
            joiner = Joiner(self.configuration, present, pool)
            for end, own in groupby(planned, key=lambda chunk: chunk.end):
                done = map(self._take, islice(results, len(list(own))))
                yield from joiner.take(chain.from_iterable(done), math.inf if end == planned[-1].end else end)
        if not self.summary.used:
            raise DataError(self.summary.why_nothing())

    def _all_spans(self) -> list[Span]:
        return [span for station in self.stations for span in self.index.spans(station)]

    def _check(self) -> None:
        spans = self._all_spans()
        if spans and not chunks.seconds_within(spans, self.wanted):
            first, last = min(start for start, _ in spans), max(end for _, end in spans)
            raise DataError(f"no data between --start and --end: it runs from {iso(first)} to {iso(last)}")
        for station in self.stations:
            self.index.check_rates(self.configuration, station)

    def _start(
        self, parallelism: Parallelism, stack: ExitStack
    ) -> tuple[list[Chunk], Iterator[ChunkResult], workers.Workers | None]:
        """Plan the chunks and start any workers. Each result is loaded or computed when it is asked for."""
        pool = stack.enter_context(workers.cluster(parallelism.scheduler)) if parallelism.scheduler else None
        jobs = pool.size if pool else parallelism.jobs or self._useful_jobs()
        # Saved chunks must fit a later run with any number of workers.
        chunk_s = parallelism.chunk_s or (chunks.DAY_S if parallelism.resume else None)
        spans = {station: self.index.spans(station) for station in self.stations}
        planned = chunks.plan(spans, self.wanted, jobs, chunk_s)
        cache = self._resume_cache(parallelism.resume, planned) if parallelism.resume else None
        missing = (chunk for chunk in planned if not (cache and cache.has(chunk)))
        to_do = {chunk: chunks.seconds_within(spans[chunk.station], chunk[1:]) for chunk in missing}
        self._to_do_s = sum(to_do.values())
        if reused := len(planned) - len(to_do):
            _log.warning("resuming: %d of %d chunks were done before", reused, len(planned))
        if pool is None and min(jobs, len(to_do)) > 1:
            pool = stack.enter_context(workers.processes(min(jobs, len(to_do))))
        tasks = map(self._task, to_do)
        fresh = pool.map(process_chunk, tasks) if pool else map(self._work_here, tasks)

        def result_of(chunk: Chunk) -> ChunkResult:
            result = cache.load(chunk) if cache and chunk not in to_do else None
            if result is None:
                result = next(fresh) if chunk in to_do else self._work_here(self._task(chunk))
                if cache:
                    cache.save(chunk, result)
                self._done_s += to_do.get(chunk, 0.0)
                self._report(0.0)
            return result

        return planned, map(result_of, planned), pool

    def _useful_jobs(self) -> int:
        spans = self._all_spans()
        samples = sum(map(self.index.samples, self.stations)) + _OVERHEAD_SAMPLES * len(spans)
        fraction = chunks.seconds_within(spans, self.wanted) / (chunks.seconds_within(spans, _ALWAYS) or 1)
        return max(1, min(workers.core_count(), int(samples * fraction / _MIN_SAMPLES_PER_WORKER)))

    def _resume_cache(self, folder: Path, planned: list[Chunk]) -> ResumeCache:
        marks = fingerprints(self.index, self.inventory, self.configuration, planned, bool(self.on_waveforms))
        return ResumeCache(folder, marks, planned)

    def _task(self, chunk: Chunk) -> ChunkTask:
        station = chunk.station
        own = Configuration({station: self.configuration.station(*station)})
        index = self.index.only(station, *chunk.data_span)
        return ChunkTask(chunk, index, self.inventory.only(*station), own, bool(self.on_waveforms))

    def _work_here(self, task: ChunkTask) -> ChunkResult:
        station, start, end = task.chunk
        spans = task.index.spans(station)
        return process_chunk(task, lambda t: self._report(chunks.seconds_within(spans, (start, min(t, end)))))

    def _take(self, result: ChunkResult) -> list[Event]:
        self.summary.merge(result.summary)
        if self.on_waveforms and result.batch:
            self.on_waveforms(result.batch)
        return result.signals

    def _report(self, under_way_s: float) -> None:
        self.on_progress((self._done_s + under_way_s) / (self._to_do_s or 1))
