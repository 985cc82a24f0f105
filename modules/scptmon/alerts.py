"""Turns the sites that one signal fits into alerts with their evidence."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scpt.analysis.amplitudes import measure_amplitudes
from scpt.analysis.papers.streaming import band_of
from scpt.analysis.picks import later_arrival
from scpt.analysis.signal import Signal, Update
from scpt.analysis.source.estimate import CONFIDENCE_LEVEL, SourceEstimate
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.update_times import LG_LENGTH_S
from scpt.earth.geodesy import angle_difference, wrap
from scpt.model.events import Alert, Amplitude, Arrival, Event, Evidence, Grade, Origin, Pick, Stage
from scpt.model.ids import derived_id
from scpt.polarization.directions import Direction
from scpt.polarization.omega import projections
from scpt.polarization.site_statistics import SITE_STATISTICS
from scpt.polarization.windows import single_window
from scptmon.papers import OnsetThresholds
from scptmon.watch import Standing
from scptmon.watchlist import Floats, Watchlist

AUTHOR = "scptmon"
OMEGA_P = "omega-p"


class Decision(NamedTuple):
    """The statistic that decides an alert."""

    statistic: str
    value: float
    threshold: float
    windows: tuple[int, ...] = ()
    ray: Direction | None = None
    """A papers' statistic has both: the samples at which its windows begin, and its ray as recorded."""


class Fit(NamedTuple):
    """A site that a signal fits or fitted, by its number in the watchlist."""

    number: int
    standing: Standing | None
    """None where a papers' statistic is judged in every window, which gives no probability."""
    shear: list[LaterPhase]
    backazimuth_tolerance_deg: float
    delay_tolerance_s: float
    decision: Decision
    update: Update | None
    """The one that found the S; None where the statistic itself did."""


