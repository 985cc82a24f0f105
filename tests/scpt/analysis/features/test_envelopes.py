"""The covariances and the envelopes against plain NumPy statements of them."""

import numpy as np
import pytest

from scpt.analysis.features.covariances import Covariances
from scpt.analysis.features.envelopes import BANDS_HZ, DELAYS_S, EDGES_S, P_BINS, Envelopes
from scpt.analysis.ring_buffer import RingBuffer
from scpt.model.sensors import Response
from scpt.model.waveforms import Block
from support.buffers import buffer_with_onset, butterworth, soft_log


def plain_sums(motion, edges, bands_hz, rate_hz):
    """Return the sums by product, window and band."""
    sums = []
    for band_hz in bands_hz:
        z, n, e = butterworth(motion[:, edges[0] :], *band_hz, rate_hz)
        products = np.array([z * z, n * n, e * e, z * n, z * e, n * e])
        sums.append([part.sum(1) for part in np.split(products, edges[1:] - edges[0], axis=1)[:-1]])
    return np.transpose(sums, (2, 1, 0))


def assert_close(sums, plain, share):
    """Each sum may err by a share of the energy of its window and band."""
    assert (abs(sums.swapaxes(0, 1) - plain) <= share * plain[:3].sum(0)).all()


def test_covariances_are_summed_products_however_they_are_asked_for():
    buffer, motion, _ = buffer_with_onset(40.0)
    edges = np.array([100, 102, 102, 103, 356, 356, 950, 3000])
    whole, stepwise = Covariances(buffer, BANDS_HZ, edges), Covariances(buffer, BANDS_HZ, edges)
    whole.fill(7)
    for windows in range(8):
        stepwise.fill(windows)
    assert np.array_equal(whole.sums, stepwise.sums)
    assert_close(whole.sums, plain_sums(motion, edges, BANDS_HZ, 40), 1e-4)


@pytest.mark.parametrize(("rate_hz", "unit"), [(2000.0, 1.0), (100.0, 1e-14), (100.0, 2e15)])
def test_single_precision_does_at_any_rate_and_in_any_unit(rate_hz, unit):
    plain, motion, onset = buffer_with_onset(rate_hz)
    buffer, motion = RingBuffer(plain.sensor, plain.settings, 0), (unit * (motion - 500)).astype(np.float32)
    buffer.append(Block(plain.sensor, 0, motion), 0, motion.shape[1])
    edges = onset + np.array([-70, -50, 0, 10, 40]) * round(rate_hz)
    covariances = Covariances(buffer, BANDS_HZ, edges)
    covariances.fill(4)
    assert_close(covariances.sums, plain_sums(motion, edges, BANDS_HZ, rate_hz), 2e-3)


@pytest.mark.parametrize(("rate_hz", "bands", "bins"), [(100.0, 8, 84), (20.0, 7, 24)])
def test_the_features_of_the_time_bins_are_as_stated(rate_hz, bands, bins):
    buffer, motion, onset = buffer_with_onset(rate_hz, Response("m/s", 1e6))
    edges = onset + np.round(np.r_[-70, -50, -25, -10, -0.2, EDGES_S[: bins + 1]] * rate_hz).astype(int)
    sums, counts = plain_sums(motion, edges, BANDS_HZ[:bands], rate_hz), np.diff(edges)[:, None]
    noise = np.where(np.arange(bands) < 3, sums[:, 1:4].sum(1) / counts[1:4].sum(), sums[:, 3] / counts[3])
    earlier = sums[:3, 1:3].sum(0) / counts[1:3]
    (zz, nn, ee, zn, ze, ne), counts = sums[:, 5:], counts[5:]

    z, h, north, east, count = (each[:P_BINS].cumsum(0)[11::12] for each in (zz, nn + ee, zn, ze, counts))
    weights = z / (z + 4 * count * noise[0]) / np.sqrt(z * h)
    angle = np.arctan2(-(weights * east).sum(), -(weights * north).sum())
    c, s = np.cos(angle), np.sin(angle)
    power, quiet = zz + nn + ee, noise[:3].sum(0)
    energy, p_energy = power / counts, power[:P_BINS].sum(0) / counts[:P_BINS].sum()
    recent = [quiet]
    for each in energy[:-1]:
        recent.append(recent[-1] + (each - recent[-1]) / 6)
    features = (
        soft_log(energy / p_energy),
        2 * soft_log(energy / recent),
        energy / (energy + 4 * quiet),
        np.log((nn + ee + 0.01 * power) / (2 * zz + 0.01 * power)) / 2,
        ((nn - ee) * np.cos(2 * angle) + 2 * ne * np.sin(2 * angle)) / (nn + ee + 0.01 * power),
        -3 * (zn * c + ze * s) / power,
        3 * abs(ze * c - zn * s) / power,
    )
    spectrum = np.maximum(p_energy - quiet, 0.1 * quiet) / 1e12
    shape = np.log(spectrum / spectrum.sum() + 1e-8) / 6 + 1
    by_band = np.ones(bands), soft_log(p_energy / quiet) / 2, *soft_log(earlier / quiet), shape

    rows, summary = Envelopes(buffer, onset).describe(bins)
    assert rows[:, : 7 * bands] == pytest.approx(np.dstack(features).reshape(bins, -1), abs=5e-4)
    assert not rows[:, 7 * bands : -2].any()
    assert rows[:, -2:] == pytest.approx(np.c_[np.log(DELAYS_S[:bins] / 10) / 2, np.ones(bins)])
    assert summary[: 5 * bands] == pytest.approx(np.transpose(by_band).ravel(), abs=1e-4)
    assert summary[-1] == pytest.approx(np.log1p(spectrum[5] / 1e-10) / 2, rel=1e-4)
