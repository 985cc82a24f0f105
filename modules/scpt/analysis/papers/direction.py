"""Measures the direction of a P wave with one of the papers' estimators."""

import math

from scpt.analysis.direction.corrections import true_direction_deg
from scpt.analysis.papers.streaming import band_of
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import AziSettings
from scpt.model.events import Bearing
from scpt.numerics.arrays import Floats
from scpt.polarization import Direction, estimate, omega_p, slowness_s_deg, to_ray

# With these, nine back-azimuths in ten from real records lay within two sigmas, by each of the estimators.
_MIN_SIGMA_DEG = 8.0
_SIGMA_PER_TANGENT_DEG = 30.0
_MIN_COHERENCE = 0.35  # below it the median error was near that of a guess
_MIN_EMERGENCE_SIGMA_DEG = 3.0


def paper_bearing(buffer: RingBuffer, index: int, last: int, settings: AziSettings) -> Bearing | None:
    """Return the direction of the P at a sample; None if its window is incoherent or ends after `last`."""
    stop = index + max(round(settings.window_s * buffer.rate_hz), 3)
    if not buffer.sensor.oriented or index < buffer.first or stop > min(last, buffer.stop):
        return None
    motion = buffer.band(index, stop, *band_of(settings, buffer.rate_hz))
    if not motion.any():
        return None
    direction = estimate(motion, settings.estimator)
    coherence = _coherence(motion, direction)
    if coherence < _MIN_COHERENCE:
        return None
    tangent = math.tan(math.acos(min(coherence, 1.0)))
    sigma_deg = math.hypot(_MIN_SIGMA_DEG, _SIGMA_PER_TANGENT_DEG * tangent)
    scatter_deg = math.degrees(math.acos(omega_p(motion, direction)))
    emergence_deg = direction.emergence_deg
    emergence_sigma_deg = math.hypot(_MIN_EMERGENCE_SIGMA_DEG, scatter_deg / 2)
    slowness, steeper, flatter = (
        slowness_s_deg(min(max(emergence_deg + side * emergence_sigma_deg, 0), 90), settings.surface_vs_km_s)
        for side in (0, 1, -1)
    )
    backazimuth_deg = true_direction_deg(direction.backazimuth_deg, buffer.calibration)
    sigma_slowness = max(slowness - steeper, flatter - slowness)
    return Bearing(backazimuth_deg, sigma_deg, emergence_deg, emergence_sigma_deg, slowness, sigma_slowness)


def _coherence(motion: Floats, direction: Direction) -> float:
    """Return the correlation of Z with the radial motion, normalized by all horizontal motion."""
    away, up, sideways = to_ray(motion, Direction(direction.backazimuth_deg, 0.0))
    scale = math.sqrt((up @ up) * (away @ away + sideways @ sideways))
    return float(up @ away) / scale if scale else 0.0
