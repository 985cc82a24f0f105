"""The largest corrections that the ground or a sensor can explain. A larger one comes from faulty input."""

from dataclasses import replace

from scpt.config.calibration import Calibration

MAX_MAGNITUDE_CORRECTION = 1.5
"""This is a factor of 32 in amplitude. The rock under a station and a regional scale give well under 10."""
MAX_DISTANCE_FACTOR = 1.2
"""The factor holds at all distances, and no crust is farther than this from the model."""


def without_impossible(calibration: Calibration) -> tuple[Calibration, list[str]]:
    """Return the calibration less its impossible corrections, and a sentence on each that was taken out."""
    causes = []
    if abs(correction := calibration.magnitude_correction) > MAX_MAGNITUDE_CORRECTION:
        causes.append(f"the magnitude correction {correction:+g} is beyond ±{MAX_MAGNITUDE_CORRECTION:g}")
        calibration = replace(calibration, magnitude_correction=0.0)
    factor = calibration.distance_factor
    if round(max(factor, 1 / factor), 2) > MAX_DISTANCE_FACTOR:
        causes.append(f"the distance factor {factor:g} is more than {MAX_DISTANCE_FACTOR - 1:.0%} from 1")
        calibration = replace(calibration, distance_factor=1.0)
    possible = {
        name: site
        for name, site in calibration.sites.items()
        if abs(site.emergence_deg) <= 90 and (site.s_minus_p_s is None or 0 < site.s_minus_p_s <= 300)
    }
    causes += (f"site {name} has an impossible γ or τ" for name in calibration.sites if name not in possible)
    advice = "so it is not used; check the catalogue and the inventory, and run `scpt calibrate` again"
    return replace(calibration, sites=possible), [f"{cause}, {advice}" for cause in causes]
