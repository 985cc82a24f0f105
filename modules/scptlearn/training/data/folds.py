"""Splits the records for cross-validation, so that no network is judged on a region or station it saw."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.sensors import Coordinates
from scptlearn.training.data.records import LabelledRecord

SAME_REGION_KM = 300.0
"""Epicentres of two sets that are this near are of one region."""


def assign(records: Sequence[LabelledRecord], count: int) -> list[int]:
    """Return the fold in which each record is scored.

    A set of events stays whole, and the folds get similar numbers of records at 100–600 km. Noise is split by
    station, and goes where that station's events went.
    """
    fold_of: dict[tuple[str, str], int] = {}
    for kind in ("events", "distant"):
        sizes: Counter[str] = Counter()
        for record in (each for each in records if each.kind == kind):
            sizes[record.set_name] += 10 if 100 <= record.number("distance_km") <= 600 else 1
        loads = [0] * count
        for name in sorted(sizes, key=lambda name: (-sizes[name], name)):
            fold_of[kind, name] = fold = loads.index(min(loads))
            loads[fold] += sizes[name]
    by_station = {each.station: fold_of[each.kind, each.set_name] for each in records if each.kind != "quiet"}
    stations = sorted({record.station for record in records if record.kind == "quiet"})
    loads = [sum(by_station.get(station) == fold for station in stations) for fold in range(count)]
    for station in (each for each in stations if each not in by_station):
        by_station[station] = fold = loads.index(min(loads))
        loads[fold] += 1
    return [by_station[r.station] if r.kind == "quiet" else fold_of[r.kind, r.set_name] for r in records]


def marked(records: Sequence[LabelledRecord], folds: Sequence[int]) -> list[LabelledRecord]:
    """Bar each record from its own fold, and from any that scores its station or its region."""
    by_station: dict[str, int] = defaultdict(int)
    epicentres: dict[Coordinates, int] = defaultdict(int)
    for record, fold in zip(records, folds, strict=True):
        by_station[record.station] |= 1 << fold
        if record.kind == "events":
            epicentres[record.epicentre] |= 1 << fold
    by_region: dict[Coordinates, int] = defaultdict(int)
    for one in epicentres:
        for other, bits in epicentres.items():
            if distance_and_azimuth(one, other).distance_km <= SAME_REGION_KM:
                by_region[one] |= bits

    def barred(record: LabelledRecord) -> int:
        return by_station[record.station] | (by_region[record.epicentre] if record.kind == "events" else 0)

    return [replace(each, waveform=replace(each.waveform, folds=barred(each))) for each in records]
