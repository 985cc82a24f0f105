"""Synthesizes the ground velocity after one source, in nm/s.

Each phase is a polarized direct wave, a causal pulse with a short train of echoes, and a coda of scattered
waves: noise in each octave under an envelope that rises, falls, and loses its high frequencies first.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from scpt.analysis.filter_bank import design, filtered
from scpt.analysis.seismographs import WOOD_ANDERSON
from scpt.config.settings import LocSettings
from scpt.numerics.arrays import Floats
from scpt.polarization.directions import Direction
from scpt.polarization.filters import ray_frame
from scptlearn.synthetic import noise
from scptlearn.synthetic.sources import Truth

_KAPPA_S = 0.02  # the attenuation of high frequencies by the rock under the station
_CODA_Q = 250.0
_SNR_BAND_HZ = (1.0, 8.0)


@dataclass(frozen=True, slots=True)
class _Phase:
    """Levels and times are matched by eye to band envelopes of real records from 30 to 500 km."""

    time: float
    shear: bool
    level: float
    """The rms of its early coda at low frequencies, relative to that of the first P."""
    direct: float
    """The peak of its direct wave, relative to its level."""
    rise_s: float
    ring_s: float
    """The time in which the direct wave's echoes and the early coda die away."""
    q: float
    """The quality factor of its path at 1 Hz; it grows with the root of the frequency."""


def waves(truth: Truth, rate_hz: float, random: np.random.Generator) -> Floats:
    """Return Z, N, E from the first P until the coda has died away."""
    duration_s = 2.5 * (truth.s_time - truth.p_time) + 60 * max(truth.source.magnitude, 1.0)
    count = fft.next_fast_len(round(duration_s * rate_hz), real=True)
    phases = _phases(truth)
    motion = _coda(truth, phases, count, rate_hz, random)
    for phase in phases:
        start = _start(truth, phase, rate_hz)
        motion[:, start:] += _direct(truth, phase, count, rate_hz, random)[:, : count - start]
    motion *= np.sin(np.clip(np.linspace(3, 0, count), 0, 1) * np.pi / 2) ** 2  # the last third fades out
    if truth.source.snr is not None:
        return motion * truth.source.snr / _snr(motion, rate_hz)
    return motion * _amplitude_nm(truth) / _wood_anderson_peak(motion, rate_hz)


def _phases(truth: Truth) -> list[_Phase]:
    spread_s = truth.distance_km / 100  # scattering smears an onset by more the farther it has come
    first_p = _Phase(truth.p_time, False, 1.0, 4.5, 0.3 + 0.1 * spread_s, 0.6 + 0.2 * spread_s, 600)
    first_s = _Phase(truth.s_time, True, 6.0, 3.0, 0.15 + 0.2 * spread_s, 1.0 + 0.6 * spread_s, 700)
    phases = [first_p, replace(first_s, level=4.5) if truth.lg_time else first_s]
    if truth.pg_time:
        phases.append(_Phase(truth.pg_time, False, 2.2, 1.5, 0.4 * spread_s, 1.0 * spread_s, 450))
    if truth.lg_time:
        phases.append(_Phase(truth.lg_time, True, 18.0, 1.0, 0.6 * spread_s, 1.6 * spread_s, 400))
    return phases


def _start(truth: Truth, phase: _Phase, rate_hz: float) -> int:
    return round(phase.time * rate_hz) - round(truth.p_time * rate_hz)


def _spectrum(truth: Truth, phase: _Phase, frequencies_hz: Floats, rate_hz: float) -> Floats:
    """Return the displacement spectrum: Brune's source, less what the path absorbs."""
    source = truth.source
    corner_hz = 10 ** (2.1 - 0.4 * source.magnitude) * (1.0 if phase.shear else 1.4)
    loss = _KAPPA_S * frequencies_hz + np.sqrt(frequencies_hz) * (phase.time - source.time) / phase.q
    spectrum = phase.level * np.exp(-np.pi * loss) / (1 + (frequencies_hz / corner_hz) ** 2)
    if source.blast and phase.shear:
        spectrum *= 0.15 + 0.3 / (1 + (frequencies_hz / 2.5) ** 2)
    return spectrum * noise.recorder(frequencies_hz, rate_hz)


def _power(truth: Truth, phase: _Phase, frequencies_hz: Floats, rate_hz: float) -> Floats:
    """Return the share of the velocity's mean square that each frequency holds."""
    return (frequencies_hz * _spectrum(truth, phase, frequencies_hz, rate_hz)) ** 2 / len(frequencies_hz)


