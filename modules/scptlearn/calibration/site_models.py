"""Learns each site's α, γ and τ, and their spread, from the events that came from it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scpt.config.calibration import Calibration, LearnedSite
from scpt.config.settings import StationSettings
from scpt.earth.expectation import SiteExpectation, can_expect, expect
from scpt.earth.geodesy import angle_difference, circular_mean, distance_and_azimuth, wrap
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.model.sensors import Coordinates
from scpt.numerics.arrays import Floats
from scptlearn.calibration.cross_validation import improves, median_error, median_residuals, robust_sigma
from scptlearn.calibration.known_events import KnownEvent, Measurement, expected_from_coordinates
from scptlearn.calibration.report import ReportRow, too_few

MIN_AT_SITE = 3
_CATALOGUE_ERROR_KM = 3.0
_OTHER_DEPTH_KM = 60.0  # crustal events above a deep zone are not the zone's
_MAX_MISS_DEG = 50.0  # the ground bends no ray so far
_MAX_MISFIT = 0.25  # a delay that is off by more than this fraction is that of another phase


class _Value(NamedTuple):
    value: float
    sigma: float
    before: Floats
    after: Floats
    kept: bool


def learn_sites(
    measurements: Sequence[Measurement],
    backazimuths_deg: Sequence[float | None],
    settings: StationSettings,
    coordinates: Coordinates | None,
    calibration: Calibration,
) -> tuple[dict[str, LearnedSite], list[ReportRow]]:
    """`backazimuths_deg` are the measurements' directions, each corrected by what the others gave."""
    model = calibration.travel_times(load_model(settings.velocity_model))
    learned, report, without_events = {}, [], 0
    pairs = zip(measurements, backazimuths_deg, strict=True)
    directed = [(one, angle) for one, angle in pairs if angle is not None]
    for site in (site for site in settings.sites if can_expect(site, coordinates)):
        expected = expect(site, coordinates, model, settings.azi.surface_vs_km_s)
        own = [(one, angle) for one, angle in directed if _is_from(one.known, expected, model)]
        if len(own) >= MIN_AT_SITE:
            centre = expected_from_coordinates(site, coordinates, model)
            learned[site.id], found = _learn(own, expected, centre, model, calibration.distance_factor)
            report += found
        elif own:
            report.append(too_few(f"site {site.id}", len(own), "events with a direction", MIN_AT_SITE))
        else:
            without_events += 1
    if without_events:
        cause = f"{without_events} of {len(settings.sites)} have no known event with a direction"
        report.append(ReportRow("sites", f"not learned: {cause}"))
    return learned, report


def _is_from(known: KnownEvent, expected: SiteExpectation, model: VelocityModel) -> bool:
    site = expected.site
    if known.site_id is not None or known.epicentre is None or not known.exact:
        return known.site_id == site.id
    if site.latitude is not None and site.longitude is not None:
        apart_km, _ = distance_and_azimuth(known.epicentre, Coordinates(site.latitude, site.longitude))
        at_depth = abs(known.depth_km - site.depth_km) <= _OTHER_DEPTH_KM
        return at_depth and apart_km <= site.radius_km + _CATALOGUE_ERROR_KM
    aside_deg = abs(angle_difference(known.backazimuth_deg, expected.backazimuth_deg))
    late_s = abs(_delay_s(known, model) - expected.s_delay_s)
    return aside_deg <= expected.half_angle_deg + 10 and late_s <= expected.s_tolerance_s


def _delay_s(known: KnownEvent, model: VelocityModel) -> float:
    return model.at(float(round(known.depth_km))).delay("S", known.distance_km)


def _learn(
    own: list[tuple[Measurement, float]],
    expected: SiteExpectation,
    centre: SiteExpectation | None,
    model: VelocityModel,
    distance_factor: float,
) -> tuple[LearnedSite, list[ReportRow]]:
    """Learn one site. Each event is moved to its centre, lest a swarm in one corner draw the site there."""
    directions, delays = [], []
    for one, angle in own:
        due_s = _delay_s(one.known, model)
        directions.append(angle + (centre.backazimuth_deg - one.known.backazimuth_deg if centre else 0))
        close = (each for each in one.pick.readings if abs(each.delay_s - due_s) <= 0.5 + _MAX_MISFIT * due_s)
        if hypothesis := next((each for each in close if each.phase == "S"), None):
            delays.append(hypothesis.delay_s + (centre.s_delay_s - due_s if centre else 0))
    mean = circular_mean(directions)
    offsets = angle_difference(np.array(directions), mean)
    known_deg = [one.known.backazimuth_deg for one, _ in own]
    true_deg = centre.backazimuth_deg if centre else circular_mean(known_deg)
    miss_deg = abs(angle_difference(mean + float(np.median(offsets)), true_deg))
    alpha = _value(offsets, angle_difference(expected.backazimuth_deg, mean), 10.0, miss_deg <= _MAX_MISS_DEG)
    alpha = alpha._replace(value=wrap(round(mean + alpha.value, 1)))
    emergences_deg = np.array([one.estimates.emergence_deg for one, _ in own if one.estimates])
    gamma = _value(emergences_deg, expected.emergence_deg, 10.0)
    topic = f"site {expected.site.id}"
    report = [_report_row(topic, "α", alpha, "°"), _report_row(topic, "γ", gamma, "°")]
    if miss_deg > _MAX_MISS_DEG:
        cause = f"its events were measured {miss_deg:.0f}° from their known direction"
        report.append(ReportRow(topic, f"{cause}; check the sensor's orientation and the catalogue"))
    site = LearnedSite(len(own), alpha.value, alpha.sigma, gamma.value, gamma.sigma)
    delays = [delay_s for delay_s in delays if delay_s > 0]  # the move to the centre can overshoot
    if len(delays) < MIN_AT_SITE:
        return site, [*report, too_few(topic, len(delays), "events with an S for τ", MIN_AT_SITE)]
    usual_s = expected.site.s_minus_p_s or expected.s_delay_s / distance_factor
    tau = _value(np.array(delays), usual_s, 0.03 * usual_s + 0.1)
    report.append(_report_row(topic, "τ", tau, " s"))
    return replace(site, s_minus_p_s=tau.value, s_minus_p_sigma_s=tau.sigma), report


def _value(measured: Floats, usual: float, scale: float, is_possible: bool = True) -> _Value:
    """Take the median if that improves, else stay with the usual value. Either way the spread is learned."""
    before, after = measured - usual, median_residuals(measured)
    kept = is_possible and improves(before, after, scale)
    value = float(np.median(measured)) if kept else usual
    return _Value(round(value, 2), round(robust_sigma(after if kept else before), 2), before, after, kept)


def _report_row(topic: str, name: str, found: _Value, unit: str) -> ReportRow:
    source = f"{'from' if found.kept else 'as expected; the spread is from'} {len(found.before)} events"
    was, became = (f"{median_error(each):.1f}{unit}" for each in (found.before, found.after))
    finding = f"{name} {found.value:.1f} ± {found.sigma:.1f}{unit} {source}"
    return ReportRow(topic, finding, was, became, found.kept)
