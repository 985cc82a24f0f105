"""Runs the product's own measurements on waveforms, and keeps the features with the right answers."""

import math
from collections import defaultdict
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from scpt.analysis.detection import onset_score
from scpt.analysis.direction.windows import (
    AXIS_EAST,
    LONGEST_WINDOW_S,
    MAX_WINDOWS,
    QUICK_WINDOW_S,
    SIZE,
    WindowEstimates,
    onset_windows,
    p_train,
    with_p_train,
)
from scpt.analysis.features.envelopes import BIN_SIZE, DELAYS_S, EDGES_S, P_BINS, Envelopes
from scpt.analysis.filter_bank import BAND_COUNT
from scpt.analysis.ring_buffer import RingBuffer
from scpt.numerics.arrays import Floats32
from scptlearn.training.data.waveform import Label, Waveform, triggers

Table = dict[str, NDArray[Any]]
"""Columns by name, with a row for each example."""

_EARLY_S = 0.5  # a trigger at most this long before a labelled P is that P
_P_TRAIN = 0.45  # Pg comes within this fraction of S−P
_DISTANT_TRAIN_S = 20.0
# A faint trigger so soon before a known P is a further event no more often than one in noise is.
_FORESHOCK_S, _IN_NOISE = 25.0, 0.1
_FAINT, _MUCH_STRONGER = 6.0, 10.0  # ratios of energy: of a Pn that may be missed, and of its Pg over it
_KEPT = 0.5, 0.12  # most other triggers are easy: these fractions of lasting and of brief ones are kept
_LASTING = 0.4  # a trigger lasts if its last windows have this level, about 2.5 times the energy before
_FULL_LENGTH = 0.5  # the fraction of signals that is read to the end; few are followed so far
_SHORT_BINS = int(EDGES_S.searchsorted(110))


class TriggerKind(IntEnum):
    NOISE = 0
    LATER_PHASE = 1
    REGIONAL = 2
    DISTANT = 3


class Examples:
    """Collects a table for each network."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def tables(self) -> dict[str, Table]:
        return {
            name: {column: np.array([row[column] for row in rows]) for column in rows[0]}
            for name, rows in self._rows.items()
        }

    def add(self, waveform: Waveform) -> None:
        buffer = waveform.buffer()
        needed = (LONGEST_WINDOW_S + 1) * buffer.rate_hz
        found = [index for index in triggers(buffer) if index + needed <= buffer.stop]
        inside = [(label, _in_p_train(waveform, found, label)) for label in waveform.labels]
        trains = {index: label for label, own in inside for index in own}
        firsts = {index: label for label, own in inside for index in _first_arrivals(waveform, own, label)}
        for index in found:
            time_s = index / waveform.rate_hz
            if index not in firsts and any(0 < (index - each) / waveform.rate_hz < 1.2 for each in firsts):
                continue  # a second trigger on one onset is neither right nor wrong
            label, is_later = firsts.get(index), any(_is_within(time_s, each) for each in waveform.labels)
            kind = _kind_of(label) if label else TriggerKind.LATER_PHASE if is_later else TriggerKind.NOISE
            features = onset_score.describe(buffer, [index])[0]
            row = {
                "folds": waveform.folds,
                "onset": features.astype(np.float16),
                "kind": kind,
                "unlabelled": np.float32(
                    _unlabelled(waveform, time_s) if kind == TriggerKind.NOISE else 0.01
                ),
                "simulated": any(each.simulated for each in ([label] if label else waveform.labels)),
            }
            self._rows["onset"].append(row)
            if label or self._rng.random() < _KEPT[0 if _lasts(features) else 1]:
                self._add_signal(waveform, buffer, index, label or trains.get(index), row)

    def _add_signal(
        self, waveform: Waveform, buffer: RingBuffer, index: int, label: Label | None, row: dict
    ) -> None:
        """Add an example for the source network. `label` is that of the trigger's P train, first or not."""
        motion = Envelopes(buffer, index)
        bins = motion.bins_before(buffer.stop)
        bins = bins if self._rng.random() < _FULL_LENGTH else min(bins, _SHORT_BINS)
        rows, summary = motion.describe(bins)
        padded = np.zeros((len(DELAYS_S), BIN_SIZE), np.float16)
        padded[:bins] = rows
        delay_s, sigma_s, depth_km = math.inf, 1.0, math.nan
        if label and label.s_s is not None:
            # After a late trigger the delay is still the whole one, as that is what gives the distance.
            on_time = label.s_is_picked and abs(index / waveform.rate_hz - label.p_s) < 1.5
            delay_s = label.s_s - (index / waveform.rate_hz if on_time else label.p_s)
            sigma_s, depth_km = label.s_sigma_s, label.depth_km
        answers = {"delay_s": max(delay_s, 0.2), "sigma_s": sigma_s, "depth_km": depth_km}
        answers["train"] = _kind_of(label) if label else TriggerKind.NOISE
        self._rows["source"].append(row | answers | {"rows": padded, "summary": summary, "bins": bins})
        has_direction = row["kind"] >= TriggerKind.REGIONAL and waveform.motion.any(1).all()
        if label and has_direction and (not label.simulated or self._rng.random() < 0.25):
            windows = self._windows(buffer, index, motion, bins, delay_s)
            self._add_direction(windows, label, row)

    def _windows(
        self, buffer: RingBuffer, index: int, motion: Envelopes, bins: int, delay_s: float
    ) -> WindowEstimates:
        """Cut the P train as the product would: at a delay that may be wrong, or where the data ends."""
        rng = self._rng
        if rng.random() < 0.1:
            return onset_windows(buffer, index, QUICK_WINDOW_S)
        delay_s *= math.exp(rng.normal(0, 0.07 if rng.random() < 0.85 else 0.5))
        if rng.random() < 0.2:
            bins = min(bins, int(rng.integers(P_BINS, max(EDGES_S.searchsorted(delay_s), P_BINS) + 1)))
        return with_p_train(onset_windows(buffer, index), motion, p_train(delay_s, bins))

    def _add_direction(self, windows: WindowEstimates, label: Label, row: dict) -> None:
        padded = np.zeros((MAX_WINDOWS, SIZE + 5), np.float16)
        padded[: len(windows.bands)] = np.column_stack(
            (windows.rows[:, : AXIS_EAST + 1], np.ones(len(windows.bands)))
        )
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