def _direct(truth: Truth, phase: _Phase, count: int, rate_hz: float, random: np.random.Generator) -> Floats:
    frequencies_hz = fft.rfftfreq(count, 1 / rate_hz)
    pulse = np.diff(_causal(_spectrum(truth, phase, frequencies_hz, rate_hz), count), prepend=0.0)
    rms = math.sqrt(_power(truth, phase, frequencies_hz, rate_hz).sum())
    time_s = np.arange(count) / rate_hz
    # Echoes come after the first half cycle, so that they leave the first motion as it is.
    echo = np.exp(-time_s / phase.ring_s) * np.clip(time_s / phase.rise_s, 0, 1) * rms / np.linalg.norm(pulse)
    along, up, sideways = ray_frame(Direction(truth.backazimuth_deg, truth.emergence_deg))
    axes = [sideways, 0.6 * up] if phase.shear else [along]
    motion = np.zeros((3, count))
    for axis in axes:
        train = 0.35 * echo * random.standard_normal(count)
        train[0] = (random.choice((-1, 1)) if phase.shear else truth.source.polarity) * rms / abs(pulse).max()
        motion += np.outer(phase.direct * axis, fft.irfft(fft.rfft(train) * fft.rfft(pulse), count))
    return motion


def _causal(spectrum: Floats, count: int) -> Floats:
    """Return the minimum-phase pulse with an amplitude spectrum, by folding its cepstrum."""
    cepstrum = fft.irfft(np.log(np.maximum(spectrum, 1e-9 * spectrum.max())), count)
    cepstrum[1 : (count + 1) // 2] *= 2
    cepstrum[count // 2 + 1 :] = 0
    return fft.irfft(np.exp(fft.rfft(cepstrum)), count)


def _coda(
    truth: Truth, phases: list[_Phase], count: int, rate_hz: float, random: np.random.Generator
) -> Floats:
    frequencies_hz = fft.rfftfreq(count, 1 / rate_hz)
    powers = [_power(truth, phase, frequencies_hz, rate_hz) for phase in phases]
    envelopes = [_envelope(truth, phase, count, rate_hz) for phase in phases]
    white = fft.rfft(random.standard_normal((3, count)))
    motion = np.zeros((3, count))  # vertical, radial and transverse
    for low_hz in 2.0 ** np.arange(-3, math.log2(rate_hz / 2.2)):
        octave = (low_hz <= frequencies_hz) & (frequencies_hz < 2 * low_hz)
        colour = np.sqrt(powers[0] * octave * len(octave) / powers[0][octave].sum())
        fading = np.exp(-2 * np.pi * low_hz**0.4 / _CODA_Q * np.arange(count) / rate_hz)
        energy = np.zeros((3, count))
        for power, envelope in zip(powers, envelopes, strict=True):
            size = envelope.shape[1]
            energy[:, count - size :] += power[octave].sum() * fading[:size] * envelope**2
        motion += np.sqrt(energy) * fft.irfft(white * colour, count)
    level = ray_frame(Direction(truth.backazimuth_deg, 0.0))[[1, 0, 2]]
    return level.T @ motion


def _envelope(truth: Truth, phase: _Phase, count: int, rate_hz: float) -> Floats:
    """Return the vertical, radial and transverse amplitude from a phase's onset on, without absorption."""
    time_s = np.arange(count - _start(truth, phase, rate_hz)) / rate_hz
    spreading = 1 / (1 + time_s / (phase.time - truth.source.time + 1.0))
    early = np.exp(-time_s / (3 * phase.ring_s))
    if phase.shear:
        shape, shares = 0.65 * early + 0.35 * spreading**1.3, (0.6, 0.9, 1.0)
    else:  # the coda of P stays nearly level until S
        shape, shares = 0.3 * early + 0.7 * spreading**0.7, (1.0, 0.75, 0.6)
    return np.outer(shares, shape * -np.expm1(-time_s / phase.rise_s))


def _amplitude_nm(truth: Truth) -> float:
    """Solve IASPEI's ML for the amplitude."""
    scale, range_km = LocSettings(), max(math.hypot(truth.distance_km, truth.source.depth_km), 1.0)
    path = scale.ml_log_distance * math.log10(range_km) + scale.ml_distance * range_km + scale.ml_constant
    return 10 ** (truth.source.magnitude - path)


def _wood_anderson_peak(velocity: Floats, rate_hz: float) -> float:
    """Return the geometric mean of the two horizontal peaks, on a trace of gain 1."""
    s = 2j * np.pi * fft.rfftfreq(velocity.shape[1], 1 / rate_hz)
    response = s / ((s - WOOD_ANDERSON.poles[0]) * (s - WOOD_ANDERSON.poles[1]))
    return math.sqrt(np.abs(fft.irfft(fft.rfft(velocity[1:]) * response)).max(axis=1).prod())


def _snr(motion: Floats, rate_hz: float) -> float:
    row = design((_SNR_BAND_HZ,), rate_hz)[0]
    first_second = np.pad(motion[:, : round(rate_hz)], ((0, 0), (1, 0))).astype(np.float32)
    background = noise.noise(round(300 * rate_hz), rate_hz, np.random.default_rng(0))
    return float(np.abs(filtered(first_second, row)[0]).max() / filtered(background, row)[0].std())
