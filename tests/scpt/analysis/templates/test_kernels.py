from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.templates import coherence
from scpt.analysis.templates.coherence import S_SLIP
from scpt.analysis.templates.library import Library, prepare
from scpt.analysis.templates.search import misfits
from scpt.analysis.templates.wavelets import COARSEST, LOW_CORNERS_HZ, OCTAVES, UNIT, transform
from scpt.numerics.simd import SINGLE_WIDTH
from support.templates import past_template, repeat


def as_complex(pairs):
    parts = np.ascontiguousarray(pairs).view(np.int16) / UNIT
    return parts[..., 0::2] + 1j * parts[..., 1::2]


@pytest.mark.parametrize("rate_hz", [20.0, 25.0, 100.0])
def test_the_transform_is_a_levelled_gabor_transform_of_the_differences(rate_hz):
    motion = np.random.default_rng(1).normal(5000, 100, (3, round(60 * rate_hz))).astype(np.float32)
    start, frames = 7.03 * rate_hz, 400
    levelled, energies = transform(motion, rate_hz, start, frames)
    steps = np.diff(motion.astype(float), prepend=0)
    for octave, low_hz in enumerate(LOW_CORNERS_HZ):
        step = COARSEST >> octave
        if 4 * low_hz >= rate_hz:
            assert not levelled[octave].any()
            continue
        centres = start + np.arange(frames // step)[:, None] * step * rate_hz / 10
        samples = np.arange(motion.shape[1])
        under, cycles = ((samples - each) / rate_hz * low_hz for each in (centres.round(), centres))
        raw = steps @ (np.cos(np.pi * under / 2) ** 2 * (abs(under) < 1) * np.exp(-3j * np.pi * cycles)).T
        powers = np.pad(abs(raw) ** 2, ((0, 0), (4, 4)), "edge")
        around = np.array([np.convolve(row, np.hanning(11)[1:-1] / 5, "valid") for row in powers])
        count = raw.shape[1]
        np.testing.assert_allclose(as_complex(levelled[octave, :, :count]), raw / np.sqrt(around), atol=4e-3)
        np.testing.assert_allclose(energies[octave, :count], (abs(raw) ** 2).sum(0), rtol=2e-3)


def plain_powers(levelled, cells, octave, trials, stop):
    """Return each train's power at the trials, and its energy. Only data before `stop` counts."""
    step, (first, shear, last) = COARSEST >> octave, cells.edges[0, octave]
    needed = trials[-1] // step - trials[0] // step + 2
    spare = -needed % SINGLE_WIDTH
    lags = trials[0] // step - spare // 2 + np.arange(needed + spare)
    last = min(last, first + (stop - (trials[0] + trials[-1]) // 2) // (2 * step) - 1)
    powers, energies = np.zeros((2, len(trials))), np.zeros(2)
    for train, rows in enumerate((np.arange(first, min(shear, last)), np.arange(shear, last))):
        template, data = as_complex(cells.values[rows, :, 0].T), as_complex(levelled[octave])
        energies[train] = energy = (abs(template) ** 2).sum()
        if energy:
            curve = np.array([abs(np.vdot(template, data[:, lag + 2 * (rows - first)])) ** 2 for lag in lags])
            beside = curve[abs(lags - lags[curve.argmax()]) > 2].mean() / energy
            powers[train] = np.interp(trials, lags * step, curve) / energy / max(beside / 1.3, 1)
    return powers, energies


@pytest.mark.parametrize("stop", [1000, 450], ids=["whole", "before its end"])
def test_a_fit_is_the_weighted_sum_of_squared_correlations_at_the_best_pair_of_trials(stop):
    record, cells = repeat(snr=3), Library([prepare(past_template())]).cells
    start = (record.truths[0].p_time - 32 - record.start) * record.sensor.rate_hz
    levelled = transform(record.motion, record.sensor.rate_hz, start, 1200).levelled
    fits = coherence.fit(levelled, cells, np.array([0]), 280, 360, stop)

    trials = np.arange(280 - S_SLIP, 360 + S_SLIP + 1)
    octaves = [plain_powers(levelled, cells, octave, trials, stop) for octave in range(OCTAVES)]
    powers, energies = (np.stack(each, axis=1) for each in zip(*octaves, strict=True))
    weights = np.array([[0.4, 0.7, 0.8, 0.8, 0.6], [0.7, 1.0, 1.0, 1.0, 0.8]]) * (energies > 0)
    p_sums, s_sums = (weights[..., None] * (powers - 2.2)).sum(axis=1)
    is_allowed = (abs(trials - 320)[:, None] <= 40) & (abs(trials[:, None] - trials) <= S_SLIP)
    pairs = np.where(is_allowed, p_sums[:, None] + s_sums, -np.inf)
    p, s = np.unravel_index(pairs.argmax(), pairs.shape)
    assert trials[p] == 320
    assert fits.frames.tolist() == [[trials[p], trials[s]]]
    assert fits.significances[0] == pytest.approx(pairs.max(), rel=1e-4)
    np.testing.assert_allclose(fits.counts[0], energies, rtol=1e-4)
    np.testing.assert_allclose(fits.powers[0], [powers[0, :, p], powers[1, :, s]], rtol=1e-3)


def test_a_templates_misfit_joins_its_nearest_delay_and_its_direction():
    rng = np.random.default_rng(2)
    times, delays_s, backazimuths_deg = 100.0 * np.arange(50), rng.uniform(2, 70, 50), rng.uniform(0, 360, 50)
    due_s, densities, costs = np.array([delays_s[3], 12.0]), rng.uniform(0.1, 1, 361), np.empty(50)
    count = misfits(times, delays_s, backazimuths_deg, 305.0, due_s, 350.0, densities, costs)
    misses = abs(delays_s - due_s[:, None]).min(0) / (4 + 0.25 * delays_s)
    expected = 2 * misses**2 - np.log(densities[((backazimuths_deg - 350 + 180) % 360).astype(int)])
    expected[(misses > 1) | (times == 300)] = np.inf
    assert 0 < count == np.isfinite(expected).sum() < 49
    np.testing.assert_allclose(costs, expected)


def test_a_template_in_fortran_order_is_the_same():
    template = past_template()
    turned = replace(template, motion=np.asfortranarray(template.motion))
    assert np.array_equal(prepare(turned).values, prepare(template).values)
