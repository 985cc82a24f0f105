"""Learns corrections of direction: first a rotated, reversed or mirrored sensor, then each band's bias."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.analysis.direction.corrections import corrected, reoriented, solve
from scpt.config.calibration import Calibration, Sector
from scpt.earth.geodesy import angle_difference, wrap
from scpt.numerics.arrays import Complexes, Floats, Indices
from scptlearn.calibration.cross_validation import MIN_EVENTS, cross_validate, helps, median_error
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow, too_few
from scptlearn.calibration.sectors import MIN_IN_SECTOR, busiest_deg, common_turn_deg, fit_sectors, nearness

_NEAREST_KM = 8.0  # any nearer, and the catalogue's own error dominates that of the direction
SCALE_DEG = 8.0  # errors far beyond this count ever less in the cross-validation
_WRONG_DEG = 20.0
_ASIDE_DEG, _MIN_ASIDE = 35.0, 3  # it takes so many events so far from the rest to show a small rotation
_MIN_TURN_DEG = 3.0
_PATH_TURN_DEG = 50.0  # the ground bends no ray so far in all bands at once
_MAX_CHANCE = 0.02  # with no such test, random directions from one side teach a sector one time in four
_AGREEMENT = 0.7
_REVERSED_DEG = 155.0
_STUDENT_SCALE = 0.56  # errors follow Student's t with two degrees of freedom, at this scale in sigmas
_PRIOR_EVENTS = 2.0  # imagined events with the usual sigma, which steady that of a sector with few


class _Sample(NamedTuple):
    """The band estimates of the usable events, also as one array, and their true back-azimuths."""

    estimates: list[BandEstimates]
    bands: Complexes
    true_deg: Floats

    def cross_validated(self, fit: Callable[[Indices], Calibration]) -> tuple[Floats, Floats]:
        """Return each event's error and its estimate's strength, under what `fit` learns without it."""

        def attempt(learn: Indices, test: Indices) -> Floats:
            calibration = fit(learn)
            return np.array([_corrected_estimate(self.estimates[row], calibration) for row in test])

        angles, strengths = cross_validate(len(self.estimates), attempt).T
        return angle_difference(angles, self.true_deg), strengths


def _corrected_estimate(estimates: BandEstimates, calibration: Calibration) -> tuple[float, float]:
    found = solve(estimates, calibration)
    return found[:2] if found else (corrected(estimates, calibration)[0], abs(estimates.bands.sum()))


def with_known_direction(measurements: Sequence[Measurement]) -> list[Measurement]:
    located = (one for one in measurements if one.known.exact and one.known.distance_km >= _NEAREST_KM)
    return [one for one in located if one.estimates]


def is_from_all_sides(true_deg: Floats) -> bool:
    """Tell whether the events are spread enough to show a small rotation of the sensor."""
    return bool(_aside(true_deg).any())


def learn_directions(
    measurements: Sequence[Measurement], mounting: Calibration | None = None
) -> tuple[Calibration | None, dict[float, float], list[ReportRow]]:
    """Return the corrections (None if none can be shown), and the cross-validated directions by pick time.

    A `mounting` that is given is taken as it is, and only the sectors are learned.
    """
    usable = with_known_direction(measurements)
    if len(usable) < MIN_EVENTS:
        return None, {}, [too_few("direction", len(usable), "events with a direction and a known epicentre")]
    estimates = [one.estimates for one in usable if one.estimates]
    true_deg = np.array([one.known.backazimuth_deg for one in usable])
    sample = _Sample(estimates, np.array([each.bands for each in estimates]), true_deg)
    fit, errors, about_sensor = _given_mounting(sample, mounting) if mounting else _choose_mounting(sample)
    calibration, report = fit(np.arange(len(usable))), [about_sensor]
    if sample.bands.shape[1] > 1:
        calibration, errors, about_bands = _choose_sectors(sample, fit, errors)
        report.append(about_bands)
    right = int(np.sum(np.abs(errors) <= _WRONG_DEG))
    if bdtrc(right - 1, len(errors), _WRONG_DEG / 180) > _MAX_CHANCE:  # the binomial chance of so many
        cause = f"even when corrected, only {right} of {len(errors)} directions are right, as by chance"
        advice = "check the catalogue's epicentres, and that both horizontals work"
        return None, {}, [ReportRow("direction", f"not learned: {cause}; {advice}", faulty=True)]
    angles_deg = map(wrap, (true_deg + errors).tolist())
    return calibration, dict(zip((one.pick.time for one in usable), angles_deg, strict=True)), report


def _mounting(sample: _Sample, rows: Indices, mirrored: bool) -> Calibration:
    """Fit the sensor's rotation to some events. Each direction counts alike, however many events it has."""
    true_deg, bands = sample.true_deg[rows], reoriented(sample.bands[rows], Calibration(mirrored=mirrored))
    crowding = np.array([nearness(true_deg, each).sum() for each in true_deg])
    turn_deg = -common_turn_deg(bands.sum(1) * np.exp(-1j * np.radians(true_deg)), 1 / (crowding + 2))
    if abs(turn_deg) > _REVERSED_DEG and not mirrored and not _aside(true_deg).any():
        turn_deg = 180.0  # the rest may as well be the path's
    return Calibration(round(turn_deg, 1), mirrored)