class Report:
    """The alerts of one signal. Each message holds them all, as a later one may change their ranks."""

    def __init__(self, signal: Signal, sites: Watchlist) -> None:
        self._signal, self.sites = signal, sites
        self._settings = signal.buffer.settings.mon
        self._windows: dict[tuple[int, int], Floats] = {}

    @cached_property
    def pick(self) -> Pick:
        return self._signal.pick(AUTHOR, Stage.MONITORED)

    def fit(self, number: int, standing: Standing, update: Update, estimate: SourceEstimate) -> Fit:
        """Find the S that speaks for a site. The tolerances are half the 90% region, widened by the site."""
        sites = self.sites
        expected = sites.expected[number]
        half_range_s = (sites.latest_s[number] - sites.earliest_s[number]) / 2
        shear: list[LaterPhase] = []
        spread_s = 0.0
        if standing.grade != "p-only" and estimate.s_hypotheses:
            delay_s, spread_s = estimate.hypothesis_near(expected.s_delay_s)
            found = self._signal.phases(delay_s, update, expected.lg_delay_s is not None)
            shear = [phase for phase in found if phase.name != "Pg"]
        tolerances = self.backazimuth_tolerance_deg(number, estimate), float(spread_s + half_range_s)
        if self._settings.statistic == "onsets":
            decision = Decision("onsets", standing.value, round(standing.threshold, 3))
        else:
            decision = self._judge(number, shear, update)
        return Fit(number, standing, shear, *tolerances, decision, update)

    def backazimuth_tolerance_deg(self, number: int, estimate: SourceEstimate) -> float:
        spread_deg = estimate.direction_quantile(np.array((1 + CONFIDENCE_LEVEL) / 2))
        return min(float(spread_deg + self.sites.half_angle_deg[number]), 180.0)

    def message(self, pick: Pick, fits: list[Fit], stop: int) -> Event:
        """Return the P pick with an alert for each fit, as the data before a sample shows them."""
        fits = sorted(fits, key=lambda fit: (*_order(fit), self.sites.expected[fit.number].site.id))
        later: dict[str, Pick] = {}
        alerts = [self._alert(pick, fit, later, stop) for fit in fits]
        standing = [alert.site_id for alert in alerts if not alert.withdrawn]
        ranked = tuple(
            replace(alert, rank=rank, rivals=tuple(name for name in standing if name != alert.site_id))
            for rank, alert in enumerate(alerts, 1)
        )
        amplitudes = self._measure(pick, fits[0], stop)
        return Event(derived_id(pick.id, "event"), AUTHOR, (pick, *later.values()), amplitudes, alerts=ranked)

    def _judge(self, number: int, shear: list[LaterPhase], update: Update) -> Decision:
        """Return the papers' statistic in the windows that begin at P and S; with no S, Ω_P alone (2023)."""
        buffer, index, settings = self._signal.buffer, self._signal.index, self._settings
        ray, stop = self._ray(number, update), update.stop
        if not shear:
            along = _shares(self._window(index, stop), ray.axis)[0]
            return Decision(OMEGA_P, round(along, 3), settings.p_only_threshold, (index,), ray)
        statistic = SITE_STATISTICS[settings.statistic]
        starts = index, index + round(shear[-1].delay_s * buffer.rate_hz)
        p_motion, s_motion = (self._window(start, stop) for start in starts)
        value = (
            statistic.factors(p_motion, single_window(p_motion), ray)[0, 0]
            * statistic.factors(s_motion, single_window(s_motion), ray)[1, 0]
        )
        threshold = settings.threshold
        if threshold is None and settings.false_alarm_probability is not None:
            threshold = buffer.shared(OnsetThresholds).at(self.sites.expected[number].site, index, stop)
        threshold = statistic.onset_threshold if threshold is None else threshold
        return Decision(settings.statistic, round(float(value), 3), round(threshold, 3), starts, ray)

    def _ray(self, number: int, update: Update) -> Direction:
        """Return the site's α and γ. A γ that is only computed is often 40° off, so the P's own replaces it.

        A threshold from the noise was measured along the site's ray, and holds only there.
        """
        ray, site = self.sites.route(number).direction, self.sites.expected[number].site
        is_known = site.emergence_deg is not None or site.id in self._signal.buffer.calibration.sites
        measured_deg = update.bearing.emergence_deg if update.bearing else None
        if is_known or measured_deg is None or self._settings.false_alarm_probability is not None:
            return ray
        return Direction(ray.backazimuth_deg, measured_deg)

    def _measure(self, pick: Pick, fit: Fit, stop: int) -> tuple[Amplitude, ...]:
        buffer, index, expected = self._signal.buffer, self._signal.index, self.sites.expected[fit.number]
        s_index = index + round(fit.shear[0].delay_s * buffer.rate_hz) if fit.shear else None
        elapsed_s = round((stop - index) / buffer.rate_hz, 1)
        # The peak of Lg comes up to a fifth of its delay after its onset.
        early = elapsed_s < 1.2 * (expected.lg_delay_s or expected.s_delay_s) + LG_LENGTH_S
        return tuple(
            replace(each, elapsed_s=elapsed_s, provisional=early and each.type in ("ML", "A"))
            for each in measure_amplitudes(buffer, pick, index, s_index, stop)
        )

    def _alert(self, pick: Pick, fit: Fit, known: dict[str, Pick], stop: int) -> Alert:
        expected, standing = self.sites.expected[fit.number], fit.standing
        site = expected.site
        later = [self._later_pick(pick, phase, fit, known) for phase in fit.shear]
        name = derived_id(pick.id, "site", site.id)
        time = round(pick.time - expected.p_travel_time_s, 3)
        arrivals = tuple(self._arrival(each, fit.number, time) for each in (pick, *later))
        origin = Origin(name, time, expected.latitude, expected.longitude, site.depth_km, arrivals)
        evidence = self._evidence(pick, fit, later[-1] if later else None, stop)
        grade: Grade = "possible" if later else "p-only"
        alert = Alert(name, site.id, site.name or site.id, pick.sensor, grade, origin, evidence)
        if standing and pick.shares:
            return replace(
                alert,
                grade=standing.grade,
                probability=standing.probability,
                withdrawn=standing.withdrawn,
                raised_s=standing.raised_s,
                elapsed_s=pick.shares.elapsed_s,
            )
        return alert

    def _later_pick(self, first: Pick, phase: LaterPhase, fit: Fit, known: dict[str, Pick]) -> Pick:
        """Sites that read the same phase at the same time share its pick."""
        if fit.update:
            pick = fit.update.later_pick(first, phase)
        else:
            pick = later_arrival(
                self._signal.buffer, first, self._signal.index, phase, None, fit.decision.statistic
            )
        shared = known.setdefault(pick.id, pick)
        if abs(shared.time - pick.time) <= 1 + 0.1 * phase.delay_s:
            return shared
        pick = replace(pick, id=derived_id(pick.id, self.sites.expected[fit.number].site.id))
        return known.setdefault(pick.id, pick)

    def _arrival(self, pick: Pick, number: int, origin_time: float) -> Arrival:
        expected, route = self.sites.expected[number], self.sites.route(number)
        if pick.is_first_arrival:
            name, delay_s = route.p_name, 0.0
        elif pick.phase == "Lg" and expected.lg_delay_s:
            name, delay_s = "Lg", expected.lg_delay_s
        else:
            name, delay_s = route.s_name, expected.s_delay_s
        return Arrival(
            pick.id,
            name,
            round(expected.distance_km, 2),
            route.azimuth_deg,
            round(pick.time - origin_time - expected.p_travel_time_s - delay_s, 2),
            round(angle_difference(pick.bearing.backazimuth_deg, expected.backazimuth_deg), 1)
            if pick.bearing
            else None,
        )

    def _evidence(self, pick: Pick, fit: Fit, shear: Pick | None, stop: int) -> Evidence:
        expected, bearing = self.sites.expected[fit.number], pick.bearing
        buffer, decision = self._signal.buffer, fit.decision
        axis = decision.ray.axis if decision.ray else self.sites.route(fit.number).axis
        starts = decision.windows or [buffer.index(each.time) for each in (pick, shear) if each]
        along = _shares(self._window(starts[0], stop), axis)[0]
        across = _shares(self._window(starts[1], stop), axis)[1] if shear else None
        lg_s = expected.lg_delay_s if shear and shear.phase == "Lg" else None
        stretch = (lg_s or expected.s_delay_s) / max(expected.s_delay_s, 1e-3)
        return Evidence(
            omega_p=round(along, 3),
            omega_s=across and round(across, 3),
            f=decision.value if decision.statistic == "ratio" else across and round(along * across, 3),
            expected_backazimuth_deg=wrap(round(expected.backazimuth_deg, 1)),
            backazimuth_tolerance_deg=round(fit.backazimuth_tolerance_deg, 1),
            measured_backazimuth_deg=bearing.backazimuth_deg if bearing else None,
            expected_emergence_deg=round(expected.emergence_deg, 1),
            measured_emergence_deg=bearing.emergence_deg if bearing else None,
            expected_delay_s=round(lg_s or expected.s_delay_s, 2),
            delay_tolerance_s=round(stretch * fit.delay_tolerance_s, 2),
            measured_delay_s=round(shear.time - pick.time, 2) if shear else None,
            shear_phase="Lg" if lg_s else "S",
            statistic=decision.statistic,
            value=decision.value,
            threshold=decision.threshold,
            windows_s=tuple(
                round((start - self._signal.index) / buffer.rate_hz, 3) for start in decision.windows
            ),
            ray_emergence_deg=round(decision.ray.emergence_deg, 1) if decision.ray else None,
        )

    def _window(self, start: int, last: int) -> Floats:
        buffer, settings = self._signal.buffer, self._settings
        stop = min(start + round(settings.window_s * buffer.rate_hz), last)
        if (start, stop) not in self._windows:
            self._windows[start, stop] = buffer.band(
                min(start, stop - 2), stop, *band_of(settings, buffer.rate_hz)
            ).copy()
        return self._windows[start, stop]


def _order(fit: Fit) -> tuple[bool, float]:
    if fit.standing:
        return fit.standing.withdrawn, -fit.standing.probability
    return not fit.shear, -fit.decision.value


def _shares(motion: Floats, axis: Floats) -> tuple[float, float]:
    """Return Ω_P and Ω_S, without the checks that a caller's data needs: a signal may fit dozens of sites."""
    along, across, total = projections(motion, single_window(motion).edges, axis).ravel().tolist()
    return (min(along / total, 1.0), min(across / total, 1.0)) if total else (0.0, 0.0)
