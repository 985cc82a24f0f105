"""Guards the corrections whose events were not kept, as those in a calibration file of version 1.

They may rest on hundreds of events. So each stays until many new events can judge it, or a few refute it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scpt.analysis.direction.corrections import corrected
from scpt.config.calibration import Calibration, Sector
from scpt.earth.geodesy import angle_difference
from scpt.numerics.arrays import Floats
from scptlearn.calibration.cross_validation import MIN_EVENTS, helps
from scptlearn.calibration.directions import SCALE_DEG, is_from_all_sides, with_known_direction
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow

ENOUGH_EVENTS = 20
_STANDARD_ERRORS = 2.0


def stands(with_it: Floats, without_it: Floats, scale: float) -> bool:
    """Tell whether a correction stays, from the new events' errors with it and without it."""
    return len(with_it) < ENOUGH_EVENTS and not _is_refuted(with_it, without_it, scale)


def _is_refuted(with_it: Floats, without_it: Floats, scale: float) -> bool:
    return len(with_it) >= MIN_EVENTS and helps(with_it, without_it, scale, _STANDARD_ERRORS)


def stays(topic: str, what: str) -> ReportRow:
    return ReportRow(topic, f"{what} stays, until {ENOUGH_EVENTS} events can judge it or fewer refute it")


def standing_directions(measurements: Sequence[Measurement], earlier: Calibration) -> Calibration | None:
    """Return the earlier mounting with those of its sectors that stay; None if it is to be learned anew."""
    bare = Calibration(earlier.turn_deg, earlier.mirrored)
    whole, usable = replace(bare, sectors=earlier.sectors), with_known_direction(measurements)
    if whole == Calibration():
        return None
    true_deg = np.array([one.known.backazimuth_deg for one in usable])
    errors, turned, plain = (
        np.array([_error_deg(one, each) for one in usable]) for each in (whole, bare, Calibration())
    )
    if bare != Calibration() and _is_refuted(errors, plain, SCALE_DEG):
        return None
    if len(usable) >= ENOUGH_EVENTS and is_from_all_sides(true_deg):
        return None

    def is_standing(sector: Sector) -> bool:
        near = np.abs(angle_difference(true_deg, sector.backazimuth_deg)) <= sector.width_deg / 2
        return stands(errors[near], turned[near], SCALE_DEG)

    return replace(bare, sectors=tuple(filter(is_standing, earlier.sectors)))


def _error_deg(one: Measurement, calibration: Calibration) -> float:
    assert one.estimates
    return angle_difference(corrected(one.estimates, calibration)[0], one.known.backazimuth_deg)


def with_sites(directions: Calibration, earlier: Calibration) -> Calibration:
    """Add the earlier sites. Their α is as measured after the corrections, so it does not outlive those."""
    if (directions.turn_deg, directions.mirrored) != (earlier.turn_deg, earlier.mirrored):
        return replace(directions, sites={})
    changed = set(directions.sectors) ^ set(earlier.sectors)
    sites = {
        name: site
        for name, site in earlier.sites.items()
        if not any(_is_within(site.backazimuth_deg, sector, 2.0) for sector in changed)
    }
    return replace(directions, sites=sites)


def predecessor(sector: Sector, earlier: Calibration) -> Sector | None:
    """Return the earlier sector whose place a new one would take."""
    near = (one for one in earlier.sectors if _is_within(sector.backazimuth_deg, one, 1.0))
    return min(
        near, key=lambda one: abs(angle_difference(one.backazimuth_deg, sector.backazimuth_deg)), default=None
    )


def _is_within(backazimuth_deg: float, sector: Sector, widths: float) -> bool:
    return abs(angle_difference(backazimuth_deg, sector.backazimuth_deg)) < widths * sector.width_deg
