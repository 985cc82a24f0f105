"""A turned, reversed or mirrored sensor first; then what is left, by band and direction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc

from scpt.analysis.direction.backazimuth import BandEstimates
from scpt.analysis.direction.corrections import corrected, reoriented, solve
from scpt.config.calibration import Calibration, Sector
from scpt.earth.geodesy import angle_difference, wrap
from scptlearn.calibration.known import Observation
from scptlearn.calibration.sectors import (
    FEWEST_IN_SECTOR,
    Bands,
    busiest_deg,
    common_turn_deg,
    fit_sectors,
    nearness,
)
from scptlearn.calibration.trials import (
    FEWEST_EVENTS,
    Floats,
    Lesson,
    Rows,
    helps,
    left_out,
    too_few,
    typical,
)

_NEAREST_KM = 8.0  # any nearer, and a catalogue's own error is that of the direction
_SCALE_DEG = 8.0
_WRONG_DEG = 20.0
_ASIDE_DEG, _FEWEST_ASIDE = 35.0, 3  # so many events so far from the most show that a turn holds all round
_LEAST_TURN_DEG = 3.0
_PATH_TURN_DEG = 50.0  # the ground bends no ray so far in all bands at once
_MOST_CHANCE = 0.02  # with no such test, random directions from one side teach a sector one time in four
_AGREEMENT = 0.7
_REVERSED_DEG = 155.0
# Errors of direction follow Student's law with two degrees of freedom. This is its scale, in sigmas.
_STUDENT_SCALE = 0.56
_PRIOR_EVENTS = 2.0


@dataclass(frozen=True, slots=True)
class _Sample:
    votes: list[BandEstimates]
    bands: Bands
    true_deg: Floats

    def tried(self, fit: Callable[[Rows], Calibration]) -> tuple[Floats, Floats]:
        """Return each event's error and the strength of its vote, under what `fit` learns without it."""

        def attempt(learn: Rows, test: Rows) -> Floats:
            calibration = fit(learn)
            return np.array([_read(self.votes[row], calibration) for row in test])

        angles, strengths = left_out(len(self.votes), attempt).T
        return angle_difference(angles, self.true_deg), strengths


def _read(votes: BandEstimates, calibration: Calibration) -> tuple[float, float]:
    found = solve(votes, calibration)
    return found[:2] if found else (corrected(votes, calibration)[0], abs(votes.bands.sum()))


def learn_directions(
    observations: Sequence[Observation],
) -> tuple[Calibration | None, dict[float, float], list[Lesson]]:
    """Return the corrections, or None if none can be shown, and the left-out directions by pick time."""
    usable = [
        one for one in observations if one.votes and one.known.exact and one.known.distance_km >= _NEAREST_KM
    ]
    if len(usable) < FEWEST_EVENTS:
        return None, {}, [too_few("direction", len(usable), "events with a direction and a known place")]
    votes = [one.votes for one in usable if one.votes]
    true_deg = np.array([one.known.backazimuth_deg for one in usable])
    sample = _Sample(votes, np.array([each.bands for each in votes]), true_deg)
    fit, errors, about_sensor = _choose_mounting(sample)
    calibration, lessons = fit(np.arange(len(usable))), [about_sensor]
    if sample.bands.shape[1] > 1:
        calibration, errors, about_bands = _choose_sectors(sample, fit, errors)
        lessons.append(about_bands)
    right = int(np.sum(np.abs(errors) <= _WRONG_DEG))
    if _by_chance(right, len(errors)) > _MOST_CHANCE:
        cause = f"even when corrected, only {right} of {len(errors)} directions are right, as by chance"
        advice = "check the catalogue's places, and that both horizontals work"
        return None, {}, [Lesson("direction", f"not learned: {cause}; {advice}")]
    left_out_deg = {
        one.pick.time: wrap(float(angle)) for one, angle in zip(usable, true_deg + errors, strict=True)
    }
    return calibration, left_out_deg, lessons


def _by_chance(right: int, count: int) -> float:
    """Return the probability that so many of `count` guessed directions, or more, are right."""
    return float(bdtrc(right - 1, count, _WRONG_DEG / 180))


def _mounting(sample: _Sample, rows: Rows, mirrored: bool) -> Calibration:
    """Each direction counts alike, however many events it has."""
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
    return aside & (aside.sum() >= _FEWEST_ASIDE)


