"""Runs the product on records that its networks never saw, and keeps what thresholds are fitted to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from scpt.analysis.amplitudes import p_over_s
from scpt.analysis.picks import first_arrival
from scpt.analysis.signal import Signal
from scpt.analysis.tracker import Tracker
from scpt.analysis.update_times import UPDATE_BINS
from scpt.model.events import BandRatio, Pick, Stage
from scptlearn.training.records import Record

_NEAR_P_S = 3.0


class Estimate(NamedTuple):
    pick: Pick
    score: float


@dataclass(frozen=True)
class Followed:
    first_score: float
    later_score: float
    """The highest of the looks that may pick it."""
    picked: bool
    estimates: list[Estimate]
    """One for each look. They are kept only for a signal that was picked."""
    ratios: tuple[BandRatio, ...] = ()


@dataclass(frozen=True)
class Trial:
    record: Record
    """Without its samples."""
    duration_s: float
    signals: list[Followed]
    """In noise all that were followed; of an event, the first that was picked at its P."""


def try_records(records: Sequence[Record]) -> list[Trial]:
    return [_try(record) for record in records]


def _try(record: Record) -> Trial:
    scene = record.scene
    buffer = scene.buffer()
    buffer.close()
    tracker = Tracker(buffer).advance()
    picked = {onset.sample for onset in tracker.picked}
    signals = sorted(tracker.followed, key=lambda signal: signal.index)
    if scene.labels:
        at_p = (each for each in signals if abs(each.index / scene.rate_hz - scene.labels[0].p_s) < _NEAR_P_S)
        signals = [each for each in at_p if each.index in picked][:1]
    followed = [_followed(signal, signal.index in picked) for signal in signals]
    return Trial(
        replace(record, scene=replace(scene, motion=scene.motion[:, :0])), scene.duration_s, followed
    )


def _followed(signal: Signal, picked: bool) -> Followed:
    buffer, later_score = (
        signal.buffer,
        max((each.score for each in signal.picking_updates()), default=-math.inf),
    )
    if not picked:
        return Followed(signal.first_score, later_score, picked, [])
    pick = first_arrival(buffer, signal.index, "", Stage.FINAL, "energy")
    updates = [update for number in range(len(UPDATE_BINS)) if (update := signal.update(number))]
    estimates = [Estimate(update.applied_to(pick), update.score) for update in updates]
    s_index = next(
        (signal.index + round(each.delay_s * buffer.rate_hz) for each in updates[-1].s_hypotheses), None
    )
    return Followed(
        signal.first_score,
        later_score,
        picked,
        estimates,
        p_over_s(buffer, signal.index, s_index, updates[-1].stop),
    )
