"""Cuts an archive into labelled records: one for each event and sensor, and pieces of noise between them.

Only those windows are read, so an archive of years costs no more than its events do.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from scpt.analysis.direction.corrections import as_recorded_deg
from scpt.conditioning.assembly import assemble
from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import calibration_of
from scpt.config.settings import StationSettings
from scpt.earth.travel_times import load_model
from scpt.formats.catalogue import CatalogueEvent
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Coordinates, Sensor
from scpt.model.waveforms import Packet
from scpt.sources import retrieval
from scpt.sources.files import scan
from scpt.sources.index import FileIndex
from scpt.sources.seedlink import Request
from scpt.sources.selection import Station, WantedStations
from scpt.sources.urls import FileUrl, is_url, parse_url
from scptlearn.calibration.known_events import KnownEvent, during, seen_from
from scptlearn.training.data.augmentation import AFTER_S, BEFORE_S
from scptlearn.training.data.records import LabelledRecord, SetKind, gapless, onset_near
from scptlearn.training.data.waveform import Label, Waveform
from scptrun.job import Job

MAX_RECORDS = 1000
"""Of more pairs of an event and a station, those that should be clearest are read. Each takes up to 1 MB."""
NOISE_PIECES, NOISE_S = 96, 1500.0

_MIN_RISE = 3.0  # of the energy at an onset, in its best band. A fainter one may be any trigger
_NEAREST_KM = 8.0  # from nearer than the estimate's range, direction and S−P mean little
_MAX_FAILURES = 5  # of requests in a row, after which a server is given up


class _Expected(NamedTuple):
    station: Station
    event: CatalogueEvent
    known: KnownEvent

    @property
    def log_amplitude(self) -> float:
        """This follows ML's usual decay with distance. An event with no magnitude counts as a small one."""
        km = math.hypot(self.known.distance_km, self.known.depth_km)
        return (self.event.magnitude or 0.0) - 1.11 * math.log10(km) - 0.00189 * km


