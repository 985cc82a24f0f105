"""Synthetic measurements of known events, as the calibration gets them."""

import numpy as np

from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.earth.geodesy import destination
from scpt.earth.travel_times import load_model
from scpt.model.events import Pick, SHypothesis, Stage
from scpt.model.sensors import Coordinates, SensorId
from scptlearn.calibration.known_events import KnownEvent, Measurement

COORDINATES = Coordinates(50.7, 29.22)
SENSOR = SensorId("XX", "MALN", "", "BH")


def estimates_at(angles_deg, strength=5.0, emergence_deg=40.0):
    """Return the estimates of eight equal bands, which point to one angle or each to its own."""
    return BandEstimates(
        strength * np.exp(1j * np.radians(np.zeros(8) + angles_deg)), 12.0, emergence_deg, 5.0
    )


def observed(number, backazimuth_deg, estimates=None, distance_km=200.0, delay_s=None, ml=None, nm=None):
    """Return an event at 10 km depth; by default the sensor reads it without fault."""
    time, delay_s = 1000.0 * number, delay_s or load_model("iasp91").at(10.0).delay("S", distance_km)
    known = KnownEvent(
        time,
        3.0,
        backazimuth_deg % 360,
        distance_km,
        10.0,
        destination(COORDINATES, distance_km, backazimuth_deg),
        ml,
    )
    pick = Pick(
        f"p{number}", SENSOR, "BHZ", time, "P", Stage.FINAL, readings=(SHypothesis("S", delay_s, 0.9),)
    )
    return Measurement(known, pick, estimates or estimates_at(backazimuth_deg), nm)


def observed_directions(true_deg, reads=lambda angle: angle, noise_deg=8.0, seed=0):
    """Return events whose bands point to `reads(true angle)`, each with noise of its own."""
    random = np.random.default_rng(seed)
    return [
        observed(number, angle, estimates_at(reads(angle) + random.normal(0, noise_deg, 8)))
        for number, angle in enumerate(true_deg)
    ]