def _choose_mounting(sample: _Sample) -> tuple[Callable[[Rows], Calibration], Floats, Lesson]:
    everything, aside = np.arange(len(sample.votes)), _aside(sample.true_deg)
    off_axis = _aside(sample.true_deg, 180.0).any()
    before = sample.tried(lambda rows: Calibration())[0]
    after, mirrored = sample.tried(lambda rows: _mounting(sample, rows, False))[0], False
    if off_axis:
        in_mirror = sample.tried(lambda rows: _mounting(sample, rows, True))[0]
        if helps(after, in_mirror, _SCALE_DEG) and typical(in_mirror) < _PATH_TURN_DEG / 2:
            after, mirrored = in_mirror, True
    found = _mounting(sample, everything, mirrored)
    if mirrored or aside.any():
        shown = mirrored or (
            abs(found.turn_deg) >= _LEAST_TURN_DEG and helps(before[aside], after[aside], _SCALE_DEG)
        )
    else:
        residuals = reoriented(sample.bands, found) * np.exp(-1j * np.radians(sample.true_deg))[:, None]
        agreement = residuals.real.sum() / (np.abs(residuals).sum() + 1e-9)
        shown = abs(found.turn_deg) >= _PATH_TURN_DEG and agreement >= _AGREEMENT
    if not (shown and helps(before, after, _SCALE_DEG) and typical(after) < _PATH_TURN_DEG):
        finding = (
            "as on record" if aside.any() else "taken as on record: events from one side show no small turn"
        )
        return (lambda rows: Calibration()), before, Lesson("sensor", finding)
    doubt = "" if off_axis else "; with events on one line, a mirror would look the same"
    lesson = Lesson("sensor", _in_words(found) + doubt, _errors(before), _errors(after), kept=True)
    return (lambda rows: _mounting(sample, rows, mirrored)), after, lesson


def _in_words(found: Calibration) -> str:
    if found.mirrored:
        return f"mirrored about {found.turn_deg / 2 % 180:.0f}°: a horizontal reversed, or both swapped"
    if abs(found.turn_deg) > _REVERSED_DEG:
        return f"reversed: the vertical or both horizontals ({found.turn_deg % 360:.0f}°)"
    return f"turned {abs(found.turn_deg):.0f}° {'clockwise' if found.turn_deg > 0 else 'anticlockwise'}"


def _choose_sectors(
    sample: _Sample, fit_mounting: Callable[[Rows], Calibration], before: Floats
) -> tuple[Calibration, Floats, Lesson]:
    def fit(rows: Rows) -> Calibration:
        mounting = fit_mounting(rows)
        return replace(
            mounting, sectors=fit_sectors(reoriented(sample.bands[rows], mounting), sample.true_deg[rows])
        )

    found = fit(np.arange(len(before)))
    if not found.sectors:
        return found, before, Lesson("bands", f"not learned: no {FEWEST_IN_SECTOR} events share a direction")
    after, strengths = sample.tried(fit)
    # A sector answers for its own events, so that one good sector does not carry a bad one.
    away = np.abs([angle_difference(sample.true_deg, sector.backazimuth_deg) for sector in found.sectors])
    own = [(sector, row <= sector.width_deg / 2) for sector, row in zip(found.sectors, away, strict=True)]
    good = [
        _with_sigma(sector, after, strengths, sample.true_deg)
        for sector, near in own
        if helps(before[near], after[near], _SCALE_DEG)
    ]
    if good and len(good) < len(own):
        after = sample.tried(lambda rows: _only_near(fit(rows), good))[0]
    kept = bool(good) and helps(before, after, _SCALE_DEG)
    middles = ", ".join(f"{sector.backazimuth_deg:.0f}°" for sector in (good if kept else found.sectors))
    lesson = Lesson(
        "bands", f"around {middles}, from {len(before)} events", _errors(before), _errors(after), kept
    )
    return replace(found, sectors=tuple(good) if kept else ()), after if kept else before, lesson


def _only_near(calibration: Calibration, good: list[Sector]) -> Calibration:
    def is_near(sector: Sector) -> bool:
        return any(
            abs(angle_difference(sector.backazimuth_deg, one.backazimuth_deg)) <= one.width_deg / 3
            for one in good
        )

    return replace(calibration, sectors=tuple(filter(is_near, calibration.sectors)))


def _with_sigma(sector: Sector, errors_deg: Floats, strengths: Floats, true_deg: Floats) -> Sector:
    """Find the likeliest sigma for the readings that fell into the sector. Imagined events steady it."""
    inside = np.abs(angle_difference(true_deg + errors_deg, sector.backazimuth_deg)) <= sector.width_deg
    squares = (strengths * (errors_deg / _STUDENT_SCALE) ** 2)[inside]
    variance = usual = sector.unit_sigma_deg**2
    for _ in range(30):
        seen = np.sum(3 * squares / (2 + squares / variance))
        variance = (seen + _PRIOR_EVENTS * usual) / (len(squares) + _PRIOR_EVENTS)
    return replace(sector, unit_sigma_deg=round(float(np.sqrt(variance)), 1))


def _errors(errors_deg: Floats) -> str:
    return f"{typical(errors_deg):.1f}° ({np.mean(np.abs(errors_deg) > _WRONG_DEG):.0%})"
