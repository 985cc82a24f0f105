import numpy as np

from scpt.analysis.papers.triggering import _over_past


def test_a_rise_is_the_amplitude_over_its_mean_in_the_hold_that_ended_a_window_before():
    amplitude, span, hold = np.random.default_rng(0).exponential(1, 300), 10, 50
    amplitude[100:170] = 0
    means = np.lib.stride_tricks.sliding_window_view(amplitude, hold).mean(axis=1)
    past = np.r_[np.zeros(span + hold), means][: len(amplitude)]
    plain = np.divide(amplitude, past, out=np.zeros_like(past), where=past > 0)
    for first in (0, 75):
        np.testing.assert_allclose(_over_past(amplitude, first, span, hold), plain[first:])
