"""Runs the product with some weights on labelled records, and measures what each network is judged by."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from scpt.analysis.source.estimate import SourceEstimate
from scpt.config.weights import Weights
from scpt.earth.geodesy import angle_difference
from scpt.numerics.arrays import Floats
from scptlearn.training.data import augmentation, noise
from scptlearn.training.data.records import LabelledRecord
from scptlearn.training.thresholds.held_out_runs import run_on

PICKED, DIRECTION, DISTANCE, IN_SIGMAS, MISTAKEN = range(5)
"""The columns of `measure`. The first three are 1 where the answer is right, and else 0. Then come the error
of the direction in its stated sigmas, or NaN, and 1 for a distant source that was taken as regional."""
RIGHT_DEG, RIGHT_SHARE = 20.0, 0.15
FAINT_COPIES = 2

_RIGHT_S = 0.6  # the S−P of 5 km, by which even the nearest source may be off


def with_faint_copies(record: LabelledRecord, rng: Generator) -> list[LabelledRecord]:
    """Return a record, and copies that are buried in noise like its own. Clear events show no difference."""
    long = augmentation.lengthen(record.waveform, rng)
    size = long.waveform.motion.shape[1]
    noises = (replace(long.waveform, motion=noise.steady(long.noise, size, rng)) for _ in range(FAINT_COPIES))
    faint = [augmentation.buried(long.waveform, each, rng) for each in noises]
    return [replace(record, waveform=each) for each in (long.waveform, *faint)]


def measure(records: Sequence[LabelledRecord], trained: Weights) -> Floats:
    """Return a row for each record. One whose P is not picked has nothing right."""
    return np.array([_measure(record, trained) for record in records], float).reshape(-1, 5)


def _measure(record: LabelledRecord, trained: Weights) -> tuple[bool, bool, bool, float, bool]:
    label, signals = record.waveform.labels[0], run_on(record, trained).signals
    if not signals:
        return False, False, False, math.nan, False
    estimate = SourceEstimate(signals[0].estimates[-1].pick)
    off_deg = in_sigmas = math.nan
    if bearing := estimate.bearing:
        off_deg = abs(angle_difference(bearing.backazimuth_deg, label.backazimuth_deg))
        in_sigmas = off_deg / bearing.backazimuth_sigma_deg
    is_right = False
    if label.s_s is not None and estimate.is_regional and estimate.has_distance:
        delay_s = label.s_s - label.p_s
        is_right = abs(estimate.s_hypotheses[0].delay_s - delay_s) <= max(RIGHT_SHARE * delay_s, _RIGHT_S)
    return True, off_deg <= RIGHT_DEG, is_right, in_sigmas, label.s_s is None and estimate.is_regional
