import numpy as np
import pytest

from scpt.analysis.filter_bank import BANDS_HZ, EE, FRAME_SHAPE, NN, ZZ, FilterBank, design, filtered
from support.buffers import butterworth


@pytest.fixture
def motion():
    return (np.random.default_rng(1).normal(0, 100, (3, 6000)) + 1e6).astype(np.float32)


def test_one_band_is_scipys_butterworth(motion):
    ours = filtered(motion, design(((1.0, 8.0),), 40.0)[0])
    assert ours == pytest.approx(butterworth(motion, 1, 8, 40), abs=1e-6)


@pytest.mark.parametrize(("rate", "bands"), [(10, 3), (20, 4), (100, 5), (500, 5)])
def test_frames_are_mean_products_of_the_filtered_motion(motion, rate, bands):
    bank, frames = FilterBank(float(rate)), np.zeros((6001, *FRAME_SHAPE), np.float32)
    count = bank.run(motion, 0, frames, 0)
    assert (bank.bands, count) == (bands, 60_000 // rate)
    for band in range(bands):
        z, n, e = butterworth(motion, *BANDS_HZ[band], rate)
        for product, plain in ((ZZ, z * z), (NN, n * n), (EE, e * e)):
            means = plain.reshape(count, -1).mean(1)
            assert frames[:count, product, band] == pytest.approx(means, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize(("rate", "size"), [(31.25, 7), (31.25, 1), (9.995, 513)])
def test_frames_do_not_depend_on_the_cut(motion, rate, size):
    whole, pieces = np.zeros((2, 6010, *FRAME_SHAPE), np.float32)
    count = FilterBank(rate).run(motion, 0, whole, 0)
    bank, done = FilterBank(rate), 0
    for first in range(0, 6000, size):
        done += bank.run(motion[:, first : first + size], first, pieces[done:], done)
    assert done == count
    assert np.array_equal(whole, pieces)


@pytest.mark.parametrize("rate", [40, 100, 2000])
def test_after_a_minute_frames_do_not_depend_on_where_the_data_began(rate):
    steps = np.random.default_rng(2).normal(0, 30, (3, 150 * rate))
    motion = steps.cumsum(1).round().astype(np.float32)
    early, late = np.zeros((2, 1501, *FRAME_SHAPE), np.float32)
    FilterBank(float(rate)).run(motion, 0, early, 0)
    FilterBank(float(rate)).run(motion[:, 30 * rate :], 30 * rate, late[300:], 300)
    assert np.array_equal(early[900:], late[900:])
