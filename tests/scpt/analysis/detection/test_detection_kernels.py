"""The trigger and the onset network's features against plain NumPy statements of them."""

import numpy as np
import pytest

from scpt.analysis.detection import onset_score
from scpt.analysis.detection.triggers import H_WEIGHT, STEP, complete_steps, find_triggers
from scpt.analysis.filter_bank import BANDS_HZ, usable_band
from scpt.analysis.ring_buffer import RingBuffer
from scpt.model.waveforms import Block
from support.buffers import buffer_with_onset, butterworth, soft_log


def plain_peaks(frames, bands):
    """Return each step at which the score peaks, with the bands' rises."""
    energy = (frames[:, 0] + H_WEIGHT * frames[:, 1:].sum(1))[:, :bands]
    steps = energy[: len(energy) // STEP * STEP].reshape(-1, STEP, bands).sum(1)
    later = range(5, len(steps) - 1)  # the first step is left for the filters to settle
    logs = np.log([steps[k : k + 2].mean(0) / steps[max(k - 12, 1) : k].mean(0) for k in later])
    weights, rises = np.sqrt(np.diff(BANDS_HZ[:bands])[:, 0]), np.maximum(logs, 0)
    scores = np.maximum(rises @ weights / np.linalg.norm(weights), 0.4 * logs[:, :2].sum(1))
    is_peak = (scores[1:-1] > 1.35) & (scores[1:-1] > scores[:-2]) & (scores[1:-1] >= scores[2:])
    return [(later[k + 1], rises[k + 1]) for k in np.flatnonzero(is_peak)]


def plain_onset(motion, rate_hz, step, rises):
    favoured = rises + 0.15 * np.arange(len(rises))
    risen = np.flatnonzero(favoured >= min(favoured.max() - 0.7, 0.85 * favoured.max()))
    low_hz, high_hz = BANDS_HZ[max(risen[0], favoured.argmax() - 1)][0], 1.5 * BANDS_HZ[risen[-1]][1]
    first, start, earliest, stop = (round((step / 2 + each) * rate_hz) for each in (-5.5, -3.5, -2, 1.5))
    band = butterworth(motion[:, first:stop], *usable_band(low_hz, high_hz, rate_hz), rate_hz)
    energies = np.array([band[0] ** 2, band[1] ** 2 + band[2] ** 2])

    def cost(at):
        (z0, h0), (z1, h1) = (
            energies[:, start - first : at - first].mean(1),
            energies[:, at - first :].mean(1),
        )
        is_rise = z1 + H_WEIGHT * h1 > z0 + H_WEIGHT * h0
        return (at - start) * np.log(z0**2 * h0) + (stop - at) * np.log(z1**2 * h1) if is_rise else np.inf

    return min(range(earliest, stop - round(0.4 * rate_hz)), key=cost)


@pytest.mark.parametrize("rate_hz", [20.0, 100.0])
def test_triggers_are_peaks_of_sta_lta_timed_by_akaikes_criterion(rate_hz):
    buffer, motion, onset = buffer_with_onset(rate_hz)
    peaks = plain_peaks(buffer.frames(0, buffer.stop_frame).astype(float), buffer.bands)
    expected = [(step, plain_onset(motion, rate_hz, step, rises)) for step, rises in peaks if step >= 20]
    assert find_triggers(buffer, 20, complete_steps(buffer)) == expected
    assert any(abs(index - onset) < 0.2 * rate_hz for _, index in expected)


@pytest.mark.parametrize("rate_hz", [20.0, 100.0])
def test_the_energy_features_of_an_onset_are_as_stated(rate_hz):
    buffer, _, onset = buffer_with_onset(rate_hz)
    bands, at = buffer.bands, buffer.frame(onset)
    frames = buffer.frames(0, buffer.stop_frame)[..., :bands].astype(float)
    before, after = frames[at - 60 : at - 3].mean(0), frames[at : at + 18].mean(0)
    floor = 1e-3 * before.sum(0)
    vertical, horizontal = before[0] + floor, before[1:].sum(0) + floor
    past, later = at - onset_score.EDGES_BEFORE, at + onset_score.EDGES_AFTER
    expected = np.zeros((onset_score.WINDOWS, onset_score.WINDOW_SIZE))
    for row, start, stop in zip(
        expected, np.r_[past[1:], later[:-1]], np.r_[past[:-1], later[1:]], strict=True
    ):
        mean, parts = frames[start:stop].mean(0), np.split(frames[start:stop], range(20, stop - start, 20))
        strongest = max((part.mean(0).sum(0) / (vertical + horizontal)).mean() for part in parts)
        row[:bands], row[5 : 5 + bands] = soft_log(mean[0] / vertical), soft_log(mean[1:].sum(0) / horizontal)
        row[10:] = soft_log(strongest), 1
    by_band = np.zeros((3, 5))
    imbalance = abs(soft_log((after[1] + floor) / (after[2] + floor)))
    by_band[:, :bands] = np.ones(bands), soft_log(horizontal / vertical / 2), imbalance
    features = onset_score.describe(buffer, [onset])[0]
    assert features[:-7] == pytest.approx(np.r_[expected.ravel(), by_band.ravel()], abs=1e-5)


def test_the_shape_features_of_an_onset_are_as_stated():
    buffer, motion, onset = buffer_with_onset(100.0)
    window = motion[:, onset - 200 : onset + 170]
    slopes, bends = ((np.diff(window, order) ** 2).sum(0)[197 - order :] for order in (1, 2))
    swings = ((window - window[:, 100:101]) ** 2).sum(0)
    expected = [2 * np.sqrt(each.max() / each.sum()) for each in (slopes, bends)]
    expected.append(soft_log(swings[197:].sum() / 170 / (swings[2:197].sum() / 200)))
    for stop in (242, 370):
        z, n, e = butterworth(window, 1.5, 10, 100)[:, 200:stop]
        h = n @ n + e @ e
        expected += [np.hypot(z @ n, z @ e) / np.sqrt(z @ z * h), np.hypot(n @ n - e @ e, 2 * n @ e) / h]
    assert onset_score.describe(buffer, [onset])[0, -7:] == pytest.approx(expected, abs=1e-5)


def test_triggers_get_the_same_scores_together_as_alone_and_as_their_data_comes():
    whole, motion, onset = buffer_with_onset(100.0)
    onsets = [onset + 37 * step for step in range(-35, 1)]
    together = onset_score.score_triggers(whole, onsets)
    assert len({each.first for each in together.values()}) == len(onsets)
    for index in onsets[::7]:
        growing = RingBuffer(whole.sensor, whole.settings, 0)
        growing.append(Block(whole.sensor, 0, np.float32(motion)), 0, index + 200)
        early = onset_score.score_triggers(growing, [index])[index]
        assert (early.first, early.delayed) == (together[index].first, None)
        assert onset_score.score_delayed(whole, index, early.features) == together[index].delayed
