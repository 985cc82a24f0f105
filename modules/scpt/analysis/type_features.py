"""Measures what tells a blast from an earthquake besides P/S: the Rg wave, and ripple in the spectrum.

Only a source in the top few kilometres excites Rg. A quarry fires its holes one after another, which puts the
same peaks and notches into the spectrum of every phase.
"""

import math
from collections.abc import Container

import numpy as np

from scpt.analysis.amplitudes import NOISE_S
from scpt.analysis.filter_bank import BANDS_HZ, FRAME_HZ, ZZ
from scpt.analysis.ring_buffer import RingBuffer
from scpt.model.events import TypeFeatures
from scpt.numerics.arrays import Floats

_RG_DELAYS = 1.45, 2.2  # in units of S−P; with a usual crust that is 2.95 down to 2.3 km/s
_RG_REACH_S = 25.0  # beyond 200 km Rg has died out, and Lg would be taken for it
_LOW_BANDS = sum(high_hz < 3 for _, high_hz in BANDS_HZ)
_MIN_ENERGY_SNR = 3.0
_GUARD_S = 0.3
_SEGMENT_S = 2.0  # this resolves the notches of shots that last up to a second
_SMOOTH_BINS = 9  # what is wider than these 4.5 Hz is the spectrum's shape, and no ripple
_RIPPLE_HZ, _MIN_BINS = (2.0, 30.0), 12
_LONGEST_WINDOW_S = 12.0


def type_features(
    buffer: RingBuffer, p_index: int, s_index: int | None, stop: int, wanted: Container[str]
) -> TypeFeatures | None:
    """Return the signal's size, with `rg` and `ripple` if they are wanted, from data before `stop`."""
    if s_index is None or buffer.sensor.horizontal_channel is None:
        return None
    delay = s_index - p_index
    stop = min(stop, buffer.stop, p_index + round(_RG_DELAYS[1] * delay + 3 * buffer.rate_hz))
    onset, delay_s = buffer.frame(p_index), delay / buffer.rate_hz
    before = buffer.frames(onset - round(NOISE_S * FRAME_HZ), onset - round(_GUARD_S * FRAME_HZ))
    frames = buffer.frames(onset, buffer.frame(stop))[..., : buffer.bands].astype(float)
    if len(before) < FRAME_HZ or len(frames) <= (delay_s + 1) * FRAME_HZ or buffer.is_clipped(p_index, stop):
        return None
    noise = before[..., : buffer.bands].mean(0, dtype=float)
    if not noise.all():
        return None
    # The microseism in the lowest band changes with the weather, and would pass for a change of size.
    log_snr = math.log10(frames[:, :, 1:].sum(1).mean(0).sum() / noise[:, 1:].sum() + 1e-9) / 2
    rg = _rg(frames, noise, delay_s) if "rg" in wanted else None
    ripple = _ripple(buffer, p_index, s_index, stop) if "ripple" in wanted else None
    return TypeFeatures(round(log_snr, 2), rg, ripple)


def _rg(frames: Floats, noise: Floats, delay_s: float) -> float | None:
    """Return log10 of the vertical amplitude below 2.4 Hz when Rg is due, over that of the whole S."""
    shear, first, last = (round(each * delay_s * FRAME_HZ) for each in (1, *_RG_DELAYS))
    last += FRAME_HZ
    if delay_s > _RG_REACH_S or first - shear < FRAME_HZ or len(frames) < (first + last) / 2:
        return None
    s, s_noise = frames[shear:first, :, 1:].sum((1, 2)).mean(), noise[:, 1:].sum()
    rg, rg_noise = frames[first:last, ZZ, :_LOW_BANDS].sum(1).mean(), noise[ZZ, :_LOW_BANDS].sum()
    if s < _MIN_ENERGY_SNR * s_noise or rg < _MIN_ENERGY_SNR * rg_noise:
        return None
    return round(math.log10((rg - rg_noise) / (s - s_noise)) / 2, 3)


def _ripple(buffer: RingBuffer, p_index: int, s_index: int, stop: int) -> float | None:
    """Return the correlation between the fine structure of P's spectrum and that of S's."""
    rate_hz = buffer.rate_hz
    segment, longest = round(_SEGMENT_S * rate_hz), round(_LONGEST_WINDOW_S * rate_hz)
    spans = (
        (p_index - round(NOISE_S * rate_hz), p_index - round(_GUARD_S * rate_hz)),
        (p_index, min(s_index, p_index + longest)),
        (s_index, min(stop, s_index + longest)),
    )
    windows = [buffer.samples(*span).astype(float) for span in spans]
    if min(each.shape[1] for each in windows) < 1.5 * segment:
        return None
    noise, p, s = (_log_spectrum(each, segment) for each in windows)
    edge, hz = _SMOOTH_BINS // 2, np.fft.rfftfreq(segment, 1 / rate_hz)
    is_clear = np.minimum(p, s) > noise + math.log(_MIN_ENERGY_SNR)
    usable = (is_clear & (hz >= _RIPPLE_HZ[0]) & (hz <= min(_RIPPLE_HZ[1], 0.35 * rate_hz)))[edge:-edge]
    if usable.sum() < _MIN_BINS:
        return None
    mean = np.full(_SMOOTH_BINS, 1 / _SMOOTH_BINS)
    p, s = ((each[edge:-edge] - np.convolve(each, mean, "valid"))[usable] for each in (p, s))
    return round(float(p @ s / math.sqrt((p @ p) * (s @ s) + 1e-30)), 3)


def _log_spectrum(motion: Floats, segment: int) -> Floats:
    """Return the mean log power of overlapping segments and of the components, so that each counts alike."""
    pieces = np.lib.stride_tricks.sliding_window_view(np.diff(motion), segment, axis=1)[:, :: segment // 2]
    spectra = np.fft.rfft(pieces * np.hanning(segment))
    return np.log(spectra.real**2 + spectra.imag**2 + 1e-60).mean((0, 1))
