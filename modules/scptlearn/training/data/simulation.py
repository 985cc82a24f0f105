"""Simulates sources that the records have too few of: in other crusts, deep, with long ruptures, or blasts.

Each phase is scattered energy under an envelope, with Brune's source spectrum less what its path absorbs.
The crust is drawn at random, from a shield that carries Lg for 1,000 km to a basin that blocks it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from scpt.numerics.arrays import Floats
from scptlearn.training.data.rendering import CENTRES_HZ, SimulatedPhase, SimulatedSource
from scptlearn.training.data.waveform import log_uniform

_HZ = CENTRES_HZ


@dataclass(frozen=True)
class _Path:
    distance_km: float
    depth_km: float
    moho_km: float
    pg_s: float
    """The travel time through the crust; from below it, that of the direct wave."""
    p_s: float
    s_s: float
    """The travel times of the first arrivals."""
    q: float
    """The quality factor of the crust at 1 Hz."""

    @property
    def through_mantle(self) -> bool:
        return self.depth_km < self.moho_km and self.p_s < self.pg_s


def regional(
    rng: Generator,
    distance_km: float | None = None,
    depth_km: float | None = None,
    magnitude: float | None = None,
) -> SimulatedSource:
    """Draw a source within 1,500 km, but for what is given."""
    blast = magnitude is None and depth_km is None and rng.random() < 0.2
    if distance_km is None:
        ranges_km = (3, 100), (100, 650), (650, 1500)
        distance_km = log_uniform(rng, *ranges_km[rng.choice(3, p=(0.2, 0.65, 0.15))])
    if depth_km is None:
        depths_km = rng.uniform(1, 22), rng.uniform(20, 70), rng.uniform(70, 190)
        depth_km = 0.0 if blast else depths_km[rng.choice(3, p=(0.72, 0.12, 0.16))]
    if magnitude is None:
        least = 0.3 + 1.7 * math.log10(math.hypot(distance_km, depth_km, 10) / 15)
        large = distance_km > 30 and rng.random() < (0.07 if blast else 0.27)
        magnitude = rng.uniform(5, 6.3 if blast else 7.7) if large else least + rng.exponential(0.9)
        magnitude = min(magnitude, 7.7)
    path = _draw_path(distance_km, depth_km, rng)
    p_spectrum, s_spectrum = _spectra(magnitude, blast, rng)
    phases = [*_body_waves(path, p_spectrum, s_spectrum, rng), *_surface_waves(path, s_spectrum, blast, rng)]
    rupture_s = log_uniform(rng, 0.05, 3) if blast else _rupture_s(magnitude, rng)
    straight_km = math.hypot(distance_km, depth_km)
    return SimulatedSource(phases, rupture_s, path.s_s - path.p_s, magnitude, straight_km, depth_km)


def distant(rng: Generator) -> SimulatedSource:
    """Draw an earthquake beyond 1,800 km: a steep P, its echoes from the surface and the core, and a coda."""
    magnitude = like = min(4.8 + rng.exponential(1.0), 9.0)
    distance_km, absorption_s = log_uniform(rng, 1800, 10_000), log_uniform(rng, 0.2, 1.3)
    if (draw := rng.random()) < 0.12:  # a great one has an emergent onset that grows for a minute
        magnitude = like = rng.uniform(8.0, 9.1)
    elif draw < 0.32:  # a deep one is as brief as a smaller one, and its P passes under what absorbs most
        magnitude, distance_km = rng.uniform(7.2, 8.5), log_uniform(rng, 1800, 3500)
        like, absorption_s = magnitude - rng.uniform(0.7, 1.7), log_uniform(rng, 0.02, 0.2)
    spectrum = _spectra(like, False, rng)[0]
    spectrum = spectrum * np.exp(-math.pi * absorption_s * _HZ ** rng.uniform(0.6, 1))
    radial = log_uniform(rng, 0.02, 0.45)
    shares = (1 - radial, 0.85 * radial, 0.15 * radial)
    rise_s, fall_s = log_uniform(rng, 0.05, 1.5), log_uniform(rng, 1, 10)
    first = SimulatedPhase(0, spectrum, rise_s, fall_s, 0.0, 50, shares, 0.95, 20)
    scattered = rng.uniform(0.3, 0.65)
    coda = replace(
        first,
        amplitudes=spectrum * log_uniform(rng, 0.1, 0.9) * _HZ ** rng.uniform(0, 0.3),
        rise_s=log_uniform(rng, 1, 10),
        coda=1.0,
        lapse_s=log_uniform(rng, 15, 200),
        shares=(1 - scattered, 0.6 * scattered, 0.4 * scattered),
        coherence=rng.uniform(0.1, 0.7),
    )
    echoes = []
    for _ in range(rng.integers(4)):
        delay_s = log_uniform(rng, 4, 280)
        amplitudes = spectrum * log_uniform(rng, 0.15, 2) * _HZ ** rng.uniform(-0.6, 0)
        echoes.append(replace(first, delay_s=delay_s, amplitudes=amplitudes, coda=0.1))
    if rng.random() < 0.3:  # from 1,800 km on, S comes within the time that is read
        shear = spectrum * log_uniform(rng, 0.3, 2) / np.maximum(_HZ / 0.1, 1) ** rng.uniform(0.5, 1.5)
        s_s = rng.uniform(185, 290)
        echoes.append(SimulatedPhase(s_s, shear, 4, 30, 0.3, 200, (0.15, 0.4, 0.45), 0.0, 1))
    phases = [first, coda, *echoes]
    return SimulatedSource(phases, _rupture_s(like, rng), None, magnitude, distance_km, math.nan)


def _draw_path(distance_km: float, depth_km: float, rng: Generator) -> _Path:
    moho_km, vp, vn = rng.uniform(26, 50), rng.uniform(5.85, 6.45), rng.uniform(7.75, 8.3)
    ratio, mantle_ratio = rng.uniform(1.69, 1.78), rng.uniform(1.74, 1.81)
    straight_km, q = math.hypot(distance_km, depth_km), log_uniform(rng, 170, 1100)

    def mantle_s(crust: float, mantle: float) -> float:
        if depth_km >= moho_km:
            share = moho_km / depth_km
            head_s = distance_km / mantle + moho_km * math.sqrt(crust**-2 - mantle**-2)
            return min(straight_km * (share / crust + (1 - share) / mantle), head_s + depth_km / mantle / 2)
        return distance_km / mantle + (2 * moho_km - depth_km) * math.sqrt(crust**-2 - mantle**-2)

    p_s, s_s = mantle_s(vp, vn), mantle_s(vp / ratio, vn / mantle_ratio)
    if depth_km >= moho_km:
        return _Path(distance_km, depth_km, moho_km, p_s, p_s, s_s, q)
    pg_s, sg_s = straight_km / vp, straight_km / vp * ratio
    if distance_km < 2.5 * moho_km:
        p_s, s_s = pg_s, sg_s
    return _Path(distance_km, depth_km, moho_km, pg_s, min(p_s, pg_s), min(s_s, sg_s), q)


def _spectra(magnitude: float, blast: bool, rng: Generator) -> tuple[Floats, Floats]:
    """Return the velocity spectra of P and S. A blast sends little S, above all at high frequencies."""
    corner_hz = 10 ** (2.45 - 0.5 * magnitude) * log_uniform(rng, 0.45, 2.2)
    if blast:
        corner_hz = 10 ** (1.1 - 0.17 * magnitude) * log_uniform(rng, 0.35, 2)
    ripple = np.exp(rng.normal(0, 0.35 if blast else 0.15, len(_HZ)))
    p, s = (ripple * _HZ / (1 + (_HZ / (corner_hz * each)) ** 2) for each in (rng.uniform(1, 1.6), 1))
    if blast:
        return p, s * log_uniform(rng, 0.9, 7) * np.maximum(_HZ, 0.5) ** rng.uniform(-0.7, 0)
    return p, s * math.exp(rng.normal(2.15, 0.45))


def _rupture_s(magnitude: float, rng: Generator) -> float:
    return 10 ** (0.5 * magnitude - 2.2) * log_uniform(rng, 0.5, 2)


def _body_waves(path: _Path, p_spectrum: Floats, s_spectrum: Floats, rng: Generator) -> list[SimulatedPhase]:
    delay_s, km = path.s_s - path.p_s, path.distance_km
    growth, scatter = rng.uniform(0.45, 0.85), log_uniform(rng, 0.35, 2.2)
    deep = path.depth_km >= path.moho_km
    steep = path.depth_km / math.hypot(km, path.depth_km) if deep or km < 30 else 0.0

    def absorbed(travel_s: float, q: float) -> Floats:
        return np.exp(-math.pi * _HZ * travel_s / (q * np.maximum(_HZ, 0.7) ** growth))

    def phase(travel_s: float, spectrum: Floats, rise: float, vertical: float, coda: float) -> SimulatedPhase:
        up = min(vertical * math.exp(rng.normal(0, 0.25)), 0.97)
        is_p = vertical > 0.35
        radial = rng.uniform(0.65, 0.92) if is_p else rng.uniform(0.25, 0.55)
        return SimulatedPhase(
            travel_s - path.p_s,
            spectrum * np.exp(rng.normal(0, 0.2, len(_HZ))) * _HZ ** rng.normal(0, 0.1),
            0.02 + delay_s * rise * scatter * log_uniform(rng, 0.4, 2),
            0.3 + delay_s * scatter * log_uniform(rng, 0.04, 0.3),
            coda * log_uniform(rng, 0.3, 1.6),
            travel_s * log_uniform(rng, 0.6, 2) + 1,
            (up, (1 - up) * radial, (1 - up) * (1 - radial)),
            rng.uniform(0.6, 0.98) if is_p else rng.uniform(-0.4, 0.2),
            log_uniform(rng, 0.5, 8),
        )

    def p_coda(direct: SimulatedPhase) -> SimulatedPhase:
        """Scattering keeps the P train nearly level until S, and turns it towards the horizontal."""
        scattered = phase(direct.delay_s + path.p_s, direct.amplitudes, 0.11, 0.36, 1.0)
        sizes = scattered.amplitudes * log_uniform(rng, 0.35, 1.7)
        coherence, lapse_s = rng.uniform(0, 0.5), scattered.lapse_s * 2
        return replace(scattered, amplitudes=sizes, coda=1.0, coherence=coherence, lapse_s=lapse_s)

    mantle_q = path.q**0.5 * log_uniform(rng, 10, 40) if deep or path.through_mantle else path.q
    p_first = p_spectrum * absorbed(path.p_s, 1.3 * mantle_q)
    s_first = s_spectrum * absorbed(path.s_s, mantle_q * log_uniform(rng, 0.55, 1.8))
    if path.through_mantle:  # the head wave fades sooner than the waves that follow it
        p_first = p_first * log_uniform(rng, min(120 / km, 1), 1)
    first = phase(path.p_s, p_first, 0.016, 0.62 + 0.33 * steep, 0.12)
    phases = [first, p_coda(first)]
    if path.through_mantle:
        crustal = log_uniform(rng, 1.5, 16) * min(1, km / 250, (500 / km) ** 0.7)
        if rng.random() < min(0.03 + km / 4000, 0.35):  # a basin or thin crust blocks the guided waves
            crustal *= log_uniform(rng, 0.03, 0.4)
        lg_s = max(km / rng.uniform(3.4, 3.72), path.s_s)
        pg = phase(path.pg_s, crustal * p_spectrum * absorbed(path.pg_s, 1.1 * path.q), 0.025, 0.52, 0.25)
        lg_spectrum = crustal * s_spectrum * absorbed(lg_s, path.q) * log_uniform(rng, 0.9, 2.4)
        sn = phase(path.s_s, s_first * log_uniform(rng, 0.5, 2.2), 0.035, 0.2, 0.6)
        phases += [pg, p_coda(pg), sn, phase(lg_s, lg_spectrum, 0.055, 0.23, 0.25)]
    else:
        phases.append(phase(path.s_s, s_first, 0.022, 0.16 - 0.1 * steep, 0.35))
        if deep and km > 2 * path.depth_km and rng.random() < 0.5:  # some of S is trapped in the crust
            late_s = max(km / rng.uniform(3.3, 3.9), path.s_s)
            trapped = s_spectrum * absorbed(late_s, path.q) * log_uniform(rng, 0.3, 2)
            phases.append(phase(late_s, trapped, 0.12, 0.25, 0.3))
    # Waves that turn from S into P on the way come before it, and blur its onset.
    converted = phases[-1].amplitudes * log_uniform(rng, 0.03, 0.3)
    phases.append(phase(path.p_s + delay_s * rng.uniform(0.45, 0.9), converted, 0.2, 0.3, 0.7))
    for _ in range(rng.integers(3)):  # reflections, depth phases and conversions
        echoed = phases[rng.integers(len(phases))]
        later_s = echoed.delay_s + rng.uniform(0.03, 0.4) * min(delay_s, 40)
        amplitudes = echoed.amplitudes * log_uniform(rng, 0.4, 1.8)
        phases.append(replace(echoed, delay_s=later_s, amplitudes=amplitudes))
    return phases


def _surface_waves(path: _Path, s_spectrum: Floats, blast: bool, rng: Generator) -> list[SimulatedPhase]:
    """Return Rayleigh and Love waves, whose short periods come later. Only a shallow source sends Rg."""
    phases = []
    slowest_km_s = rng.uniform(1.7, 3.0)
    size = log_uniform(rng, 1.5, 12) * min(path.distance_km / 100, 3) ** 0.5
    q, love = log_uniform(rng, 30, 200), log_uniform(rng, 0.03, 0.5) if blast else log_uniform(rng, 0.2, 5)
    for band, hz in enumerate(_HZ[_HZ < 1.5]):
        travel_s = path.distance_km / np.interp(math.log(hz), (-3, -1.9, 0), (3.3, 3.0, slowest_km_s))
        loss = 1.2 * hz * path.depth_km + math.pi * hz * travel_s / (q * max(0.3 / hz, 1))
        amplitudes = size * s_spectrum * math.exp(-min(loss, 30)) * (np.arange(len(_HZ)) == band)
        shares = 0.6 / (1 + love), 0.4 / (1 + love), love / (1 + love)
        delay_s, length_s = max(0.9 * travel_s, path.s_s) - path.p_s, 1 / hz + 0.15 * travel_s
        envelope = 0.6 * length_s, length_s, 0.05, travel_s + 1
        phases.append(SimulatedPhase(delay_s, amplitudes, *envelope, shares, 0.0, 1))
    return phases
