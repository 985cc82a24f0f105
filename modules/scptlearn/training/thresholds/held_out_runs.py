"""Runs the product on records that its networks never saw, and keeps what the thresholds are fitted to."""

import math
from dataclasses import replace
from typing import NamedTuple

from scpt.analysis.amplitudes import p_over_s
from scpt.analysis.picks import first_arrival
from scpt.analysis.signal import Signal
from scpt.analysis.tracker import Tracker
from scpt.analysis.update_times import UPDATE_BINS
from scpt.config.weights import Weights
from scpt.model.events import BandRatio, Pick, Stage
from scptlearn.training.data.records import LabelledRecord

_NEAR_P_S = 3.0


class Estimate(NamedTuple):
    pick: Pick
    score: float


class Followed(NamedTuple):
    """A signal that the tracker followed. `later_score` is the highest of the updates that may pick it."""

    first_score: float
    later_score: float
    picked: bool
    estimates: list[Estimate]
    """One for each update, if the signal was picked."""
    ratios: tuple[BandRatio, ...] = ()


class HeldOutRun(NamedTuple):
    """A record without its samples, and its signals: all in noise, or the first picked at an event's P."""

    record: LabelledRecord
    duration_s: float
    signals: list[Followed]

    @property
    def distance_km(self) -> float:
        return self.record.number("distance_km")


def run_on(record: LabelledRecord, trained: Weights | None = None) -> HeldOutRun:
    waveform = record.waveform
    buffer = waveform.buffer(trained)
    buffer.close()
    tracker = Tracker(buffer).advance()
    picked = {onset.sample for onset in tracker.picked}
    signals = sorted(tracker.followed, key=lambda signal: signal.index)
    if waveform.labels:
        p_s = waveform.labels[0].p_s
        at_p = (each for each in signals if abs(each.index / waveform.rate_hz - p_s) < _NEAR_P_S)
        signals = [each for each in at_p if each.index in picked][:1]
    followed = [_followed(signal, signal.index in picked) for signal in signals]
    emptied = replace(waveform, motion=waveform.motion[:, :0])
    return HeldOutRun(replace(record, waveform=emptied), waveform.duration_s, followed)


def _followed(signal: Signal, picked: bool) -> Followed:
    buffer = signal.buffer
    later_score = max((each.score for each in signal.picking_updates()), default=-math.inf)
    if not picked:
        return Followed(signal.first_score, later_score, picked, [])
    pick = first_arrival(buffer, signal.index, "", Stage.FINAL, "energy")
    updates = [update for number in range(len(UPDATE_BINS)) if (update := signal.update(number))]
    estimates = [Estimate(update.applied_to(pick), update.score) for update in updates]
    found = updates[-1].s_hypotheses
    s_index = signal.index + round(found[0].delay_s * buffer.rate_hz) if found else None
    ratios = p_over_s(buffer, signal.index, s_index, updates[-1].stop)
    return Followed(signal.first_score, later_score, picked, estimates, ratios)
