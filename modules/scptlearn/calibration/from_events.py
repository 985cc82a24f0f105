"""Learns all of one sensor's corrections from its known events."""

from collections.abc import Sequence
from dataclasses import replace

from scpt.analysis.direction.corrections import corrected
from scpt.config.calibration import Calibration
from scpt.config.settings import StationSettings
from scpt.model.sensors import Coordinates
from scptlearn.calibration.directions import learn_directions
from scptlearn.calibration.distance_and_magnitude import contradiction, learn_distance, learn_magnitude
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow
from scptlearn.calibration.site_models import learn_sites

_GUESS_SIGMA_DEG = 82.5  # a direction with this sigma is little better than a guess


def learn_from_events(
    measurements: Sequence[Measurement],
    settings: StationSettings,
    coordinates: Coordinates | None,
    learned: Calibration,
) -> tuple[Calibration, list[ReportRow]]:
    """Renew the parts of `learned` that these events can judge, and leave the others as they were."""
    if cause := contradiction(measurements, settings):
        return learned, [ReportRow("corrections", f"not learned: {cause}")]
    directions, validated_deg, report = learn_directions(measurements)
    if directions is not None:
        rotation = replace(learned, turn_deg=directions.turn_deg, mirrored=directions.mirrored)
        renewed = replace(rotation, sectors=directions.sectors)
        # A site's α is as measured after these corrections, so it does not outlive them.
        learned = renewed if renewed == learned else replace(renewed, sites={})
    factor, on_distance = learn_distance(measurements, settings)
    if on_distance.kept is not None:
        learned = replace(learned, distance_factor=factor)
    correction, on_magnitude = learn_magnitude(measurements, settings)
    if on_magnitude.kept is not None:
        learned = replace(learned, magnitude_correction=correction)
    angles = [_direction(one, learned, validated_deg) for one in measurements]
    sites, on_sites = learn_sites(measurements, angles, settings, coordinates, learned.distance_factor)
    return replace(learned, sites=learned.sites | sites), [*report, on_distance, on_magnitude, *on_sites]


def _direction(one: Measurement, learned: Calibration, validated_deg: dict[float, float]) -> float | None:
    """Return the corrected direction, unless it is too uncertain to learn a site from."""
    if one.estimates is None:
        return None
    backazimuth_deg, sigma_deg = corrected(one.estimates, learned)
    return validated_deg.get(one.pick.time, backazimuth_deg) if sigma_deg < _GUESS_SIGMA_DEG else None
