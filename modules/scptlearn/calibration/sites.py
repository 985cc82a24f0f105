"""Each site's α, γ and τ, and their spread, from the events that came from it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scpt.config.calibration import LearnedSite
from scpt.config.settings import StationSettings
from scpt.earth.expectation import SiteExpectation, can_expect, expect
from scpt.earth.geodesy import angle_difference, circular_mean, distance_and_azimuth, wrap
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scptlearn.calibration.known import Known, Observation
from scptlearn.calibration.trials import (
    Floats,
    Lesson,
    improves,
    less_the_others_median,
    spread,
    too_few,
    typical,
)

FEWEST_AT_SITE = 3
_CATALOGUE_ERROR_KM = 3.0
_OTHER_DEPTH_KM = 60.0  # crustal events above a deep zone are not the zone's
_MOST_MISS_DEG = 50.0  # the ground bends no ray so far
_MISREAD = 0.25  # of the delay; beyond it another phase was taken for S


class _Value(NamedTuple):
    value: float
    sigma: float
    before: Floats
    after: Floats
    kept: bool


def learn_sites(
    observations: Sequence[Observation],
    backazimuths_deg: Sequence[float | None],
    settings: StationSettings,
    coordinates: Coordinates | None,
    distance_factor: float,
) -> tuple[dict[str, LearnedSite], list[Lesson]]:
    """`backazimuths_deg` are the observations' directions as corrected by what the other events taught."""
    model = load_model(settings.velocity_model)
    learned, lessons, unseen = {}, [], 0
    directed = [
        (one, angle) for one, angle in zip(observations, backazimuths_deg, strict=True) if angle is not None
    ]
    for site in (site for site in settings.sites if can_expect(site, coordinates)):
        expected = expect(site, coordinates, model, settings.azi.surface_vs_km_s)
        own = [(one, angle) for one, angle in directed if _is_from(one.known, expected, model)]
        if len(own) >= FEWEST_AT_SITE:
            learned[site.id], found = _learn(
                own, expected, _middle(site, coordinates, model), model, distance_factor
            )
            lessons += found
        elif own:
            lessons.append(too_few(f"site {site.id}", len(own), "events with a direction", FEWEST_AT_SITE))
        else:
            unseen += 1
    if unseen:
        lessons.append(
            Lesson(
                "sites",
                f"not learned: {unseen} of {len(settings.sites)} have no known event with a direction",
            )
        )
    return learned, lessons


def _is_from(known: Known, expected: SiteExpectation, model: VelocityModel) -> bool:
    site = expected.site
    if known.site_id is not None or known.epicentre is None:
        return known.site_id == site.id
    if site.latitude is not None and site.longitude is not None:
        apart_km = distance_and_azimuth(
            known.epicentre, Coordinates(site.latitude, site.longitude)
        ).distance_km
        at_depth = abs(known.depth_km - site.depth_km) <= _OTHER_DEPTH_KM
        return at_depth and apart_km <= site.radius_km + _CATALOGUE_ERROR_KM
    aside_deg = abs(angle_difference(known.backazimuth_deg, expected.backazimuth_deg))
    late_s = abs(_delay_s(known, model) - expected.s_delay_s)
    return aside_deg <= expected.half_angle_deg + 10 and late_s <= expected.s_tolerance_s


def _middle(site: Site, coordinates: Coordinates | None, model: VelocityModel) -> SiteExpectation | None:
    """Return what the site's coordinates alone predict, if it has any."""
    placed = replace(site, backazimuth_deg=None, s_minus_p_s=None)
    return expect(placed, coordinates, model) if can_expect(placed, coordinates) else None


def _delay_s(known: Known, model: VelocityModel) -> float:
    return model.at(float(round(known.depth_km))).delay("S", known.distance_km)


def _learn(
    own: list[tuple[Observation, float]],
    expected: SiteExpectation,
    middle: SiteExpectation | None,
    model: VelocityModel,
    distance_factor: float,
) -> tuple[LearnedSite, list[Lesson]]:
    """Each event is moved to the site's middle, lest a swarm in one corner draw the site there."""
    directions, delays = [], []
    for one, angle in own:
        due_s = _delay_s(one.known, model)
        directions.append(angle + (middle.backazimuth_deg - one.known.backazimuth_deg if middle else 0))
        fitting = (each for each in one.pick.readings if abs(each.delay_s - due_s) <= 0.5 + _MISREAD * due_s)
        if reading := next((each for each in fitting if each.phase == "S"), None):
            delays.append(reading.delay_s + (middle.s_delay_s - due_s if middle else 0))
    mean = circular_mean(directions)
    offsets = angle_difference(np.array(directions), mean)
    true_deg = (
        middle.backazimuth_deg if middle else circular_mean(one.known.backazimuth_deg for one, _ in own)
    )
    miss_deg = abs(angle_difference(mean + float(np.median(offsets)), true_deg))
    alpha = _value(
        offsets, angle_difference(expected.backazimuth_deg, mean), 10.0, miss_deg <= _MOST_MISS_DEG
    )
    alpha = alpha._replace(value=wrap(round(mean + alpha.value, 1)))
    gamma = _value(
        np.array([one.votes.emergence_deg for one, _ in own if one.votes]), expected.emergence_deg, 10.0
    )
    topic = f"site {expected.site.id}"
    lessons = [_lesson(topic, "α", alpha, "°"), _lesson(topic, "γ", gamma, "°")]
    if miss_deg > _MOST_MISS_DEG:
        cause = f"its events were measured {miss_deg:.0f}° from their known direction"
        lessons.append(Lesson(topic, f"{cause}; check the sensor's orientation and the catalogue"))
    site = LearnedSite(len(own), alpha.value, alpha.sigma, gamma.value, gamma.sigma)
    delays = [delay_s for delay_s in delays if delay_s > 0]  # the move to the middle can overshoot
    if len(delays) < FEWEST_AT_SITE:
        return site, [*lessons, too_few(topic, len(delays), "events with an S for τ", FEWEST_AT_SITE)]
    usual_s = expected.site.s_minus_p_s or expected.s_delay_s / distance_factor
    tau = _value(np.array(delays), usual_s, 0.03 * usual_s + 0.1)
    return replace(site, s_minus_p_s=tau.value, s_minus_p_sigma_s=tau.sigma), [
        *lessons,
        _lesson(topic, "τ", tau, " s"),
    ]


def _value(measured: Floats, usual: float, scale: float, is_possible: bool = True) -> _Value:
    """Take the median if that improves, else stay with the usual value. Either way the spread is learned."""
    before, after = measured - usual, less_the_others_median(measured)
    kept = is_possible and improves(before, after, scale)
    value = float(np.median(measured)) if kept else usual
    return _Value(round(value, 2), round(spread(after if kept else before), 2), before, after, kept)


def _lesson(topic: str, name: str, found: _Value, unit: str) -> Lesson:
    source = f"{'from' if found.kept else 'as expected; the spread is from'} {len(found.before)} events"
    was, became = (f"{typical(each):.1f}{unit}" for each in (found.before, found.after))
    return Lesson(
        topic, f"{name} {found.value:.1f} ± {found.sigma:.1f}{unit} {source}", was, became, kept=found.kept
    )
