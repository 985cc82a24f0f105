"""Turns the phases of a simulated source, or a textbook wavelet, into motion, and adds that to noise."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from scipy import signal

from scpt.analysis.filter_bank import FRAME_HZ, design, filtered
from scpt.model.sensors import Response
from scpt.numerics.arrays import Floats, Floats32
from scptlearn.training.data.waveform import Label, Waveform, log_uniform

_CORNERS_HZ = (0.03, 0.08, 0.2, 0.45, 0.9, 1.8, 3.6, 7.0, 12.0, 20.0)
_BANDS_HZ = tuple(pairwise(_CORNERS_HZ))
CENTRES_HZ = np.sqrt([low * high for low, high in _BANDS_HZ])


@dataclass(frozen=True)
class SimulatedPhase:
    """Scattered energy under an envelope, which begins `delay_s` after the first P."""

    delay_s: float
    amplitudes: Floats
    """The spectrum of its velocity, at CENTRES_HZ."""
    rise_s: float
    fall_s: float
    coda: float
    """The fraction of its energy that outlasts the fall, and fades with the time since the origin."""
    lapse_s: float
    shares: tuple[float, float, float]
    """The fractions of its energy on Z, R and T."""
    coherence: float
    """The correlation of Z with the motion away from the source."""
    coherent_s: float
    """The time in which scattering takes that correlation away, at 1 Hz."""


@dataclass(frozen=True)
class SimulatedSource:
    phases: list[SimulatedPhase]
    rupture_s: float
    delay_s: float | None
    """The delay of the first S; None for a distant earthquake."""
    magnitude: float
    straight_km: float
    depth_km: float


def with_source(noise: Waveform, source: SimulatedSource, p_s: float, rng: Generator) -> Waveform:
    """Add a source from the north, as far above the noise as its size and distance make usual."""
    start, rate = round(p_s * noise.rate_hz), noise.rate_hz
    waves = np.zeros_like(noise.motion)
    waves[:, start:] = _motion(source, waves.shape[1] - start, rate, rng)
    span = p_s, p_s + min(3 + 0.3 * (source.delay_s or 30) + source.rupture_s, 40)
    margin = (replace(noise, motion=waves).energy(*span) / noise.energy(*span)).max()
    usual = 0.8 + 0.7 * (source.magnitude - 2.5) - 1.2 * math.log10(source.straight_km / 200)
    if source.delay_s is None:
        usual = 0.65 * (source.magnitude - 4.5) - 2 * math.log10(source.straight_km / 4500)
    log_snr = rng.normal(usual, 0.45)
    waves *= np.float32(10 ** (0.2 + abs(log_snr - 0.2)) / math.sqrt(margin))
    s_s = None if source.delay_s is None else p_s + source.delay_s
    late_s = min(2.5 + 0.2 * source.rupture_s, 6.0) if s_s else 8.0
    label = Label(p_s, s_s, 0.1 + 0.015 * (source.delay_s or 0), 0.0, source.depth_km, True, late_s, True)
    response = _response(source, waves, rng) if not noise.labels and rng.random() < 0.6 else None
    motion = noise.motion + waves
    return replace(noise, motion=motion, labels=(*noise.labels, label), response=response or noise.response)


def _response(source: SimulatedSource, waves: Floats32, rng: Generator) -> Response:
    """Return a gain at which the waves have about the source's ML, which saturates, or its distant P."""
    if source.delay_s is None:
        log_m_s = 0.9 * (source.magnitude - 6) - 2 * math.log10(source.straight_km / 6000) - 6
        return Response("m/s", float(abs(waves[0]).max()) / 10 ** rng.normal(log_m_s, 0.4))
    km, ml = max(source.straight_km, 1), min(source.magnitude, 6 + 0.5 * (source.magnitude - 6))
    metres = 1e-9 * 10 ** (ml - 1.11 * math.log10(km) - 0.00189 * km + 2.09 + rng.normal(0, 0.3))
    return Response("m/s", float(abs(waves[1:]).max()) / (2 * math.pi * 1.5 * metres))


