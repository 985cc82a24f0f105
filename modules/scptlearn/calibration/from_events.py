"""Learns all of one sensor's corrections from its known events."""

import math
from collections.abc import Sequence
from dataclasses import replace

from scpt.analysis.direction.corrections import corrected
from scpt.config.calibration import Calibration
from scpt.config.settings import StationSettings
from scpt.model.sensors import Coordinates
from scptlearn.calibration import inherited
from scptlearn.calibration.attenuation import learn_attenuation
from scptlearn.calibration.directions import learn_directions
from scptlearn.calibration.distance_and_magnitude import (
    DISTANCE_SCALE,
    MAGNITUDE_SCALE,
    contradiction,
    distance_errors,
    learn_distance,
    learn_magnitude,
    magnitude_errors,
)
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow
from scptlearn.calibration.site_models import learn_sites
from scptlearn.calibration.source_types import learn_types
from scptlearn.calibration.speeds import learn_speeds

_GUESS_SIGMA_DEG = 82.5  # a direction with this sigma is little better than a guess


def learn_from_events(
    measurements: Sequence[Measurement],
    settings: StationSettings,
    coordinates: Coordinates | None,
    earlier: Calibration,
    protected: bool = False,
) -> tuple[Calibration, list[ReportRow]]:
    """Renew the parts of `earlier` that these events can judge, and leave the others as they were.

    If they are `protected`, it takes more events to judge them; see `inherited`.
    """
    if cause := contradiction(measurements, settings):
        return earlier, [ReportRow("corrections", f"not learned: {cause}", faulty=True)]
    learned, validated_deg, report = _with_directions(measurements, earlier, protected)
    learned, on_distance = _with_distances(measurements, settings, learned, protected)
    learned, on_magnitude = _with_magnitudes(measurements, settings, learned, protected)
    type_model, on_types = learn_types(measurements)
    if any(row.kept is not None for row in on_types):
        learned = replace(learned, type_model=type_model)
    angles = [_direction(one, learned, validated_deg) for one in measurements]
    sites, on_sites = learn_sites(measurements, angles, settings, coordinates, learned)
    for name, site in learned.sites.items():
        if protected and name in sites and sites[name].events < site.events:
            sites[name], topic = site, f"site {name}"
            on_sites = [row for row in on_sites if row.topic != topic]
            on_sites.append(ReportRow(topic, f"stays as it was learned earlier, from {site.events} events"))
    return replace(learned, sites=learned.sites | sites), [
        *report,
        *on_distance,
        *on_magnitude,
        *on_types,
        *on_sites,
    ]


def _with_directions(
    measurements: Sequence[Measurement], earlier: Calibration, protected: bool
) -> tuple[Calibration, dict[float, float], list[ReportRow]]:
    standing = inherited.standing_directions(measurements, earlier) if protected else None
    found, validated_deg, report = learn_directions(measurements, standing and replace(standing, sectors=()))
    if found is None:
        return earlier, validated_deg, report
    sectors = found.sectors
    if standing and (old := standing.sectors):
        added = [new for new in sectors if inherited.predecessor(new, earlier) not in old]
        sectors, validated_deg = (*old, *added), {}  # they were validated without the sectors that stay
        report = report if added else [row for row in report if row.topic != "bands"]
        centres = ", ".join(f"{one.backazimuth_deg:.0f}°" for one in old)
        report.append(inherited.stays("bands", f"the earlier correction around {centres}"))
    renewed = replace(earlier, turn_deg=found.turn_deg, mirrored=found.mirrored, sectors=sectors)
    return inherited.with_sites(renewed, earlier), validated_deg, report


def _with_distances(
    measurements: Sequence[Measurement], settings: StationSettings, earlier: Calibration, protected: bool
) -> tuple[Calibration, list[ReportRow]]:
    errors, factor = distance_errors(measurements, settings), earlier.distance_factor
    if protected and factor != 1 and inherited.stands(errors - math.log(factor), errors, DISTANCE_SCALE):
        return earlier, [inherited.stays("distance", f"the earlier × {factor:.3f}")]
    factor, report_row = learn_distance(measurements, settings)
    if report_row.kept is None:
        return earlier, [report_row]
    crust, on_speeds = learn_speeds(measurements, settings, factor)
    return replace(earlier, distance_factor=1.0 if crust else factor, crust=crust), [report_row, *on_speeds]


def _with_magnitudes(
    measurements: Sequence[Measurement], settings: StationSettings, earlier: Calibration, protected: bool
) -> tuple[Calibration, list[ReportRow]]:
    errors, correction = magnitude_errors(measurements, settings), earlier.magnitude_correction
    if protected and correction and inherited.stands(errors - correction, errors, MAGNITUDE_SCALE):
        return earlier, [inherited.stays("magnitude", f"the earlier {correction:+.2f}")]
    correction, report_row = learn_magnitude(measurements, settings)
    if report_row.kept is None:
        return earlier, [report_row]
    attenuation, on_attenuation = learn_attenuation(measurements, settings, correction)
    learned = replace(earlier, magnitude_correction=correction, attenuation=attenuation)
    return learned, [report_row, on_attenuation]


def _direction(one: Measurement, learned: Calibration, validated_deg: dict[float, float]) -> float | None:
    """Return the corrected direction, unless it is too uncertain to learn a site from."""
    if one.estimates is None:
        return None
    backazimuth_deg, sigma_deg = corrected(one.estimates, learned)
    return validated_deg.get(one.pick.time, backazimuth_deg) if sigma_deg < _GUESS_SIGMA_DEG else None
