"""Brings an event's record and real noise from elsewhere to one sensor and one rate, ready to be added."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import fft

from scpt.analysis.seismographs import gain_at
from scpt.model.sensors import DERIVATIVES, Response
from scptlearn.training.data.waveform import Waveform

_PADDING_S = 10  # mirrored at each end and faded out, so that the ends do not wrap round
_WATER_LEVEL = 1e-2  # below this fraction of its greatest gain, the noise's sensor is not deconvolved


def with_noise(
    event: Waveform, quiet: Sequence[Waveform], rng: Generator
) -> tuple[Waveform, Waveform] | None:
    """Return the event and a random piece of noise as its sensor would record it; None if none is as long.

    Both have the lower of the two rates, so that the event has no band that is free of noise.
    """
    needed_s = event.duration_s + 1
    long_enough = [each for each in quiet if each.duration_s > needed_s + 1]
    if not long_enough:
        return None
    noise = long_enough[rng.integers(len(long_enough))]
    size = math.ceil(needed_s * noise.rate_hz)
    start = rng.integers(noise.motion.shape[1] - size)
    rate_hz = min(event.rate_hz, noise.rate_hz)
    event = _as_recorded(event, event.response, rate_hz)
    noise = _as_recorded(
        replace(noise, motion=noise.motion[:, start : start + size]), event.response, rate_hz
    )
    return event, replace(noise, motion=noise.motion[:, : event.motion.shape[1]])


def _as_recorded(waveform: Waveform, sensor: Response | None, rate_hz: float) -> Waveform:
    """Return a waveform as another sensor would have recorded it, at the same rate or a lower one."""
    own, own_hz = waveform.response, waveform.rate_hz
    assert own
    assert sensor
    padding = round(_PADDING_S * own_hz)
    motion = waveform.motion - waveform.motion.mean(1, keepdims=True, dtype=float)
    motion = np.pad(motion, ((0, 0), (padding, padding)), "reflect", reflect_type="odd")
    fade = np.hanning(2 * padding)
    motion[:, :padding] *= fade[:padding]
    motion[:, -padding:] *= fade[padding:]
    span_s = 20 * math.ceil(motion.shape[1] / own_hz / 20)  # a whole number of samples at both rates
    size = round(span_s * rate_hz)
    spectra = fft.rfft(motion, round(span_s * own_hz))[:, 1 : size // 2 + 1]
    hz = np.arange(1, size // 2 + 1) / span_s
    if rate_hz < own_hz:
        spectra *= np.clip((0.5 - hz / rate_hz) / 0.1, 0, 1)
    if sensor != own:
        recorded = gain_at(own, hz)
        recorded *= np.maximum(1, _WATER_LEVEL * abs(recorded).max() / abs(recorded))
        derivatives = DERIVATIVES[sensor.unit] - DERIVATIVES[own.unit]
        spectra *= gain_at(sensor, hz) / recorded * (2j * np.pi * hz) ** derivatives
    motion = fft.irfft(np.pad(spectra, ((0, 0), (1, 0))), size) * rate_hz / own_hz
    kept = motion[:, round(_PADDING_S * rate_hz) :][:, : math.floor(waveform.duration_s * rate_hz)]
    return replace(waveform, motion=kept.astype(np.float32), rate_hz=rate_hz, response=sensor)
