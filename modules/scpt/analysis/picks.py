"""Makes picks, so that every module names and describes a signal alike."""

import math

import numpy as np

from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.source.phases import LaterPhase
from scpt.model.events import Pick, Stage
from scpt.model.ids import derived_id, pick_id
from scpt.numerics.arrays import Floats
from scpt.numerics.compiled import kernel
from scpt.polarization.covariance import major_axis

_BAND_HZ = (1.0, 12.0)
_NOISE_S, _SIGNAL_S = 4.0, 1.0
_CLEAR_SWING = 4.0  # a first motion is read if it is this many times the rms of the noise
_MIN_SWING = 0.02  # below this fraction of the first second's peak, it is a precursor from an FIR filter


def first_arrival(buffer: RingBuffer, index: int, author: str, stage: Stage, method: str) -> Pick:
    """Return the P pick at a sample, with the SNR, polarity and linearity of its first second."""
    start = max(index - round(_NOISE_S * buffer.rate_hz), buffer.first)
    motion = buffer.band(start, index + round(_SIGNAL_S * buffer.rate_hz), *_BAND_HZ)
    snr, swing = _first_second(motion, index - start, round(0.25 * buffer.rate_hz) + 1)
    sensor = buffer.sensor
    return Pick(
        pick_id(sensor.id, index / buffer.rate_hz),
        sensor.id,
        sensor.vertical_channel,
        buffer.time(index),
        "P",
        stage,
        author,
        method,
        time_sigma_s=round(max(1 / buffer.rate_hz, min(0.02 + 0.8 / max(snr, 0.8) ** 1.5, 1.0)), 3),
        station=sensor.coordinates or buffer.settings.coordinates,
        polarity=None if not swing else "positive" if swing > 0 else "negative",
        snr=float(f"{snr:.3g}"),
        linearity=_linearity(motion[:, index - start :]) if sensor.oriented else None,
    )


def later_arrival(
    buffer: RingBuffer, first: Pick, index: int, phase: LaterPhase, confidence: float | None, method: str
) -> Pick:
    """Return the pick of a phase that follows the P pick at a sample."""
    sensor = buffer.sensor
    channel = sensor.vertical_channel if phase.name == "Pg" else sensor.horizontal_channel
    return Pick(
        derived_id(first.id, phase.name),
        sensor.id,
        channel or sensor.vertical_channel,
        buffer.time(index + round(phase.delay_s * buffer.rate_hz)),
        phase.name,
        first.stage,
        first.author,
        method,
        time_sigma_s=round(0.1 + phase.delay_s * (0.015 if phase.rise > 3 else 0.04), 2),
        parent_id=first.id,
        station=first.station,
        confidence=confidence,
    )


def _linearity(motion: Floats) -> float:
    centred = motion - np.add.reduce(motion, 1, keepdims=True) / motion.shape[1]
    (zz, zn, ze), (_, nn, ne), (_, _, ee) = np.inner(centred, centred).tolist()
    if not (trace := zz + nn + ee):
        return 0.0
    return round(major_axis(zz / trace, nn / trace, ee / trace, zn / trace, ze / trace, ne / trace)[0], 3)


@kernel
def _first_second(motion: Floats, onset: int, reach: int) -> tuple[float, float]:
    """Return the SNR, and the first swing of Z that is no precursor, or 0 if none is clear within `reach`."""
    size = motion.shape[1]
    noise = vertical = energy = largest = early = 0.0
    for i in range(size):
        z, n, e = motion[0, i], motion[1, i], motion[2, i]
        if i < onset:
            vertical, noise = vertical + z * z, noise + z * z + n * n + e * e
        else:
            energy, largest = energy + z * z + n * n + e * e, max(largest, abs(z))
            early = largest if i < onset + reach else early
    before, after = max(onset, 1), max(size - onset, 1)
    snr = min(math.sqrt((energy / after + 1e-60) / (noise / before + 1e-60)), 1e9)
    clear = _CLEAR_SWING * math.sqrt(vertical / before + 1e-60)
    if early > clear:
        for i in range(onset, size):
            if abs(motion[0, i]) > max(clear, _MIN_SWING * largest):
                return snr, motion[0, i]
    return snr, 0.0
