"""Runs the chain on recorded data of any size, and gives the finished events in order of time."""

import logging
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from scpt.config.settings import Configuration
from scpt.config.stations import check_rate
from scpt.formats.inventory import Inventory
from scpt.model.errors import DataError
from scpt.model.events import Event
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.times import iso
from scpt.sources.index import FileIndex
from scptrun import pieces, workers
from scptrun.joining import Joiner
from scptrun.pieces import Piece, Span, Station
from scptrun.work import Outcome, Task, work

if TYPE_CHECKING:
    from scptrun.checkpoints import Checkpoints
    from scptrun.waveform_cutter import Harvest

_log = logging.getLogger(__name__)

_ALWAYS = (-math.inf, math.inf)
_SAMPLES_FOR_A_WORKER = 25_000_000  # about a second's work, which is what a worker costs to start
_SAMPLES_LIKE_A_RECORD = 400_000  # a short record nearly always holds an event, which costs as much


@dataclass(frozen=True, slots=True)
class Sharing:
    """Who does the work. None of this changes the results."""

    jobs: int | None = 1
    """None takes as many cores as pay."""
    scheduler: str | None = None
    resume: Path | None = None
    piece_s: float | None = None
    """Seconds of a station's data in each piece; by default what suits the size of the job."""


@dataclass(slots=True)
class ArchiveRun:
    index: FileIndex
    stations: Sequence[Station]
    inventory: Inventory
    configuration: Configuration
    summary: RunSummary
    wanted: Span = _ALWAYS
    on_progress: Callable[[float], None] = field(default=lambda share: None)
    on_harvest: "Callable[[Harvest], None] | None" = None
    _done_s: float = 0.0
    _to_do_s: float = 0.0

    def events(self, sharing: Sharing) -> Generator[list[Event], None, None]:
        """Yield the finished events, one stretch of time after another."""
        self._check()
        joiner = Joiner(self.configuration)
        with ExitStack() as stack:
            for end, outcomes in groupby(self._outcomes(sharing, stack), key=lambda done: done[0].end):
                signals = [signal for done in outcomes for signal in self._take(done[1])]
                yield joiner.take(signals, end)
        if not self.summary.used:
            raise DataError(self.summary.why_nothing())
        yield joiner.take([])

    def _all_spans(self) -> list[Span]:
        return [span for station in self.stations for span in self.index.spans(station)]

    def _check(self) -> None:
        spans = self._all_spans()
        if spans and not pieces.seconds_within(spans, self.wanted):
            first, last = min(start for start, _ in spans), max(end for _, end in spans)
            raise DataError(f"no data between --start and --end: it runs from {iso(first)} to {iso(last)}")
        for station in self.stations:
            for channel in self.index.channels(station):
                sensor = SensorId.of(*station, channel.location, channel.channel)
                check_rate(self.configuration.station(*station), sensor, channel.rate_hz)

    def _outcomes(self, sharing: Sharing, stack: ExitStack) -> Iterator[tuple[Piece, Outcome]]:
        pool = stack.enter_context(workers.cluster(sharing.scheduler)) if sharing.scheduler else None
        jobs = pool.size if pool else sharing.jobs or self._jobs_that_pay()
        # Saved pieces must fit a later run with any number of workers.
        piece_s = sharing.piece_s or (pieces.DAY_S if sharing.resume else None)
        spans = {station: self.index.spans(station) for station in self.stations}
        planned = pieces.plan(spans, self.wanted, jobs, piece_s)
        saved = self._checkpoints(sharing.resume, planned) if sharing.resume else None
        missing = (piece for piece in planned if not (saved and saved.has(piece)))
        to_do = {piece: pieces.seconds_within(spans[piece.station], piece[1:]) for piece in missing}
        self._to_do_s = sum(to_do.values())
        if reused := len(planned) - len(to_do):
            _log.warning("resuming: %d of %d pieces were done before", reused, len(planned))
        if pool is None and min(jobs, len(to_do)) > 1:
            pool = stack.enter_context(workers.processes(min(jobs, len(to_do))))
        tasks = map(self._task, to_do)
        fresh = pool.map(work, tasks) if pool else map(self._work_here, tasks)
        for piece in planned:
            outcome = saved.load(piece) if saved and piece not in to_do else None
            if outcome is None:
                outcome = next(fresh) if piece in to_do else self._work_here(self._task(piece))
                if saved:
                    saved.save(piece, outcome)
                self._done_s += to_do.get(piece, 0.0)
                self._report(0.0)
            yield piece, outcome

    def _jobs_that_pay(self) -> int:
        spans = self._all_spans()
        samples = sum(map(self.index.samples, self.stations)) + _SAMPLES_LIKE_A_RECORD * len(spans)
        share = pieces.seconds_within(spans, self.wanted) / (pieces.seconds_within(spans, _ALWAYS) or 1)
        return max(1, min(workers.core_count(), int(samples * share / _SAMPLES_FOR_A_WORKER)))

    def _checkpoints(self, folder: Path, planned: list[Piece]) -> "Checkpoints":
        from scptrun.checkpoints import Checkpoints, fingerprints

        marks = fingerprints(self.index, self.inventory, self.configuration, planned, bool(self.on_harvest))
        return Checkpoints(folder, marks, planned)

    def _task(self, piece: Piece) -> Task:
        station = piece.station
        own = Configuration({station: self.configuration.station(*station)})
        index = self.index.only(station, *piece.reach)
        return Task(piece, index, self.inventory.only(*station), own, bool(self.on_harvest))

    def _work_here(self, task: Task) -> Outcome:
        station, start, end = task.piece
        spans = task.index.spans(station)
        return work(task, lambda time: self._report(pieces.seconds_within(spans, (start, min(time, end)))))

    def _take(self, outcome: Outcome) -> list[Event]:
        self.summary.merge(outcome.summary)
        if self.on_harvest and outcome.harvest:
            self.on_harvest(outcome.harvest)
        return outcome.signals

    def _report(self, under_way_s: float) -> None:
        self.on_progress((self._done_s + under_way_s) / (self._to_do_s or 1))
