"""Runs the product's own measurements on scenes, and keeps them with the right answers."""

import math
from collections import defaultdict
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from scpt.analysis.detection import onset_score
from scpt.analysis.direction import backazimuth
from scpt.analysis.features.envelopes import BIN_SIZE, DELAYS_S, EDGES_S, GROUP, P_BINS, Envelopes
from scpt.analysis.filter_bank import BAND_COUNT
from scpt.analysis.ring_buffer import RingBuffer
from scptlearn.training.scene import Label, Scene, triggers

Table = dict[str, NDArray[Any]]
"""Columns by name, with a row for each example."""

_EARLY_S = 0.5  # a trigger no more before a P is that P
_P_TRAIN = 0.45  # the share of the delay of S within which Pg comes
_DISTANT_TRAIN_S = 20.0
# A faint trigger so soon before a known P is a further event no more often than one in noise is.
_FORERUN_S, _IN_NOISE = 25.0, 0.1
_FAINT, _MUCH_STRONGER = 6.0, 10.0  # ratios of energy: of a Pn that may be missed, and of its Pg over it
# Most triggers that are no P are easy. The source network gets these shares of lasting ones and of the rest.
_KEPT = 0.5, 0.12
_LASTING = 0.4  # the level of the last windows of the second look: about 2.5 times the energy before
_FULL_LENGTH = 0.5  # the share of signals that is read to the end; few are followed so far
_SHORT_BINS = int(EDGES_S.searchsorted(110))


class Kind(IntEnum):
    NOISE = 0
    LATER_PHASE = 1
    REGIONAL = 2
    DISTANT = 3


