"""Turns one real record into many, so that the networks learn the source and not the station or the cut."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

from scptlearn.training.noise import spectrum_of, steady
from scptlearn.training.scene import Motion, Scene, log_uniform

BEFORE_S = 130.0
AFTER_S = 300.0
_FADE_S = 3.0


@dataclass(frozen=True)
class Material:
    """A record lengthened to a common span, with the spectrum of its own noise."""

    scene: Scene
    noise: NDArray[np.float64]


def lengthen(scene: Scene, rng: Generator) -> Material:
    """Add noise before and fading coda after. Else the place of the record's end would give S away."""
    rate, p_s = scene.rate_hz, scene.labels[0].p_s
    first = max(round((p_s - BEFORE_S) * rate), 0)
    motion, p_s = scene.motion[:, first : round((p_s + AFTER_S) * rate)], p_s - first / rate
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
    ramp = np.linspace(0, math.pi / 2, fade)
    angle = np.full(motion.shape[1], math.pi / 2)
    angle[: min(fade, lead // 2)], angle[-fade:] = (
        np.linspace(0, math.pi / 2, min(fade, lead // 2)),
        ramp[::-1],
    )
    made[:, front:end] = made[:, front:end] * np.cos(angle) + motion * np.sin(angle)
    labels = tuple(label.moved(shift_s=(front - first) / rate) for label in scene.labels)
    return Material(replace(scene, motion=np.ascontiguousarray(made), labels=labels), quiet)


def buried(scene: Scene, noise: Scene, rng: Generator) -> Scene:
    """Add noise until P is faint."""
    span = scene.labels[0].p_s, scene.labels[0].p_s + 4
    gain = math.sqrt(
        (scene.energy(*span) / noise.energy(span[0] - 30, span[1])).max() / log_uniform(rng, 2, 200)
    )
    motion = scene.motion + np.float32(gain) * noise.motion
    return replace(scene, motion=motion, folds=scene.folds | noise.folds)


def ruptured(scene: Scene, rupture_s: float, rng: Generator) -> Scene:
    """Make a large earthquake of a moderate one, as a sum of delayed copies (Hartzell, 1978; Irikura, 1986).

    Short periods add at random and long ones in phase, so the spectrum tilts as a larger source's does.
    """
    rate, label = scene.rate_hz, scene.labels[0]
    times = rng.beta(rng.uniform(1, 2.5), rng.uniform(1.5, 3), round(6 * rupture_s)) * rupture_s
    weights = rng.lognormal(0, 1, len(times))
    release = np.bincount(np.round(times * rate).astype(int), weights, round(rupture_s * rate) + 1)
    release[0] += log_uniform(rng, 0.3, 2)
    onset = np.clip((np.arange(scene.motion.shape[1]) / rate - label.p_s + 0.5) / 0.5, 0, 1)
    # Were the microseism summed too, it would pass for the long periods of the source.
    waves = signal.lfilter(*signal.butter(1, 0.03, "highpass", fs=rate), scene.motion) * onset
    motion = scene.motion + signal.fftconvolve(waves, release[None], axes=1)[:, : waves.shape[1]]
    return replace(scene, motion=motion.astype(np.float32), labels=(replace(label, late_s=4.0),))


def clipped(scene: Scene, share: float) -> Scene:
    """Limit the motion to a share of its peak."""
    limit = share * abs(scene.motion).max()
    return replace(scene, motion=np.clip(scene.motion, -limit, limit))


def joined(first: Scene, second: Scene, rng: Generator) -> Scene:
    """Lay a second source on a scene, some time after its first. It is played at the first one's rate."""
    second = stretched(second, second.rate_hz / first.rate_hz)
    at_s = first.labels[0].p_s + rng.uniform(4, log_uniform(rng, 20, 220))
    shift = round((at_s - second.labels[0].p_s) * first.rate_hz)
    added: Motion = np.zeros_like(first.motion)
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


def stretched(scene: Scene, factor: float) -> Scene:
    labels = tuple(label.moved(factor) for label in scene.labels)
    return replace(scene, rate_hz=round(scene.rate_hz / factor, 2), labels=labels)


def turned(scene: Scene, degrees: float) -> Scene:
    """Move the sources clockwise round the station."""
    c, s = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    motion = np.array([[1, 0, 0], [0, c, -s], [0, s, c]], np.float32) @ scene.motion
    labels = (replace(each, backazimuth_deg=each.backazimuth_deg + degrees) for each in scene.labels)
    return replace(scene, motion=motion, labels=tuple(labels))


def decimated(scene: Scene, rate_hz: float) -> Scene:
    """Lower the rate by a whole factor, to about the one given."""
    factor = round(scene.rate_hz / rate_hz)
    if factor < 2 or scene.rate_hz / factor < 10:
        return scene
    motion = signal.resample_poly(scene.motion, 1, factor, axis=1).astype(np.float32)
    return replace(scene, motion=motion, rate_hz=scene.rate_hz / factor)


def at_another_sensor(scene: Scene, rng: Generator) -> Scene:
    """Change the rate, the kind of sensor and its gains, or let the data begin late."""
    scene = decimated(scene, rng.choice((12, 20, 40, 500), p=(0.03, 0.15, 0.22, 0.6)))
    motion, response, draw = scene.motion, scene.response, rng.random()
    if draw < 0.05:  # an accelerometer with no response on record
        motion, response = np.diff(motion, prepend=motion[:, :1]), None
    elif draw < 0.13:  # a geophone
        corner_hz = min(log_uniform(rng, 0.5, 4.5), scene.rate_hz / 4)
        motion = signal.lfilter(*signal.butter(2, corner_hz, "highpass", fs=scene.rate_hz), motion)
        response = None
    elif draw < 0.16:  # a record that was filtered
        band_hz = log_uniform(rng, 0.5, 2), min(rng.uniform(5, 10), 0.45 * scene.rate_hz)
        motion = signal.sosfilt(signal.butter(3, band_hz, "bandpass", fs=scene.rate_hz, output="sos"), motion)
        response = None
    horizontal = 0.0 if rng.random() < 0.025 else math.exp(rng.normal(0, 0.2))
    vertical = 0.0 if horizontal and rng.random() < 0.008 else 1.0
    motion = (motion * np.array([[vertical], [horizontal], [horizontal]], np.float32)).astype(np.float32)
    lost_s = 0.0
    if scene.labels and rng.random() < 0.4:
        lost_s = max(scene.labels[0].p_s - log_uniform(rng, 4, 120), 0)
    first = round(lost_s * scene.rate_hz)
    labels = tuple(label.moved(shift_s=-first / scene.rate_hz) for label in scene.labels)
    response = response if rng.random() < 0.7 else None
    return replace(scene, motion=np.ascontiguousarray(motion[:, first:]), labels=labels, response=response)
