"""The estimates of the time-frequency windows against a plain NumPy statement of them."""

import numpy as np
import pytest

from scpt.analysis.direction import windows
from scpt.analysis.features import envelopes
from support.buffers import buffer_with_onset, butterworth, soft_log

RATE_HZ = 50.0


def plain_row(wave, noise, usual, centre_hz, seconds):
    """Each of the three is a covariance matrix of Z, N and E."""
    angle = np.arctan2(-wave[0, 2], -wave[0, 1])
    radial, across = np.array([0, np.cos(angle), np.sin(angle)]), np.array([0, -np.sin(angle), np.cos(angle)])
    z, r, t, quiet_h = wave[0, 0], radial @ wave @ radial, across @ wave @ across, noise[1:, 1:].trace()
    (least, most), axes = np.linalg.eigh(wave[1:, 1:])
    axis, coupling = axes[:, 1] * np.sign(axes[0, 1]), -wave[0] @ radial
    ratios = (
        *(z / noise[0, 0], r / (radial @ noise @ radial), t / (across @ noise @ across), r / quiet_h),
        *((r + t) / z, z / usual[0, 0], (r + t) / usual[1:, 1:].trace()),
        *(1.001 - coupling**2 / (z * r), 1.001 - r / (r + t), 1.001 - (most - least) / (r + t)),
        *(centre_hz, seconds + 0.01),
    )
    others = 2 * (axis @ radial[1:]) ** 2 - 1, -noise[0] @ radial / np.sqrt(noise[0, 0] * quiet_h)
    return [*soft_log(np.array(ratios)), *others, *radial[1:], *axis, np.arctan2(2 * coupling, r - z)]


def measured(estimates):
    rows = estimates.rows
    slopes = np.arctan2(rows[:, windows.RISE], rows[:, windows.RUN])
    return np.column_stack((rows[:, :14], rows[:, windows.NORTH : windows.RISE], slopes))


def covariance(motion, start, stop):
    return motion[:, start:stop] @ motion[:, start:stop].T / (stop - start)


def test_the_windows_at_the_onset_are_as_stated():
    buffer, motion, onset = buffer_with_onset(RATE_HZ)
    expected = []
    for band_hz in windows.ONSET_BANDS_HZ:
        centre_hz, band = np.sqrt(np.prod(band_hz)), butterworth(motion[:, onset - 1250 :], *band_hz, RATE_HZ)
        seconds = np.r_[np.array([0.35, 0.65, 1.1, 2, 4]) / centre_hz, 2.5, 8]
        lengths = np.clip(np.round(seconds * RATE_HZ), 3, 400).astype(int)
        waves, noise = [covariance(band, 1250, 1250 + each) for each in lengths], covariance(band, 750, 1240)
        pairs = zip(waves, lengths / RATE_HZ, strict=True)
        expected += [plain_row(wave, noise, waves[-2], centre_hz, length_s) for wave, length_s in pairs]
    estimates = windows.onset_windows(buffer, onset)
    assert measured(estimates) == pytest.approx(np.array(expected), abs=1e-3)
    assert estimates.rows[::7, 14:17].tolist() == [[band == 3, 0, 0] for band in range(8)]


def test_the_windows_of_the_p_train_are_as_stated():
    buffer, motion, onset = buffer_with_onset(RATE_HZ)
    train = windows.p_train(20.0, 84)
    spans_s = envelopes.EDGES_S[np.array(train)[[(0, 1), (1, 2), (0, 3), (2, 3)]]]
    assert spans_s == pytest.approx(np.array([(0, 5), (5, 11), (0, 18), (11, 18)]), rel=0.05)
    expected = []
    for number, band_hz in enumerate(envelopes.BANDS_HZ):
        band = butterworth(motion[:, onset - 3500 :], *band_hz, RATE_HZ)
        noise = covariance(band, 1000 if number < 3 else 3000, 3490)
        waves = [covariance(band, *(3500 + np.round(span_s * RATE_HZ).astype(int))) for span_s in spans_s]
        pairs = zip(waves, np.diff(spans_s)[:, 0], strict=True)
        expected += [plain_row(wave, noise, waves[-2], envelopes.CENTRES_HZ[number], s) for wave, s in pairs]
    estimates = windows.with_p_train(
        windows.onset_windows(buffer, onset), envelopes.Envelopes(buffer, onset), train
    )
    assert measured(estimates)[56:] == pytest.approx(np.array(expected), abs=1e-3)
    assert estimates.rows[56:60, 14:17] == pytest.approx(np.c_[[0] * 4, [1] * 4, (0.25, 0.8, 0.9, 1.45)])
