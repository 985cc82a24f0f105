"""A sensor's watched sites as arrays, so that a thousand cost little more than one.

A site's reach is the disc of its radius or of 15% of its distance, whichever is more.
"""

import logging
import math
from bisect import bisect_right
from collections import deque
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scpt.analysis.direction.corrections import as_recorded_deg
from scpt.analysis.fitted import fitted
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.templates.places import Place, Places, place_of
from scpt.analysis.templates.recognition import TRUST
from scpt.analysis.update_times import ELAPSED_S, LG_LENGTH_S, UPDATE_BINS, allowed_s
from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import calibration_of
from scpt.config.far_sites import warn_of_far_sites
from scpt.config.settings import StationSettings
from scpt.earth.expectation import SiteExpectation, can_expect, expect
from scpt.earth.geodesy import distance_and_azimuth, wrap
from scpt.earth.travel_times import VelocityModel, load_model
from scpt.model.events import Match
from scpt.model.sensors import Coordinates, Sensor
from scpt.numerics.arrays import Floats
from scpt.polarization.directions import Direction
from scptmon.site_fits import SiteDiscs, SiteFit

_MIN_CRUST_ERROR = 0.02  # as a few past events may agree by chance
_UPDATES_S = [ELAPSED_S[bins] for bins in UPDATE_BINS]
_log = logging.getLogger(__name__)


class RayPath(NamedTuple):
    """The path from a site to the sensor, with the names of its first P and its first S."""

    p_name: str
    s_name: str
    distance_km: float
    azimuth_deg: float
    """From the site to the station."""
    backazimuth_deg: float
    emergence_deg: float
    """These four are rounded as an alert states them."""
    direction: Direction
    axis: Floats
    """The direction and the unit vector of its P motion, as the sensor records them."""


class SiteTable:
    """Row i of each array belongs to `expected[i]`, in which calibrated values replace computed ones."""

    def __init__(self, settings: StationSettings, sensor: Sensor) -> None:
        self.settings, self.sensor = settings, sensor
        self._coordinates = coordinates = sensor.coordinates or settings.coordinates
        self._calibration = calibration_of(settings, sensor)
        self._paths: dict[int, RayPath] = {}
        self.expected: list[SiteExpectation] = []
        rows = []
        self._model = model = self._calibration.travel_times(load_model(settings.velocity_model))
        warn_of_far_sites(settings, coordinates)
        for site in settings.sites:
            if not can_expect(site, coordinates):
                _log.warning("%s has no coordinates, so site %s is not watched", sensor.id, site.id)
                continue
            computed = expect(site, coordinates, model, settings.azi.surface_vs_km_s)
            expected, *extent = _adapted(computed, model, self._calibration)
            self.expected.append(expected)
            rows.append((expected.backazimuth_deg, *extent, *_times_s(expected, extent[-1])))
        columns = np.array(rows, float).reshape(-1, 6).T.copy()
        self.backazimuth_deg, self.half_angle_deg, self.earliest_s, self.latest_s = columns[:4]
        self.due_s, self.deadline_s = columns[4:]
        """Seconds after P by which a site's S and Lg have passed, and after which it gets no new alert."""
        self.numbers = {each.site.id: number for number, each in enumerate(self.expected)}
        self.first_due_s = float(self.due_s.min(initial=math.inf))
        self.first_deadline_s = float(self.deadline_s.min(initial=math.inf))
        self.last_deadline_s = float(self.deadline_s.max(initial=-math.inf))
        self.has_routine = any(each.site.routine for each in self.expected)
        errors = np.array([_crust_error(self._calibration, each.site.id) for each in self.expected], float)
        self.discs = SiteDiscs(
            self.backazimuth_deg, self.half_angle_deg, self.earliest_s, self.latest_s, errors
        )

    def serves(self, buffer: RingBuffer) -> bool:
        own, other = self.sensor, buffer.sensor
        return self.settings is buffer.settings and (own is other or _basis(own) == _basis(other))

    def fit(self, estimate: SourceEstimate, number: int) -> SiteFit:
        return self.discs.fits(estimate, [number])[number]

    @cached_property
    def places(self) -> list[Place]:
        return [place_of(each.site, self._coordinates, self.settings) for each in self.expected]

    def by_match(self, match: Match) -> Floats:
        """Return for each site the probability that a match is right and puts the source within its reach."""
        return TRUST * self._place_table.probabilities(match)

    @cached_property
    def _place_table(self) -> Places:
        return Places(self.places)

    def path(self, number: int) -> RayPath:
        if number not in self._paths:
            self._paths[number] = self._trace(self.expected[number])
        return self._paths[number]

    def _trace(self, expected: SiteExpectation) -> RayPath:
        curves = self._model.at(expected.site.depth_km)
        azimuth_deg = expected.backazimuth_deg + 180
        if self._coordinates and expected.latitude is not None and expected.longitude is not None:
            centre = Coordinates(expected.latitude, expected.longitude)
            azimuth_deg = distance_and_azimuth(centre, self._coordinates).azimuth_deg
        recorded_deg = wrap(as_recorded_deg(expected.backazimuth_deg, self._calibration))
        direction = Direction(recorded_deg, expected.emergence_deg)
        p_name, s_name = curves.name("P", expected.distance_km), curves.name("S", expected.distance_km)
        rounded = round(expected.distance_km, 2), wrap(round(azimuth_deg, 1))
        angles_deg = wrap(round(expected.backazimuth_deg, 1)), round(expected.emergence_deg, 1)
        return RayPath(p_name, s_name, *rounded, *angles_deg, direction, direction.axis)