def _kind_of(label: Label) -> TriggerKind:
    return TriggerKind.DISTANT if label.s_s is None else TriggerKind.REGIONAL


def _unlabelled(waveform: Waveform, time_s: float) -> float:
    """Return how likely a trigger with no label is to be a real P."""
    gap_s = min((each.p_s - time_s for each in waveform.labels if each.p_s > time_s), default=math.inf)
    if waveform.unlabelled <= _IN_NOISE or not 1.5 < gap_s < _FORESHOCK_S or time_s < 3:
        return waveform.unlabelled
    after = waveform.energy(time_s, time_s + min(gap_s - 0.5, 3))
    rise = after / waveform.energy(max(time_s - 8, 0), time_s - 0.5)
    return _IN_NOISE if rise.max() < _FAINT else waveform.unlabelled


def _in_p_train(waveform: Waveform, found: list[int], label: Label) -> list[int]:
    train_s = _DISTANT_TRAIN_S
    if label.s_s is not None:
        delay_s = label.s_s - label.p_s
        train_s = max(min(label.late_s, 0.5 * delay_s), _P_TRAIN * delay_s if delay_s > 14 else 0)
    return [index for index in found if -_EARLY_S <= index / waveform.rate_hz - label.p_s <= train_s]


def _first_arrivals(waveform: Waveform, inside: list[int], label: Label) -> list[int]:
    """Return the trigger on a source's first P. If that is missed or faint, its Pg counts as one too."""
    if label.s_s is None:
        inside = [index for index in inside if index / waveform.rate_hz - label.p_s <= label.late_s]
    if len(inside) < 2 or label.p_s < 3:
        return inside[:1]
    noise = waveform.energy(max(label.p_s - 8, 0), label.p_s - 0.5)
    times = (index / waveform.rate_hz for index in inside)
    first, *later = (float((waveform.energy(time, time + 2) / noise).max()) for time in times)
    strong = (index for index, rise in zip(inside[1:], later, strict=True) if rise > _MUCH_STRONGER * first)
    return [inside[0], *list(strong)[: first < _FAINT]]


def _lasts(features: Floats32) -> bool:
    windows = features[: onset_score.WINDOWS * onset_score.WINDOW_SIZE].reshape(onset_score.WINDOWS, -1)
    return bool(windows[-3:, :BAND_COUNT].mean(0).max() > _LASTING)


def _is_within(time_s: float, label: Label) -> bool:
    """A distant earthquake's later phases count as noise, as taking one for a first P is as harmful."""
    return label.s_s is not None and 0 < time_s - label.p_s < 1.8 * (label.s_s - label.p_s) + 8
