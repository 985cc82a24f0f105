"""Turns band estimates into the Bearing of a pick: calibrated, rounded, and with a slowness."""

import math

from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.analysis.direction.corrections import corrected
from scpt.analysis.ring_buffer import RingBuffer
from scpt.model.events import Bearing
from scpt.polarization.directions import slowness_s_deg


def bearing_of(estimates: BandEstimates, buffer: RingBuffer) -> Bearing:
    backazimuth_deg, sigma = corrected(estimates, buffer.calibration)
    emergence, spread = estimates.emergence_deg, estimates.emergence_sigma_deg
    vs = buffer.settings.azi.surface_vs_km_s
    slowness = slowness_s_deg(emergence, vs)
    # The speed under the station is seldom known to better than a fifth.
    slowness_sigma = math.hypot(slowness_s_deg(90 - spread, vs), 0.2 * slowness)
    values = (sigma, emergence, spread, slowness, slowness_sigma)
    return Bearing(round(backazimuth_deg, 1) % 360, *(round(value, 1) for value in values))