def _aside(true_deg: Floats, period_deg: float = 360.0) -> np.ndarray:
    """Mark the events well off the busiest direction or, with 180, its axis; none if they are few."""
    times = 360 / period_deg
    aside = np.abs(angle_difference(times * true_deg, busiest_deg(times * true_deg))) > times * _ASIDE_DEG
    return aside & (aside.sum() >= _MIN_ASIDE)


def _given_mounting(
    sample: _Sample, mounting: Calibration
) -> tuple[Callable[[Indices], Calibration], Floats, ReportRow]:
    words = "as in the inventory" if mounting == Calibration() else _in_words(mounting)
    report_row = ReportRow("sensor", f"{words}, as was learned earlier")
    return (lambda rows: mounting), sample.cross_validated(lambda rows: mounting)[0], report_row


def _choose_mounting(sample: _Sample) -> tuple[Callable[[Indices], Calibration], Floats, ReportRow]:
    """Choose between a correct, a rotated and a mirrored sensor. Return how to fit it, and its errors."""
    everything, aside = np.arange(len(sample.estimates)), _aside(sample.true_deg)
    off_axis = _aside(sample.true_deg, 180.0).any()
    before = sample.cross_validated(lambda rows: Calibration())[0]
    after, mirrored = sample.cross_validated(lambda rows: _mounting(sample, rows, False))[0], False
    if off_axis:
        in_mirror = sample.cross_validated(lambda rows: _mounting(sample, rows, True))[0]
        if helps(after, in_mirror, SCALE_DEG) and median_error(in_mirror) < _PATH_TURN_DEG / 2:
            after, mirrored = in_mirror, True
    found = _mounting(sample, everything, mirrored)
    if mirrored:
        shown = True
    elif aside.any():
        shown = abs(found.turn_deg) >= _MIN_TURN_DEG and helps(before[aside], after[aside], SCALE_DEG)
    else:
        residuals = reoriented(sample.bands, found) * np.exp(-1j * np.radians(sample.true_deg))[:, None]
        agreement = residuals.real.sum() / (np.abs(residuals).sum() + 1e-9)
        shown = abs(found.turn_deg) >= _PATH_TURN_DEG and agreement >= _AGREEMENT
    if not (shown and helps(before, after, SCALE_DEG) and median_error(after) < _PATH_TURN_DEG):
        proviso = "" if aside.any() else "; events from one side cannot show a small rotation"
        return (lambda rows: Calibration()), before, ReportRow("sensor", f"as in the inventory{proviso}")
    doubt = "" if off_axis else "; with events on one line, a mirror would look the same"
    report_row = ReportRow("sensor", _in_words(found) + doubt, _errors(before), _errors(after), kept=True)
    return (lambda rows: _mounting(sample, rows, mirrored)), after, report_row