class Examples:
    """Gathers a table for each network."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def tables(self) -> dict[str, Table]:
        return {
            name: {column: np.array([row[column] for row in rows]) for column in rows[0]}
            for name, rows in self._rows.items()
        }

    def add(self, scene: Scene) -> None:
        buffer = scene.buffer()
        found = [
            each
            for each in triggers(buffer)
            if each + (backazimuth.LONGEST_WINDOW_S + 1) * buffer.rate_hz <= buffer.stop
        ]
        inside = [(label, _in_p_train(scene, found, label)) for label in scene.labels]
        trains = {index: label for label, own in inside for index in own}
        firsts = {index: label for label, own in inside for index in _first_arrivals(scene, own, label)}
        for index in found:
            time_s = index / scene.rate_hz
            if index not in firsts and any(0 < (index - each) / scene.rate_hz < 1.2 for each in firsts):
                continue  # a second trigger on one onset is neither right nor wrong
            if label := firsts.get(index):
                kind = _kind_of(label)
            else:
                kind = (
                    Kind.LATER_PHASE if any(_is_within(time_s, each) for each in scene.labels) else Kind.NOISE
                )
            features = onset_score.describe_delayed(buffer, index, onset_score.describe(buffer, index))
            row = {
                "folds": scene.folds,
                "onset": features.astype(np.float16),
                "kind": kind,
                "unlabelled": np.float32(_unlabelled(scene, time_s) if kind == Kind.NOISE else 0.01),
                "simulated": any(each.simulated for each in ([label] if label else scene.labels)),
            }
            self._rows["onset"].append(row)
            if label or self._rng.random() < _KEPT[0 if _lasts(features) else 1]:
                self._add_signal(scene, buffer, index, label or trains.get(index), row)

    def _add_signal(
        self, scene: Scene, buffer: RingBuffer, index: int, label: Label | None, row: dict
    ) -> None:
        """`label` is that of the P train in which the trigger lies, first or not."""
        motion = Envelopes(buffer, index)
        bins = (int(motion.edges.searchsorted(buffer.stop, "right")) - 1) // GROUP * GROUP
        bins = bins if self._rng.random() < _FULL_LENGTH else min(bins, _SHORT_BINS)
        rows, summary = motion.describe(bins)
        padded = np.zeros((len(DELAYS_S), BIN_SIZE), np.float16)
        padded[:bins] = rows
        delay_s, sigma_s, depth_km = math.inf, 1.0, math.nan
        if label and label.s_s is not None:
            # After a late trigger the delay is still the whole one, as that is what gives the distance.
            on_time = label.s_is_picked and abs(index / scene.rate_hz - label.p_s) < 1.5
            delay_s = label.s_s - (index / scene.rate_hz if on_time else label.p_s)
            sigma_s, depth_km = label.s_sigma_s, label.depth_km
        answers = {"delay_s": max(delay_s, 0.2), "sigma_s": sigma_s, "depth_km": depth_km}
        answers["train"] = _kind_of(label) if label else Kind.NOISE
        self._rows["source"].append(row | answers | {"rows": padded, "summary": summary, "bins": bins})
        has_direction = row["kind"] >= Kind.REGIONAL and scene.motion.any(1).all()
        if label and has_direction and (not label.simulated or self._rng.random() < 0.25):
            self._add_direction(buffer, index, motion, bins, label, delay_s, row)

    def _add_direction(
        self,
        buffer: RingBuffer,
        index: int,
        motion: Envelopes,
        bins: int,
        label: Label,
        delay_s: float,
        row: dict,
    ) -> None:
        """The P train is cut as the product would: at a delay that may be wrong, or where the data ends."""
        rng = self._rng
        if rng.random() < 0.1:
            windows = backazimuth.onset_windows(buffer, index, backazimuth.QUICK_WINDOW_S)
        else:
            delay_s *= math.exp(rng.normal(0, 0.07 if rng.random() < 0.85 else 0.5))
            if rng.random() < 0.2:
                bins = min(bins, int(rng.integers(P_BINS, max(EDGES_S.searchsorted(delay_s), P_BINS) + 1)))
            windows = backazimuth.with_p_train(
                backazimuth.onset_windows(buffer, index), motion, delay_s, bins
            )
        padded = np.zeros((backazimuth.MAX_WINDOWS, backazimuth.SIZE + 5), np.float16)
        padded[: len(windows.bands)] = np.column_stack((*windows[:3], np.ones(len(windows.bands))))
        truth = {"windows": padded, "backazimuth": np.float32(math.radians(label.backazimuth_deg))}
        self._rows["direction"].append({name: row[name] for name in ("folds", "simulated", "kind")} | truth)


def concatenated(parts: Iterable[dict[str, Table]]) -> dict[str, Table]:
    columns: dict[tuple[str, str], list[NDArray[Any]]] = defaultdict(list)
    for part in parts:
        for name, table in part.items():
            for column, values in table.items():
                columns[name, column].append(values)
    tables: dict[str, Table] = defaultdict(dict)
    for name, column in list(columns):
        tables[name][column] = np.concatenate(columns.pop((name, column)))
    return dict(tables)


def _kind_of(label: Label) -> Kind:
    return Kind.DISTANT if label.s_s is None else Kind.REGIONAL


def _unlabelled(scene: Scene, time_s: float) -> float:
    """Return how likely a trigger with no label is to be a real P."""
    gap_s = min((each.p_s - time_s for each in scene.labels if each.p_s > time_s), default=math.inf)
    if scene.unlabelled <= _IN_NOISE or not 1.5 < gap_s < _FORERUN_S or time_s < 3:
        return scene.unlabelled
    rise = scene.energy(time_s, time_s + min(gap_s - 0.5, 3)) / scene.energy(max(time_s - 8, 0), time_s - 0.5)
    return _IN_NOISE if rise.max() < _FAINT else scene.unlabelled


def _in_p_train(scene: Scene, found: list[int], label: Label) -> list[int]:
    train_s = _DISTANT_TRAIN_S
    if label.s_s is not None:
        delay_s = label.s_s - label.p_s
        train_s = max(min(label.late_s, 0.5 * delay_s), _P_TRAIN * delay_s if delay_s > 14 else 0)
    return [index for index in found if -_EARLY_S <= index / scene.rate_hz - label.p_s <= train_s]


def _first_arrivals(scene: Scene, inside: list[int], label: Label) -> list[int]:
    """Return the trigger on a source's first P. Where that is missed or faint, its Pg stands for it too."""
    if label.s_s is None:
        inside = [index for index in inside if index / scene.rate_hz - label.p_s <= label.late_s]
    if len(inside) < 2 or label.p_s < 3:
        return inside[:1]
    noise = scene.energy(max(label.p_s - 8, 0), label.p_s - 0.5)
    times = (index / scene.rate_hz for index in inside)
    first, *later = (float((scene.energy(time, time + 2) / noise).max()) for time in times)
    strong = (index for index, rise in zip(inside[1:], later, strict=True) if rise > _MUCH_STRONGER * first)
    return [inside[0], *list(strong)[: first < _FAINT]]


def _lasts(features: NDArray[np.float32]) -> bool:
    windows = features[: onset_score.WINDOWS * onset_score.WINDOW_SIZE].reshape(onset_score.WINDOWS, -1)
    return bool(windows[-3:, :BAND_COUNT].mean(0).max() > _LASTING)


def _is_within(time_s: float, label: Label) -> bool:
    """A distant earthquake's later phases count as noise, as taking one for a first P is as harmful."""
    return label.s_s is not None and 0 < time_s - label.p_s < 1.8 * (label.s_s - label.p_s) + 8
