"""Real P and S waves, real noise, and their sums at a chosen signal-to-noise ratio."""

import csv
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import zip_longest

import numpy as np
from scipy import signal as dsp

from scpt.analysis.papers.triggering import aic_onset
from scpt.analysis.ring_buffer import RingBuffer
from scpt.conditioning.assembly import assemble
from scpt.config.settings import StationSettings
from scpt.config.stations import read_configuration
from scpt.formats.inventory import read_inventory
from scpt.model.run_summary import RunSummary
from scpt.model.sites import Site
from scpt.model.times import parse_iso
from scpt.model.waveforms import Block
from scpt.polarization import estimate
from scpt.sources.files import scan
from scpt.system.resources import SHARE

SNRS = (1, 1.5, 2, 3, 5)
BAND_HZ = (1.0, 8.0)
RANGE_KM = (100, 600)
CLEAN_SNR = 15
BEFORE_S, AFTER_S = 120, 200
MALYN = read_configuration(SHARE / "examples" / "malyn").station("XX", "MALN")
_LEAD_S = 5


@dataclass(frozen=True)
class Wave:
    """A clear record of one event, from `_LEAD_S` before its P."""

    motion: np.ndarray
    rate_hz: float
    site: Site
    """α is the catalogue's, γ is measured on the clear record, and τ is the analyst's or iasp91's."""
    record: Block
    """The whole record, as it was recorded."""
    row: dict[str, str]
    p_time: float


def buffer_of(block, settings=None):
    buffer = RingBuffer(block.sensor, settings or StationSettings(), block.first)
    buffer.append(block, block.first, block.stop)
    return buffer


def longest_stretch(path, inventory):
    """Return the longest unbroken Z, N, E motion of a file."""
    summary, runs = RunSummary(), []
    for block in assemble(scan([path], summary).packets(), inventory, summary=summary):
        if runs and (runs[-1][-1].stop, runs[-1][-1].sensor) == (block.first, block.sensor):
            runs[-1].append(block)
        elif block.sensor.oriented:
            runs.append([block])
    run = max(runs, key=lambda run: run[-1].stop - run[0].first, default=None)
    return run and replace(run[0], motion=np.hstack([block.motion for block in run]), clipped=())


def inventory_in(folder):
    return read_inventory([str(path) for path in folder.glob("stations.xml")])


def quiet_days(data, hours):
    """Yield each stretch of noise as if Malyn had recorded it, so that Malyn's sites can be watched."""
    for path in sorted(data.glob("quiet/*/waveforms/*")):
        day = longest_stretch(path, inventory_in(path.parent.parent))
        motion = day.motion[:, : round(hours * 3600 * day.sensor.rate_hz)]
        yield replace(day, sensor=replace(day.sensor, coordinates=MALYN.coordinates), motion=motion)


def clear_waves(data, count):
    """Take records from the sets in turn, so that no large set decides the result."""
    waves = []
    for turn in zip_longest(*(_waves_of(path) for path in sorted(data.glob("events/*/records.csv")))):
        waves += filter(None, turn)
        if len(waves) >= count:
            break
    return waves[:count]


def _waves_of(table):
    inventory = inventory_in(table.parent)
    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
    for number in np.random.default_rng(0).permutation(len(rows)):
        row = rows[number]
        if row["event_type"] == "earthquake" and RANGE_KM[0] <= float(row["distance_km"]) <= RANGE_KM[1]:
            block = longest_stretch(table.parent / row["file"], inventory)
            if wave := block and _wave(block, row):
                yield wave


def _wave(block, row):
    buffer, rate_hz = buffer_of(block), block.sensor.rate_hz
    p_time, s_time = (parse_iso(row[f"{phase}_time"] or row[f"{phase}_predicted"]) for phase in "ps")
    index, lead = buffer.index(p_time), round(_LEAD_S * rate_hz)
    if index - 2 * lead < buffer.first or buffer.index(s_time + 15) > buffer.stop or rate_hz < 20:
        return None
    if not row["p_time"]:
        index = aic_onset(buffer, BAND_HZ, buffer.frame(index) - 30, buffer.frame(index) + 40)
    onset = buffer.band(index, index + round(rate_hz), *BAND_HZ)
    if _rms(onset) < CLEAN_SNR * _rms(buffer.band(index - lead, index - lead // 10, *BAND_HZ)):
        return None
    site = Site(
        row["record_id"],
        backazimuth_deg=float(row["backazimuth_deg"]),
        emergence_deg=estimate(onset).emergence_deg,
        s_minus_p_s=s_time - p_time,
    )
    # The record's own microseism would else come in with the wave.
    high_pass = dsp.butter(2, 0.3, "highpass", fs=rate_hz, output="sos")
    motion = dsp.sosfilt(high_pass, block.motion - block.motion[:, :1].astype(float))
    motion = motion[:, index - lead - block.first :][:, : round(AFTER_S * rate_hz)]
    ramps = np.minimum(
        np.arange(motion.shape[1]) / (0.8 * lead), np.arange(motion.shape[1])[::-1] / (2 * lead)
    )
    return Wave(
        motion * np.sin(np.minimum(ramps, 1) * np.pi / 2) ** 2, rate_hz, site, block, row, buffer.time(index)
    )


def mixtures(wave, day, coordinates):
    """Yield (SNR, block, index of P) with the wave at some fraction of the way through a day.

    SNR is the rms of the wave's first second over that of the 30 s of noise before it, in all three
    components from 1 to 8 Hz.
    """
    rate_hz = day.sensor.rate_hz
    second, ratio = round(rate_hz), Fraction(rate_hz / wave.rate_hz).limit_denominator(1000)
    size, onset = (BEFORE_S + AFTER_S) * second, BEFORE_S * second
    start = round(coordinates * (day.motion.shape[1] - size))
    noise = Block(day.sensor, day.first + start, day.motion[:, start : start + size])
    resampled = dsp.resample_poly(wave.motion, ratio.numerator, ratio.denominator, axis=1)
    alone = np.zeros((3, size))
    alone[:, onset - _LEAD_S * second :][:, : resampled.shape[1]] = resampled
    index = noise.first + onset
    strength = _rms(buffer_of(replace(noise, motion=alone)).band(index, index + second, *BAND_HZ))
    alone *= _rms(buffer_of(noise).band(index - 30 * second, index, *BAND_HZ)) / strength
    for snr in SNRS:
        yield snr, replace(noise, motion=(noise.motion + snr * alone).astype(np.float32)), index


def _rms(motion):
    return np.sqrt(np.mean(motion**2))
