"""Each compiled loop of conditioning, against a plain NumPy statement of its formula."""

import itertools

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter, lfiltic

from scpt.conditioning.kernels import glitches, interpolation, prediction, saturation, wiring
from scpt.conditioning.stages.rotation import _weighted_sums
from support.packets import RATE, noise


def suspects(x):
    found, i = [], 8
    while (i := glitches.next_suspect(x, i, *glitches._SCRATCH)) < len(x) - 3:
        found.append(i)
        i += 1
    return found


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_a_suspect_is_a_step_or_bend_four_times_as_large_as_the_31_before_it(unit):
    random = np.random.default_rng(0)
    x = random.normal(size=20_000) + 300 * np.sin(np.arange(20_000) / 20) * (np.arange(20_000) > 10_000)
    x[100::67] += random.uniform(-40, 40, len(x[100::67]))
    x *= unit
    expected = set()
    for order in (1, 2):
        windows = sliding_window_view(np.abs(np.diff(x, order)), 32)
        expected.update(np.flatnonzero(windows[:, -1] > 4 * windows[:, :-1].max(axis=1)) + 31 + order)
    assert len(expected) > 100
    assert [i for i in suspects(x) if i > 32] == sorted(expected)


@pytest.mark.parametrize("value", [np.nan, np.inf, -2e18])
@pytest.mark.parametrize("at", [8, 71, 72, 2000])
def test_a_sample_that_is_no_number_is_a_suspect(at, value):
    x = np.random.default_rng(0).normal(size=3000)
    x[at] = value
    assert suspects(x)[0] == at


def test_eight_equal_samples_are_a_suspect_and_seven_amid_the_noise_are_not():
    x = np.random.default_rng(0).normal(size=3000)
    x[1000:1007] = x[2000:2008] = 0.1
    assert suspects(x) == [2000]


def test_the_compiled_judge_finds_what_the_plain_one_finds(monkeypatch):
    x = np.r_[noise(20)[0], noise(5, sigma=0.3)[0], (3000 * np.sin(np.arange(500) / 9)).clip(-2000, 2000)]
    x[300], x[600:603], x[900:912], x[1200], x[1500:1600] = 1e5, np.nan, 0, np.inf, 7

    def findings(uncompiled):
        monkeypatch.setattr(glitches, "_MAX_UNCOMPILED", uncompiled)
        samples, found, i, run = x.copy(), [], 0, 0
        while not found or found[-1][0]:
            finding, at, length, run = glitches.next_finding(samples, i, True, RATE, run)
            found.append((finding, at, length))
            i = at + length
        return found, samples.tolist()

    plain = findings(np.inf)
    assert plain == findings(0)
    assert {each[0] for each in plain[0]} == {0, 1, 2, 3, 5}


def test_a_loud_second_swings_200_times_as_far_as_the_quietest_of_five_minutes_and_lingers_there():
    random, size = np.random.default_rng(0), 24
    seconds = random.normal(size=(900, size)) * random.choice([1, 300, 600], (900, 1))
    seconds[330:] = random.normal(size=(570, size)) * 300
    seconds[::3] = seconds[::3].clip(-700, 700)
    x, swings, expected = seconds.ravel(), np.ptp(seconds[:, ::2], axis=1), []
    bins = (np.arange(900) + 1) // 30
    for k in range(900):
        recent, both = swings[: k + 1][bins[: k + 1] > bins[k] - 10], seconds[max(k - 1, 0) : k + 1].ravel()
        gaps = np.abs(both - [[both.max()], [both.min()]])
        lingers = (gaps == 0).sum() > 3 or (gaps < 0.03 * np.ptp(both)).sum(axis=1).max() >= 8
        if swings[k] > 200 * recent.min() and np.ptp(both) >= 0.4 * recent.max() and lingers:
            expected.append((k + 1) * size)
    history, found, end = saturation.new_swing_history(), [], size
    while (result := saturation.next_loud(x, 0, end, size, history))[0]:
        found.append(result[1])
        end = result[1] + size
    assert len(expected) > 10
    assert found == expected


@pytest.mark.parametrize(
    ("mixing", "fault"),
    [
        (np.eye(3), wiring.OK),
        (np.diag([1, 0.02, 1]), wiring.WEAK + 1),
        (np.diag([1, 1, 50]), wiring.STRONG + 2),
        ([[1, 0, 0], [0, 1, 0], [0, -1, 0.01]], wiring.TWINS),
    ],
)
def test_wiring_is_judged_by_the_products_of_a_windows_first_second_differences(mixing, fault):
    motion = np.array(mixing) @ noise(8).astype(float)
    check = wiring.WiringCheck(list(motion[:, :400]), 400, np.ones(3))
    for start, stop in itertools.pairwise([400, 401, 430, 700, 800]):
        assert check.check(*motion[:, start:stop], start) == (stop - start, fault)
    bends = np.diff(motion[:, 400:480], 2)
    assert check._state[3, :6] == pytest.approx((bends @ bends.T)[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]])


def test_rotation_is_a_product_with_the_weights():
    channels, weights = noise(1) + 1e6, np.random.default_rng(0).normal(size=(3, 3))
    motion = np.empty(channels.shape, np.float32)
    _weighted_sums(*channels.astype(float), weights, motion)
    assert motion == pytest.approx(weights.T @ channels, rel=1e-7)


def test_a_shift_is_a_correlation_with_its_taps():
    x = noise(1)[0].astype(float)
    assert interpolation.shifted(x, 0.3) == pytest.approx(np.correlate(x, interpolation._taps(0.3)))


def test_burgs_method_minimizes_the_forward_and_backward_errors_order_by_order():
    x, taps = lfilter([1], [1, -1.2, 0.5], noise(3)[0]), np.ones(1)
    for _ in range(6):
        taps = np.append(taps, 0)
        forward, backward = np.convolve(x, taps, "valid"), np.convolve(x, taps[::-1], "valid")
        taps = taps - 2 * forward @ backward / (forward @ forward + backward @ backward) * taps[::-1]
    assert prediction._burg(x, 6) == pytest.approx(taps)


def test_an_autoregression_is_a_recursive_filter_of_its_errors():
    taps, past, errors = np.array([1, -1.2, 0.5]), np.array([3.0, 4.0]), noise(1)[0].astype(float)
    expected = lfilter([1], taps, errors, zi=lfiltic([1], taps, past[::-1]))[0]
    assert prediction._autoregression(taps, past, errors) == pytest.approx(expected)