def _motion(source: SimulatedSource, size: int, rate_hz: float, rng: Generator) -> Floats32:
    """Filter white noise under each band's envelopes. North is radial, and east transverse."""
    zz, rr, tt, zr = _covariances(source, math.ceil(size / rate_hz * FRAME_HZ) + 1, rng)
    # The ground under the station absorbs high frequencies, and sediment makes the horizontals ring.
    site = np.exp(-math.pi * log_uniform(rng, 0.003, 0.07) * CENTRES_HZ + rng.normal(0, 0.2, len(CENTRES_HZ)))
    resonance = np.exp(-(np.log(CENTRES_HZ / log_uniform(rng, 0.3, 10)) ** 2))
    horizontal = 1 + resonance * (rng.uniform(0, 3) if rng.random() < 0.35 else 0)
    z = np.sqrt(zz)
    incoherent = np.sqrt(np.maximum(rr - zr * (zr / (zz + 1e-30)), 0))
    mixing = np.array([z, -zr / (z + 1e-20), incoherent, np.sqrt(tt)])
    frames = (np.arange(size) * FRAME_HZ / rate_hz).astype(int)
    white, motion = rng.standard_normal((3, size), np.float32), np.zeros((3, size))
    for band, row in enumerate(design(_BANDS_HZ, rate_hz)):
        up, along, apart, across = mixing[:, band].take(frames, axis=1)
        radial = along * white[0] + apart * white[1]
        excited = np.array([up * white[0], radial, across * white[2]], np.float32)
        excited[:, 0] = 0
        # Neighbouring filters are in opposite phase where they cross.
        gains = (-1) ** band * site[band] * np.array([[1], [horizontal[band]], [horizontal[band]]])
        motion += gains * filtered(excited, row)
    if source.delay_s is None:  # the mantle leaves less of the high frequencies than these filters do
        motion = signal.lfilter(*signal.butter(2, log_uniform(rng, 1, 0.3 * rate_hz), fs=rate_hz), motion)
    return (motion / abs(motion).max()).astype(np.float32)


def _covariances(source: SimulatedSource, frames: int, rng: Generator) -> Floats32:
    """Return the mean products ZZ, RR, TT and ZR, by band and frame from the first P on."""
    products = np.zeros((4, len(CENTRES_HZ), frames), np.float32)
    hz = CENTRES_HZ[:, None].astype(np.float32)
    fading = np.float32(2 * math.pi / log_uniform(rng, 130, 900)) * hz**0.3
    loudest = max(phase.amplitudes.max() for phase in source.phases)
    for phase in source.phases:
        first, bands = round(phase.delay_s * FRAME_HZ), np.flatnonzero(phase.amplitudes)
        if first >= frames or not len(bands):
            continue
        own = slice(bands[0], bands[-1] + 1)
        time = (np.arange(frames - first, dtype=np.float32) + 0.5) / FRAME_HZ
        early = np.exp(-np.minimum(time / np.float32(phase.fall_s), 15))
        shape = np.expm1(-time / np.float32(phase.rise_s)) ** 2
        shape *= max(1 - phase.coda, 0) * early + min(phase.coda, 1) * (1 + time / phase.lapse_s) ** -2.5
        sizes = (phase.amplitudes[own, None] / loudest).astype(np.float32) ** 2 + np.float32(1e-14)
        energy = sizes * shape * np.exp(-np.minimum(fading[own] * time, 15))
        for row, share in enumerate(phase.shares):
            products[row, own, first:] += np.float32(share) * energy
        if phase.coherence:
            kept = 1 / (1 + time * hz[own] / np.float32(phase.coherent_s)) ** 0.5
            coupling = phase.coherence * math.sqrt(math.prod(phase.shares[:2]))
            products[3, own, first:] += coupling * kept * energy
    if source.rupture_s > 0.4:
        products = _ruptured(products, source.rupture_s, rng)
    knots = np.cumsum(2 + 0.3 * np.arange(160)) * (0.6 + (source.delay_s or 40) / 40)
    wander = np.interp(np.arange(frames), knots, rng.normal(0, rng.uniform(0.05, 0.4), len(knots)))
    return products * np.exp(wander).astype(np.float32)