def _in_words(found: Calibration) -> str:
    if found.mirrored:
        return f"mirrored about {found.turn_deg / 2 % 180:.0f}°: a horizontal reversed, or both swapped"
    if abs(found.turn_deg) > _REVERSED_DEG:
        return f"reversed: the vertical or both horizontals ({found.turn_deg % 360:.0f}°)"
    return f"rotated {abs(found.turn_deg):.0f}° {'clockwise' if found.turn_deg > 0 else 'anticlockwise'}"


def _choose_sectors(
    sample: _Sample, fit_mounting: Callable[[Indices], Calibration], before: Floats
) -> tuple[Calibration, Floats, ReportRow]:
    """Fit sectors on top of the sensor's rotation, and keep those that gain in cross-validation."""

    def fit(rows: Indices) -> Calibration:
        mounting = fit_mounting(rows)
        sectors = fit_sectors(reoriented(sample.bands[rows], mounting), sample.true_deg[rows])
        return replace(mounting, sectors=sectors)

    found = fit(np.arange(len(before)))
    if not found.sectors:
        return found, before, ReportRow("bands", f"not learned: no {MIN_IN_SECTOR} events share a direction")
    after, strengths = sample.cross_validated(fit)
    # Each sector is judged by its own events, so that one good sector does not carry a bad one.
    away = np.abs([angle_difference(sample.true_deg, sector.backazimuth_deg) for sector in found.sectors])
    own = [(sector, row <= sector.width_deg / 2) for sector, row in zip(found.sectors, away, strict=True)]
    good = [
        _with_sigma(sector, after, strengths, sample.true_deg)
        for sector, near in own
        if helps(before[near], after[near], SCALE_DEG)
    ]
    if good and len(good) < len(own):
        after = sample.cross_validated(lambda rows: _only_near(fit(rows), good))[0]
    kept = bool(good) and helps(before, after, SCALE_DEG)
    centres = ", ".join(f"{sector.backazimuth_deg:.0f}°" for sector in (good if kept else found.sectors))
    finding = f"around {centres}, from {len(before)} events"
    report_row = ReportRow("bands", finding, _errors(before), _errors(after), kept)
    return replace(found, sectors=tuple(good) if kept else ()), after if kept else before, report_row


def _only_near(calibration: Calibration, good: list[Sector]) -> Calibration:
    def is_near(sector: Sector) -> bool:
        apart = ((angle_difference(sector.backazimuth_deg, one.backazimuth_deg), one) for one in good)
        return any(abs(apart_deg) <= one.width_deg / 3 for apart_deg, one in apart)

    return replace(calibration, sectors=tuple(filter(is_near, calibration.sectors)))


def _with_sigma(sector: Sector, errors_deg: Floats, strengths: Floats, true_deg: Floats) -> Sector:
    """Give a sector the likeliest sigma for the directions that fell into it, by fixed-point iteration."""
    inside = np.abs(angle_difference(true_deg + errors_deg, sector.backazimuth_deg)) <= sector.width_deg
    squares = (strengths * (errors_deg / _STUDENT_SCALE) ** 2)[inside]
    variance = usual = sector.unit_sigma_deg**2
    for _ in range(30):
        seen = np.sum(3 * squares / (2 + squares / variance))
        variance = (seen + _PRIOR_EVENTS * usual) / (len(squares) + _PRIOR_EVENTS)
    return replace(sector, unit_sigma_deg=round(float(np.sqrt(variance)), 1))


def _errors(errors_deg: Floats) -> str:
    return f"{median_error(errors_deg):.1f}° ({np.mean(np.abs(errors_deg) > _WRONG_DEG):.0%})"
