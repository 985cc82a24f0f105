"""Turns one real record into many, so that the networks learn the source, and not the station or the file."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import signal

from scpt.numerics.arrays import Floats, Floats32
from scptlearn.training.data.noise import spectrum_of, steady
from scptlearn.training.data.waveform import Waveform, log_uniform

BEFORE_S = 130.0
AFTER_S = 300.0
_FADE_S = 3.0


@dataclass(frozen=True)
class Lengthened:
    """A record lengthened to a common span, with the spectrum of its own noise."""

    waveform: Waveform
    noise: Floats


def lengthen(waveform: Waveform, rng: Generator) -> Lengthened:
    """Add noise before and fading coda after. Else the time of the record's end would give S away."""
    rate, p_s = waveform.rate_hz, waveform.labels[0].p_s
    first = max(round((p_s - BEFORE_S) * rate), 0)
    motion, p_s = waveform.motion[:, first : round((p_s + AFTER_S) * rate)], p_s - first / rate
    lead = round(max(p_s - 2, 0.8 * p_s) * rate)
    motion = motion - motion[:, :lead].mean(1, keepdims=True)
    quiet = spectrum_of(motion[:, :lead], rate)
    front = max(round((BEFORE_S - p_s) * rate), 0)
    end, fade = front + motion.shape[1], round(_FADE_S * rate)
    size = max(round((BEFORE_S + AFTER_S) * rate), end)
    made = steady(quiet, size, rng)
    excess = np.maximum(spectrum_of(motion[:, -round(16 * rate) :], rate) - quiet, 0)
    lapse_s = (motion.shape[1] / rate - p_s) * rng.uniform(0.5, 1.2)
    time = np.arange(size - end + fade) / rate
    wander = np.interp(time, np.arange(0, AFTER_S, 6), rng.normal(0, 0.15, round(AFTER_S / 6)))
    made[:, end - fade :] += steady(excess, len(time), rng) * np.exp(wander - time / lapse_s)
    angle, fade_in = np.full(motion.shape[1], math.pi / 2), min(fade, lead // 2)
    angle[:fade_in] = np.linspace(0, math.pi / 2, fade_in)
    angle[-fade:] = np.linspace(0, math.pi / 2, fade)[::-1]
    made[:, front:end] = made[:, front:end] * np.cos(angle) + motion * np.sin(angle)
    labels = tuple(label.moved(shift_s=(front - first) / rate) for label in waveform.labels)
    return Lengthened(replace(waveform, motion=np.ascontiguousarray(made), labels=labels), quiet)


def buried(waveform: Waveform, noise: Waveform, rng: Generator) -> Waveform:
    """Add noise until P is faint."""
    span = waveform.labels[0].p_s, waveform.labels[0].p_s + 4
    margin = (waveform.energy(*span) / noise.energy(span[0] - 30, span[1])).max()
    gain = math.sqrt(margin / log_uniform(rng, 2, 200))
    motion = waveform.motion + np.float32(gain) * noise.motion
    return replace(waveform, motion=motion, folds=waveform.folds | noise.folds)


def ruptured(waveform: Waveform, rupture_s: float, rng: Generator) -> Waveform:
    """Make a large earthquake of a moderate one, as a sum of delayed copies (Hartzell, 1978; Irikura, 1986).

    Short periods add at random and long ones in phase, so the spectrum tilts as a larger source's does.
    """
    rate, label = waveform.rate_hz, waveform.labels[0]
    times = rng.beta(rng.uniform(1, 2.5), rng.uniform(1.5, 3), round(6 * rupture_s)) * rupture_s
    weights = rng.lognormal(0, 1, len(times))
    release = np.bincount(np.round(times * rate).astype(int), weights, round(rupture_s * rate) + 1)
    release[0] += log_uniform(rng, 0.3, 2)
    onset = np.clip((np.arange(waveform.motion.shape[1]) / rate - label.p_s + 0.5) / 0.5, 0, 1)
    # Were the microseism summed too, it would pass for the long periods of the source.
    waves = signal.lfilter(*signal.butter(1, 0.03, "highpass", fs=rate), waveform.motion) * onset
    motion = waveform.motion + signal.fftconvolve(waves, release[None], axes=1)[:, : waves.shape[1]]
    return replace(waveform, motion=motion.astype(np.float32), labels=(replace(label, late_s=4.0),))


def clipped(waveform: Waveform, share: float) -> Waveform:
    """Limit the motion to a share of its peak."""
    limit = share * abs(waveform.motion).max()
    return replace(waveform, motion=np.clip(waveform.motion, -limit, limit))


def joined(first: Waveform, second: Waveform, rng: Generator) -> Waveform:
    """Add a second source some time after the first. It is played at the first one's rate."""
    second = stretched(second, second.rate_hz / first.rate_hz)
    at_s = first.labels[0].p_s + rng.uniform(4, log_uniform(rng, 20, 220))
    shift = round((at_s - second.labels[0].p_s) * first.rate_hz)
    added: Floats32 = np.zeros_like(first.motion)
    start, stop = max(shift, 0), min(added.shape[1], second.motion.shape[1] + shift)
    added[:, start:stop] = second.motion[:, start - shift : stop - shift]
    added[:, start:] *= np.clip(np.arange(added.shape[1] - start) / (20 * first.rate_hz), 0, 1) ** 2
    at_first, at_second = (
        replace(first, motion=added).energy(time_s, time_s + 3) / first.energy(time_s, time_s + 3)
        for time_s in (first.labels[0].p_s, at_s)
    )
    # A main shock may dwarf its foreshock, but the noise of its record must not bury the foreshock's P.
    power = min(log_uniform(rng, 2, 1e4) / at_second.max(), 0.25 / max(float(at_first.min()), 1e-30))
    motion = first.motion + np.float32(math.sqrt(max(power, 2 / at_second.max()))) * added
    labels = (*first.labels, second.labels[0].moved(shift_s=shift / first.rate_hz))
    return replace(first, motion=motion, labels=labels, folds=first.folds | second.folds, response=None)


def stretched(waveform: Waveform, factor: float) -> Waveform:
    labels = tuple(label.moved(factor) for label in waveform.labels)
    return replace(waveform, rate_hz=round(waveform.rate_hz / factor, 2), labels=labels)


def rotated(waveform: Waveform, degrees: float) -> Waveform:
    """Move the sources clockwise round the station."""
    c, s = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    motion = np.array([[1, 0, 0], [0, c, -s], [0, s, c]], np.float32) @ waveform.motion
    labels = (replace(each, backazimuth_deg=each.backazimuth_deg + degrees) for each in waveform.labels)
    return replace(waveform, motion=motion, labels=tuple(labels))


def decimated(waveform: Waveform, rate_hz: float) -> Waveform:
    """Lower the rate by a whole factor, to about the one given."""
    factor = round(waveform.rate_hz / rate_hz)
    if factor < 2 or waveform.rate_hz / factor < 10:
        return waveform
    motion = signal.resample_poly(waveform.motion, 1, factor, axis=1).astype(np.float32)
    return replace(waveform, motion=motion, rate_hz=waveform.rate_hz / factor)


def at_another_sensor(waveform: Waveform, rng: Generator) -> Waveform:
    """Change the rate, the kind of sensor and its gains, or let the data begin late."""
    waveform = decimated(waveform, rng.choice((12, 20, 40, 500), p=(0.03, 0.15, 0.22, 0.6)))
    motion, response, draw = waveform.motion, waveform.response, rng.random()
    if draw < 0.05:  # an accelerometer with no response on record
        motion, response = np.diff(motion, prepend=motion[:, :1]), None
    elif draw < 0.13:  # a geophone
        corner_hz = min(log_uniform(rng, 0.5, 4.5), waveform.rate_hz / 4)
        motion = signal.lfilter(*signal.butter(2, corner_hz, "highpass", fs=waveform.rate_hz), motion)
        response = None
    elif draw < 0.16:  # a record that was filtered
        band_hz = log_uniform(rng, 0.5, 2), min(rng.uniform(5, 10), 0.45 * waveform.rate_hz)
        sections = signal.butter(3, band_hz, "bandpass", fs=waveform.rate_hz, output="sos")
        motion = signal.sosfilt(sections, motion)
        response = None
    horizontal = 0.0 if rng.random() < 0.025 else math.exp(rng.normal(0, 0.2))
    vertical = 0.0 if horizontal and rng.random() < 0.008 else 1.0
    motion = (motion * np.array([[vertical], [horizontal], [horizontal]], np.float32)).astype(np.float32)
    lost_s = 0.0
    if waveform.labels and rng.random() < 0.4:
        lost_s = max(waveform.labels[0].p_s - log_uniform(rng, 4, 120), 0)
    first = round(lost_s * waveform.rate_hz)
    labels = tuple(label.moved(shift_s=-first / waveform.rate_hz) for label in waveform.labels)
    response = response if rng.random() < 0.7 else None
    return replace(waveform, motion=np.ascontiguousarray(motion[:, first:]), labels=labels, response=response)