def _ruptured(products: Floats32, rupture_s: float, rng: Generator) -> Floats32:
    """Spread the energy over a rupture that begins weakly and breaks in several episodes."""
    time = (np.arange(round(rupture_s * FRAME_HZ)) + 0.5) / FRAME_HZ / rupture_s
    episodes = np.exp(np.interp(time, np.linspace(0, 1, 7), rng.normal(0, 1, 7)))
    release = time ** rng.uniform(0, 2.5) * (1 - time) ** rng.uniform(0.5, 3) * episodes
    spread = signal.fftconvolve(products.astype(np.float64), release[None, None] / release.sum(), axes=2)
    spread[:3] = np.maximum(spread[:3], 0)
    return spread[..., : products.shape[2]].astype(np.float32)


def with_wavelets(noise: Waveform, p_s: float, s_share: float, rng: Generator) -> Waveform:
    """Add a P from the north and, with the probability `s_share`, an S at right angles to it.

    They are textbook signals with no coda, as in the papers' figures and in a sensor's tests.
    """
    motion, rate = noise.motion.copy(), noise.rate_hz
    up, around = math.radians(rng.uniform(8, 85)), rng.uniform(-1.6, 1.6) * (rng.random() < 0.6)
    ray = np.array([math.sin(up), -math.cos(up), 0]) * rng.choice((-1, 1))
    across = np.array([math.cos(up) * math.sin(around), math.sin(up) * math.sin(around), math.cos(around)])
    level = float(np.diff(motion).std())
    size, hz, length_s = log_uniform(rng, 5, 1e5), log_uniform(rng, 1, rate / 4), log_uniform(rng, 0.15, 3)
    delay_s, shear = log_uniform(rng, 1, 130), log_uniform(rng, 0.4, 4) * (rng.random() < s_share)
    kind, onsets = int(rng.integers(5)), []
    for at_s, axis in ((p_s, ray), (p_s + delay_s, across * shear)):
        wave, start = _wavelet(kind, hz, length_s, rate, rng), round(at_s * rate)
        motion[:, start : start + len(wave)] += np.outer(axis, size * level * wave)
        onsets.append((start + int(np.argmax(size * abs(wave) > 1.5))) / rate)
        hz, length_s = hz * rng.uniform(0.5, 1), length_s * rng.uniform(1, 2)
    label = Label(onsets[0], onsets[0] + delay_s, 0.15, depth_km=10.0, simulated=True)
    return Waveform(motion, rate, (*noise.labels, label), noise.folds, noise.unlabelled)


def _wavelet(kind: int, hz: float, length_s: float, rate_hz: float, rng: Generator) -> Floats:
    time = np.arange(round(20 * rate_hz)) / rate_hz
    carrier, envelope = np.sin(2 * math.pi * hz * time), np.exp(-time / length_s)
    if kind == 0:  # Ricker's
        square = (math.pi * hz * (time - 1.3 / hz)) ** 2
        carrier, envelope = 1 - 2 * square, np.exp(-np.minimum(square, 50))
    elif kind == 1:  # a burst, tapered or not
        inside = np.minimum(time / (length_s + 1 / hz), 1)
        envelope = np.sin(math.pi * inside) ** rng.choice((0.05, 1, 2)) * (inside < 1)
    elif kind == 2:
        band = signal.butter(2, (hz / 2, hz * 2), "bandpass", fs=rate_hz)
        carrier = signal.lfilter(*band, rng.standard_normal(len(time)))
    elif kind == 3:
        envelope *= -np.expm1(-time / log_uniform(rng, 0.01, 0.5))
    return carrier * envelope / abs(carrier * envelope).max()
