"""Measures a sensor's noise in the detector's bands, and the smallest event that would stand out from it."""

import math
from dataclasses import astuple, replace
from functools import lru_cache

import numpy as np

from scpt.analysis.capability.magnitudes import Unknown
from scpt.analysis.detection.thresholds import score_at
from scpt.analysis.detection.triggers import H_WEIGHT
from scpt.analysis.filter_bank import BANDS_HZ, EE, FRAME_HZ, NN, ZZ
from scpt.analysis.fitted import Fitted, fitted
from scpt.analysis.gain_check import NOISIEST_M_S, QUIETEST_M_S
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.tracker import Tracker
from scpt.config.settings import PickSettings
from scpt.model.health import Capability
from scpt.model.sensors import Response
from scpt.numerics.arrays import Floats

WINDOW_S, MIN_WINDOW_S = 60, 10
"""The noise is the median of the last so many seconds. A spike does not move it, and an event's coda does."""
USUAL_SCORE = score_at(PickSettings().false_alarms_per_day)
MIN_EXTRA_SCORE, MAX_EXTRA_SCORE = -1.0, 6.0
"""A picker's threshold farther below the usual one earns nothing more; farther above, it gives no level."""

_SETTLE_S = 2  # the filters' start, after a reset
_CENTRES_HZ = np.sqrt(np.prod(BANDS_HZ, axis=1))
_REFERENCE_HZ = 3.0


def capability_of(buffer: RingBuffer) -> Capability:
    """Return what a sensor would detect at the end of its buffer. It changes nothing in the detection."""
    settings = buffer.settings
    coordinates = buffer.sensor.coordinates or settings.coordinates
    level = _present_level(buffer)
    if isinstance(level, Unknown):
        return Capability(unknown=level.value, coordinates=coordinates)
    scale = settings.loc.magnitude_scale
    scale = replace(scale, farthest_km=min(scale.farthest_km, settings.azi.max_distance_km))
    learned = buffer.calibration
    terms = astuple(scale) + (astuple(learned.attenuation) if learned.attenuation else ())
    return Capability(round(level + learned.magnitude_correction, 2), terms, coordinates)


def noise_nm_s(buffer: RingBuffer, stop_frame: int) -> Floats | None:
    """Return the ground velocity before a frame in each band, with the components weighted as the trigger's.

    There is none without a response, or with less than MIN_WINDOW_S of data.
    """
    first = max(buffer.began_frame + _SETTLE_S * FRAME_HZ, buffer.first_frame)
    seconds = min((stop_frame - first) // FRAME_HZ, WINDOW_S)
    if buffer.sensor.response is None or seconds < MIN_WINDOW_S:
        return None
    frames = buffer.frames(stop_frame - seconds * FRAME_HZ, stop_frame)
    energy = frames[:, ZZ] + H_WEIGHT * (frames[:, NN] + frames[:, EE])
    by_second = energy.reshape(seconds, FRAME_HZ, -1).sum(1, dtype=float)
    median = np.sort(by_second, axis=0)[seconds // 2] / FRAME_HZ
    return (np.sqrt(median) * _nm_s_per_count(buffer.sensor.response))[: buffer.bands]


def level_of(noise: Floats, extra_score: float | Floats, values: Fitted) -> Floats:
    """Return log10 of the smallest Wood–Anderson amplitude, in nm, whose P is picked over this noise.

    The last axis of `noise` is the bands. Their signal-to-noise ratios add as energies, so the level follows
    the quietest band. `extra_score` is how far the picker's threshold lies above USUAL_SCORE.
    """
    p_spectrum = (_CENTRES_HZ[: noise.shape[-1]] / _REFERENCE_HZ) ** values.p_spectrum_slope
    snr_of_one_nm = np.sqrt(np.square(p_spectrum / noise).sum(-1))
    return values.detection_offset + values.detection_per_score * extra_score - np.log10(snr_of_one_nm)


def _extra_score(buffer: RingBuffer) -> float:
    return max(buffer.shared(Tracker).present_threshold() - USUAL_SCORE, MIN_EXTRA_SCORE)


def _present_level(buffer: RingBuffer) -> float | Unknown:
    if buffer.sensor.response is None:
        return Unknown.NO_RESPONSE
    if buffer.settings.pick.detector != "energy" or (extra := _extra_score(buffer)) > MAX_EXTRA_SCORE:
        return Unknown.UNTESTED_PICKER
    if (noise := noise_nm_s(buffer, buffer.stop_frame)) is None:
        return Unknown.TOO_LITTLE_DATA
    if not (noise.all() and QUIETEST_M_S <= 1e-9 * math.hypot(*noise) <= NOISIEST_M_S):
        return Unknown.IMPOSSIBLE_NOISE
    return float(level_of(noise, extra, fitted()))


@lru_cache(maxsize=4096)  # a large network has a response for each sensor
def _nm_s_per_count(response: Response) -> Floats:
    return np.array([1e9 / response.velocity_sensitivity(hz) for hz in _CENTRES_HZ.tolist()])