@dataclass(slots=True)
class Archive:
    """`lost` counts, by their cause, the pairs of an event and a station that gave no record."""

    job: Job
    catalogue: Sequence[CatalogueEvent]
    index: FileIndex | None
    servers: list[retrieval.ArchiveUrl]
    inventory: Inventory
    stations: list[Station]
    summary: RunSummary
    lost: Counter[str] = field(default_factory=Counter)
    _failures: int = 0

    @classmethod
    def open(cls, job: Job, catalogue: Sequence[CatalogueEvent]) -> Self:
        summary, selection = RunSummary(), job.selection
        sources = [parse_url(name) if is_url(name) else FileUrl(name) for name in job.inputs]
        paths = [each.path for each in sources if isinstance(each, FileUrl)]
        servers = [each for each in sources if not isinstance(each, FileUrl)]
        index = scan(paths, summary) if paths else None
        stations = {each for each in index.stations if selection.takes(*each)} if index else set()
        codes = selection.codes(job.configuration.stations) if servers else sorted(stations)
        inventory = read_inventory(job.inventories, codes)
        span = job.start or catalogue[0].time, job.end or catalogue[-1].time + AFTER_S
        wanted = WantedStations.of(selection, job.configuration, inventory, span[0])
        for server in servers:
            stations.update(wanted.stations(partial(retrieval.list_stations, server, *span)))
        if not stations:
            raise DataError(
                "--stations fits none in the data" if selection.patterns else "there is no station"
            )
        return cls(job, catalogue, index, servers, inventory, sorted(stations), summary)

    def events(self) -> list[LabelledRecord]:
        """Return the records in order of their origin time."""
        expected = sorted(self._expected(), key=lambda each: -each.log_amplitude)
        records: list[LabelledRecord] = []
        for number, each in enumerate(expected):
            if len(records) >= MAX_RECORDS or number >= 3 * MAX_RECORDS:
                self.lost["are fainter than those that suffice"] = len(expected) - number
                break
            records += self._records_of(each)
        return sorted(records, key=lambda record: (record.number("origin_time"), record.station))

    def noise(self, rng: np.random.Generator) -> list[LabelledRecord]:
        """Return pieces from the catalogue's period in which none of its events arrives."""
        first, last = self.catalogue[0].time, self.catalogue[-1].time
        starts = [
            (station, start)
            for station in self.stations
            for begin, end in self._spans(station)
            for start in np.arange(max(begin, first), min(end, last) - NOISE_S, NOISE_S).tolist()
            if not during(self.catalogue, start - AFTER_S, start + NOISE_S)
        ]
        pieces: list[LabelledRecord] = []
        for choice in rng.permutation(len(starts))[: 4 * NOISE_PIECES]:
            station, start = starts[choice]
            for sensor, begin, waveform in self._read(station, start, start + NOISE_S, "quiet"):
                if waveform.duration_s > 0.9 * NOISE_S:
                    pieces.append(LabelledRecord("quiet", "", Path(), str(sensor.id), {}, waveform, begin))
            if len(pieces) >= NOISE_PIECES:
                break
        return pieces

    def _spans(self, station: Station) -> list[tuple[float, float]]:
        """Return the times at which a station may have data. A server's are not known."""
        first = self.catalogue[0].time if self.job.start is None else self.job.start
        last = self.catalogue[-1].time + AFTER_S if self.job.end is None else self.job.end
        if self.servers:
            return [(first, last)]
        spans = self.index.spans(station) if self.index else []
        return [(max(start, first), min(end, last)) for start, end in spans if start < last and end > first]

    def _expected(self) -> Iterator[_Expected]:
        for station in self.stations:
            for start, end in self._spans(station):
                yield from (
                    one for one in self._arriving(station, start, end) if start <= one.known.p_time < end
                )

    def _arriving(self, station: Station, start: float, end: float) -> Iterator[_Expected]:
        settings = self.job.configuration.station(*station)
        for event in during(self.catalogue, start, end):
            coordinates = self._coordinates(station, event.time)
            known = seen_from(coordinates, event, settings) if coordinates else None
            if known and known.distance_km >= _NEAREST_KM:
                yield _Expected(station, event, known)

    def _coordinates(self, station: Station, time: float) -> Coordinates | None:
        in_headers = self.index.inventory.coordinates(*station, time) if self.index else None
        found = self.inventory.coordinates(*station, time) or in_headers
        if not (found := found or self.job.configuration.station(*station).coordinates):
            self.summary.note(".".join(station), "skipped: it has no coordinates; give an --inventory")
        return found

    def _records_of(self, expected: _Expected) -> Iterator[LabelledRecord]:
        """Yield a record for each sensor that shows the P. Further events in it are labelled too."""
        station, event, known = expected
        settings, span = (
            self.job.configuration.station(*station),
            (known.p_time - BEFORE_S, known.p_time + AFTER_S),
        )
        others = [each.known for each in self._arriving(station, *span) if each.event is not event]
        cause = "have no usable three-component data"
        for sensor, start, waveform in self._read(station, *span, "events"):
            if not start + 2 < known.p_time < start + waveform.duration_s - 15:
                continue
            label = partial(_label, waveform, start, settings, calibration_of(settings, sensor))
            if own := label(known):
                further = (each for each in map(label, others) if each and abs(each.p_s - own.p_s) > 3)
                labelled = replace(waveform, labels=(own, *further))
                row = {"origin_time": repr(event.time), "magnitude": str(event.magnitude or "")}
                yield LabelledRecord("events", "", Path(), str(sensor.id), row, labelled, start)
            cause = "show no P at the catalogue's time" if cause and not own else ""
        if cause:
            self.lost[cause] += 1

    def _read(
        self, station: Station, start: float, end: float, kind: SetKind
    ) -> list[tuple[Sensor, float, Waveform]]:
        packets = self._packets(station, start, end)
        return list(gapless(assemble(packets, self.inventory, self.job.configuration, self.summary), kind))

    def _packets(self, station: Station, start: float, end: float) -> list[Packet]:
        """Return a window from the first input that has any of it."""
        index = self.index if self.index and station in self.index.stations else None
        if index and (found := list(index.packets(station, start, end, self.summary))):
            return found
        request = Request(station, start, self.job.configuration.station(*station).sensor)
        for server in self.servers:
            try:
                with retrieval.temporary_index(server, request, end) as index:
                    self._failures = 0
                    if index and station in index.stations:
                        return list(index.packets(station, start, end, self.summary))
            except DataError as error:
                self._failures += 1
                if self._failures >= _MAX_FAILURES:
                    raise
                self.summary.note(".".join(station), f"a window is skipped: {error}")
        return []


def _label(
    waveform: Waveform, start: float, settings: StationSettings, calibration: Calibration, known: KnownEvent
) -> Label | None:
    """P is model-labelled, as the first strong trigger near its time, and S−P follows from the distance.

    The networks run before the calibration, so the answers are those that it would turn into the truth.
    """
    due_s = known.p_time - start
    p_s = onset_near(waveform, max(due_s - known.slack_s, 2), due_s + known.slack_s, _MIN_RISE)
    curves = calibration.travel_times(load_model(settings.velocity_model)).at(float(round(known.depth_km)))
    delay_s = curves.delay("S", known.distance_km / calibration.distance_factor)
    if p_s is None or not math.isfinite(delay_s):
        return None
    where = as_recorded_deg(known.backazimuth_deg, calibration), known.depth_km
    return Label.from_distance(p_s, delay_s, *where)
