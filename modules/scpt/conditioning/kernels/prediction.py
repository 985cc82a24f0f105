"""Makes up samples for a gap that have the spectrum of those before it, and join both sides smoothly."""

import numpy as np

from scpt.conditioning.kernels import Samples
from scpt.numerics.compiled import kernel

_MAX_ORDER = 32  # enough to hold the microseism apart from a noise floor far below it


def predicted(before: Samples, after: Samples, count: int) -> Samples:
    """Return `count` samples to go between two pieces of one channel.

    An autoregressive model of the piece before is driven by its own errors, mirrored. The least change to
    these errors then makes it arrive at the piece after. Errors of zero would leave a lull, whose end looks
    like an onset.
    """
    mean, order = before.mean(), min(_MAX_ORDER, len(before) // 4)
    past = before - mean
    taps = _burg(past, order)
    errors = np.pad(np.convolve(past, taps, "valid"), (0, count + order), "symmetric")[-count - order :]
    free = _autoregression(taps, past[-order:], errors)
    impulse = _autoregression(taps, np.zeros(order), np.eye(1, count + order)[0])
    lags = np.arange(count, count + order)[:, None] - np.arange(count + order)
    effects = np.where(lags >= 0, impulse[lags], 0)
    change = np.linalg.lstsq(effects, after[:order] - mean - free[count:], rcond=None)[0]
    return np.asarray(mean + (free + _autoregression(taps, np.zeros(order), change))[:count])


def _burg(samples: Samples, order: int) -> Samples:
    """Return the filter that whitens the samples, by Burg's method, whose inverse is always stable."""
    taps, forward, backward = np.eye(1, order + 1)[0], samples, samples
    for lag in range(1, order + 1):
        forward, backward = forward[1:], backward[:-1]
        # Unlike a dot product, a running sum is rounded alike on every processor.
        product, energy = (forward * backward).cumsum()[-1], (forward**2 + backward**2).cumsum()[-1]
        reflection = -2 * product / energy if energy else 0.0
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps[1 : lag + 1] += reflection * taps[lag - 1 :: -1]
    return taps


def _autoregression(taps: Samples, past: Samples, errors: Samples) -> Samples:
    """Continue `past` as x[i] = errors[i] − Σ taps[k] · x[i − k]."""
    samples = np.concatenate((past, errors))
    _feed_back(taps, samples)
    return samples[len(past) :]


@kernel
def _feed_back(taps: Samples, samples: Samples) -> None:
    for i in range(len(taps) - 1, len(samples)):
        for k in range(1, len(taps)):
            samples[i] -= taps[k] * samples[i - k]