_latest: deque[SiteTable] = deque(maxlen=1)
"""The next chunk of an archive is often the same station's."""


def site_table(buffer: RingBuffer) -> SiteTable:
    """Return a buffer's site table, which is rebuilt only when the settings or the sensor have changed."""
    known = buffer.history.get("site table"), *_latest
    kept = next((each for each in known if each and each.serves(buffer)), None)
    table = buffer.history["site table"] = kept or SiteTable(buffer.settings, buffer.sensor)
    _latest.append(table)
    return table


def _basis(sensor: Sensor) -> tuple[object, ...]:
    """Return all that a table depends on, of its sensor."""
    return sensor.id, sensor.coordinates, sensor.setup


def _adapted(
    computed: SiteExpectation, model: VelocityModel, calibration: Calibration
) -> tuple[SiteExpectation, float, float, float]:
    """Return what to expect, half the angle of the site's reach, and the first and last delay of S from it.

    Calibrated values override the station file, which overrides values computed from coordinates. Where a
    typed τ and the coordinates disagree, both are watched.
    """
    site, km, learned = computed.site, computed.distance_km, calibration.sites.get(computed.site.id)
    middle_s, before_s, after_s = (
        each / calibration.distance_factor
        for each in (model.at(site.depth_km).delay("S", km), computed.reach.before_s, computed.reach.after_s)
    )
    delays_s = [site.s_minus_p_s or middle_s, *([middle_s] if site.latitude is not None else [])]
    if learned and learned.s_minus_p_s:
        delays_s = [learned.s_minus_p_s]
    if learned and computed.half_angle_deg < 180:
        computed = replace(
            computed, backazimuth_deg=learned.backazimuth_deg, emergence_deg=learned.emergence_deg
        )
    span_s = max(min(delays_s) - before_s, 0.05), max(delays_s) + after_s + 0.05
    if delays_s[0] != computed.s_delay_s:
        computed = replace(computed, s_delay_s=delays_s[0])
    return computed, computed.reach.half_angle_deg, *span_s


def _crust_error(calibration: Calibration, site_id: str) -> float:
    """Where past events have shown a site's delay, their spread replaces the usual error of the crust."""
    learned, usual = calibration.sites.get(site_id), fitted().crust_error
    if not (learned and learned.s_minus_p_s and learned.s_minus_p_sigma_s is not None):
        return usual
    return min(math.hypot(learned.s_minus_p_sigma_s / learned.s_minus_p_s, _MIN_CRUST_ERROR), usual)


def _times_s(expected: SiteExpectation, latest_s: float) -> tuple[float, float]:
    """Return a site's `due_s` and `deadline_s`."""
    passed_s = max(latest_s, expected.lg_delay_s or 0.0) + LG_LENGTH_S
    deadline_s = _UPDATES_S[bisect_right(_UPDATES_S, allowed_s(expected)) - 1]
    return min(passed_s, deadline_s), deadline_s
