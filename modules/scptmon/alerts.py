"""Writes the alerts of one signal, one for each candidate site, with their evidence."""

from typing import NamedTuple

from scpt.analysis.amplitudes import measure_amplitudes
from scpt.analysis.papers.streaming import band_of
from scpt.analysis.picks import later_arrival
from scpt.analysis.signal import Signal
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.update import Update
from scpt.analysis.update_times import LG_LENGTH_S
from scpt.earth.expectation import SiteExpectation
from scpt.earth.geodesy import angle_difference
from scpt.model.copying import replace
from scpt.model.events import Alert, Amplitude, Arrival, Event, Evidence, Origin, Pick, Stage
from scpt.model.ids import derived_id
from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.lazy import cached_property
from scpt.polarization.directions import Direction
from scpt.polarization.omega import projections
from scpt.polarization.site_statistics import SITE_STATISTICS
from scpt.polarization.windows import single_window
from scptmon.grading import AlertState
from scptmon.paper_statistics import OnsetThresholds
from scptmon.routine import RoutineSites
from scptmon.site_table import RayPath, SiteTable

AUTHOR = "scptmon"
OMEGA_P = "omega-p"


class Decision(NamedTuple):
    """The statistic that decides an alert, with its value and threshold."""

    statistic: str
    value: float
    threshold: float
    windows: tuple[int, ...] = ()
    ray: Direction | None = None
    """Only a papers' statistic has these: the first samples of its windows, and its ray as recorded."""


class Candidate(NamedTuple):
    """A site that a signal fits, or once fitted. `number` is its row in the site table."""

    number: int
    state: AlertState | None
    """None if a papers' statistic is evaluated in every window, which gives no probability."""
    shear: list[LaterPhase]
    backazimuth_tolerance_deg: float
    delay_tolerance_s: float
    decision: Decision
    update: Update | None
    """The update that found the S; None if the statistic itself did."""


class AlertWriter:
    """Writes one signal's messages. Each holds all its alerts, as a new one may change their ranks."""

    def __init__(self, signal: Signal, sites: SiteTable) -> None:
        self._signal, self.sites = signal, sites
        self._settings = signal.buffer.settings.mon
        self._windows: dict[tuple[int, int], tuple[Floats, Ints]] = {}
        self._indices: dict[float, int] = {}
        self._shears: dict[tuple[float, Update, bool], list[LaterPhase]] = {}
        self._later_picks: dict[tuple[LaterPhase, Update | None, str], Pick] = {}

    @cached_property
    def pick(self) -> Pick:
        return self._signal.pick(AUTHOR, Stage.MONITORED)

    @cached_property
    def routine(self) -> RoutineSites:
        return RoutineSites(self._signal, self.sites)

    def candidate(
        self, number: int, state: AlertState, update: Update, estimate: SourceEstimate
    ) -> Candidate:
        """Find the S that supports a site. The tolerances are half the 90% region, plus the site's size."""
        sites = self.sites
        expected = sites.expected[number]
        half_range_s = (sites.latest_s.item(number) - sites.earliest_s.item(number)) / 2
        shear: list[LaterPhase] = []
        spread_s = 0.0
        if state.grade != "p-only" and estimate.s_hypotheses:
            delay_s, spread_s = estimate.hypothesis_near(expected.s_delay_s)
            key = delay_s, update, expected.lg_delay_s is not None
            if key not in self._shears:
                self._shears[key] = [phase for phase in self._signal.phases(*key) if phase.name != "Pg"]
            shear = self._shears[key]
        tolerances = self.backazimuth_tolerance_deg(number, estimate), float(spread_s + half_range_s)
        if self._settings.statistic == "onsets":
            decision = Decision("onsets", round(state.value, 3), round(state.threshold, 3))
        else:
            decision = self._paper_decision(number, shear, update)
        return Candidate(number, state, shear, *tolerances, decision, update)

    def backazimuth_tolerance_deg(self, number: int, estimate: SourceEstimate) -> float:
        return min(estimate.direction_spread_deg + self.sites.half_angle_deg.item(number), 180.0)

    def message(
        self, pick: Pick, candidates: list[Candidate], stop: int, with_amplitudes: bool = True
    ) -> Event:
        """Return the P pick with an alert for each candidate, from the data before the sample `stop`.

        Amplitudes are measured in any case if a site is routine, as its alarm depends on them.
        """
        expected = self.sites.expected
        candidates = sorted(candidates, key=lambda one: (*_order(one), expected[one.number].site.id))
        active = tuple(
            expected[each.number].site.id
            for each in candidates
            if not (each.state and pick.shares and each.state.withdrawn)
        )
        later: dict[str, Pick] = {}
        self._later_picks.clear()
        alerts = [
            self._alert(pick, each, rank, active, later, stop) for rank, each in enumerate(candidates, 1)
        ]
        routines = [at for at, each in enumerate(candidates) if expected[each.number].site.routine]
        amplitudes = self._measure(pick, candidates[0], stop) if with_amplitudes or routines else ()
        for at in routines:
            numbers = {each.number for each in candidates}
            routine = self.routine.describe(alerts[at], pick.match, amplitudes, numbers)
            alerts[at] = replace(alerts[at], routine=routine)
        picks = pick, *later.values()
        return Event(derived_id(pick.id, "event"), AUTHOR, picks, amplitudes, alerts=tuple(alerts))

    def _paper_decision(self, number: int, shear: list[LaterPhase], update: Update) -> Decision:
        """Return the papers' statistic in the windows that begin at P and at S.

        With no S it is Ω_P alone, as in Vakaliuk et al. (2023).
        """
        buffer, index, settings = self._signal.buffer, self._signal.index, self._settings
        ray, stop = self._ray(number, update), update.stop
        if not shear:
            along = self._omegas(index, stop, ray.axis)[0]
            return Decision(OMEGA_P, round(along, 3), settings.p_only_threshold, (index,), ray)
        statistic = SITE_STATISTICS[settings.statistic]
        starts = index, index + round(shear[-1].delay_s * buffer.rate_hz)
        on_p, on_s = (self._window(start, stop)[0] for start in starts)
        value = statistic.factors(on_p, single_window(on_p), ray)[0, 0]
        value *= statistic.factors(on_s, single_window(on_s), ray)[1, 0]
        threshold = settings.threshold
        if threshold is None and settings.false_alarm_probability is not None:
            threshold = buffer.shared(OnsetThresholds).at(self.sites.expected[number].site, index, stop)
        threshold = statistic.onset_threshold if threshold is None else threshold
        return Decision(settings.statistic, round(float(value), 3), round(threshold, 3), starts, ray)

    def _ray(self, number: int, update: Update) -> Direction:
        """Return the site's α and γ. A γ that is only computed is often 40° off, so the P's own replaces it.

        A threshold from the noise was measured along the site's ray, and holds only there.
        """
        ray, site = self.sites.path(number).direction, self.sites.expected[number].site
        is_known = site.emergence_deg is not None or site.id in self._signal.buffer.calibration.sites
        measured_deg = update.bearing.emergence_deg if update.bearing else None
        if is_known or measured_deg is None or self._settings.false_alarm_probability is not None:
            return ray
        return Direction(ray.backazimuth_deg, measured_deg)

    def _measure(self, pick: Pick, candidate: Candidate, stop: int) -> tuple[Amplitude, ...]:
        buffer, index = self._signal.buffer, self._signal.index
        expected = self.sites.expected[candidate.number]
        s_index = index + round(candidate.shear[0].delay_s * buffer.rate_hz) if candidate.shear else None
        elapsed_s = round((stop - index) / buffer.rate_hz, 1)
        # The peak of Lg comes up to a fifth of its delay after its onset.
        early = elapsed_s < 1.2 * (expected.lg_delay_s or expected.s_delay_s) + LG_LENGTH_S
        return tuple(
            replace(each, elapsed_s=elapsed_s, provisional=early and each.type in ("ML", "A"))
            for each in measure_amplitudes(buffer, pick, index, s_index, stop)
        )

    def _alert(
        self,
        pick: Pick,
        candidate: Candidate,
        rank: int,
        active: tuple[str, ...],
        known: dict[str, Pick],
        stop: int,
    ) -> Alert:
        expected, state = self.sites.expected[candidate.number], candidate.state
        site, path = expected.site, self.sites.path(candidate.number)
        later = [self._later_pick(pick, phase, candidate, known) for phase in candidate.shear]
        name = derived_id(pick.id, "site", site.id)
        time = round(pick.time - expected.p_travel_time_s, 3)
        arrivals = tuple([_arrival(each, expected, path, time) for each in (pick, *later)])
        origin = Origin(name, time, expected.latitude, expected.longitude, site.depth_km, arrivals)
        evidence = self._evidence(pick, candidate, path, later[-1] if later else None, stop)
        at = active.index(site.id) if site.id in active else len(active)
        names = name, site.id, site.name or site.id, pick.sensor
        rest = origin, evidence, rank, active[:at] + active[at + 1 :]
        if not (state and pick.shares):
            return Alert(*names, "possible" if later else "p-only", *rest)
        return Alert(
            *names,
            state.grade,
            *rest,
            probability=state.probability,
            withdrawn=state.withdrawn,
            raised_s=state.raised_s,
            elapsed_s=pick.shares.elapsed_s,
            matched=state.matched,
        )

    def _later_pick(
        self, first: Pick, phase: LaterPhase, candidate: Candidate, known: dict[str, Pick]
    ) -> Pick:
        """Return the pick of a later phase. Sites that find one phase at the same time share its pick."""
        signal, update, method = self._signal, candidate.update, candidate.decision.statistic
        if (pick := self._later_picks.get((phase, update, method))) is None:
            if update:
                pick = update.later_pick(first, phase)
            else:
                pick = later_arrival(signal.buffer, first, signal.index, phase, None, method)
            self._later_picks[phase, update, method] = pick
        shared = known.setdefault(pick.id, pick)
        if abs(shared.time - pick.time) <= 1 + 0.1 * phase.delay_s:
            return shared
        pick = replace(pick, id=derived_id(pick.id, self.sites.expected[candidate.number].site.id))
        return known.setdefault(pick.id, pick)

    def _evidence(
        self, pick: Pick, candidate: Candidate, path: RayPath, shear: Pick | None, stop: int
    ) -> Evidence:
        expected, bearing = self.sites.expected[candidate.number], pick.bearing
        buffer, index, decision = self._signal.buffer, self._signal.index, candidate.decision
        axis = decision.ray.axis if decision.ray else path.axis
        starts = decision.windows or [self._index(each.time) for each in (pick, shear) if each]
        along = self._omegas(starts[0], stop, axis)[0]
        across = self._omegas(starts[1], stop, axis)[1] if shear else None
        lg_s = expected.lg_delay_s if shear and shear.phase == "Lg" else None
        stretch = (lg_s or expected.s_delay_s) / max(expected.s_delay_s, 1e-3)
        return Evidence(
            omega_p=round(along, 3),
            omega_s=across and round(across, 3),
            f=decision.value if decision.statistic == "ratio" else across and round(along * across, 3),
            expected_backazimuth_deg=path.backazimuth_deg,
            backazimuth_tolerance_deg=round(candidate.backazimuth_tolerance_deg, 1),
            measured_backazimuth_deg=bearing.backazimuth_deg if bearing else None,
            expected_emergence_deg=path.emergence_deg,
            measured_emergence_deg=bearing.emergence_deg if bearing else None,
            expected_delay_s=round(lg_s or expected.s_delay_s, 2),
            delay_tolerance_s=round(stretch * candidate.delay_tolerance_s, 2),
            measured_delay_s=round(shear.time - pick.time, 2) if shear else None,
            shear_phase="Lg" if lg_s else "S",
            statistic=decision.statistic,
            value=decision.value,
            threshold=decision.threshold,
            windows_s=tuple([round((start - index) / buffer.rate_hz, 3) for start in decision.windows]),
            ray_emergence_deg=round(decision.ray.emergence_deg, 1) if decision.ray else None,
        )

    def _index(self, time: float) -> int:
        if time not in self._indices:
            self._indices[time] = self._signal.buffer.index(time)
        return self._indices[time]

    def _window(self, start: int, last: int) -> tuple[Floats, Ints]:
        """Return the filtered motion of the window that begins at a sample, and its edges."""
        if (start, last) not in self._windows:
            buffer, settings = self._signal.buffer, self._settings
            stop = min(start + round(settings.window_s * buffer.rate_hz), last)
            motion = buffer.band(min(start, stop - 2), stop, *band_of(settings, buffer.rate_hz)).copy()
            self._windows[start, last] = motion, single_window(motion).edges
        return self._windows[start, last]

    def _omegas(self, start: int, last: int, axis: Floats) -> tuple[float, float]:
        """Return Ω_P and Ω_S. It skips the public functions' checks, as a signal may fit dozens of sites."""
        (along,), (across,), (total,) = projections(*self._window(start, last), axis).tolist()
        return (min(along / total, 1.0), min(across / total, 1.0)) if total else (0.0, 0.0)


def _order(candidate: Candidate) -> tuple[bool, float]:
    if candidate.state:
        return candidate.state.withdrawn, -candidate.state.probability
    return not candidate.shear, -candidate.decision.value


def _arrival(pick: Pick, expected: SiteExpectation, path: RayPath, origin_time: float) -> Arrival:
    if pick.is_first_arrival:
        name, delay_s = path.p_name, 0.0
    elif pick.phase == "Lg" and expected.lg_delay_s:
        name, delay_s = "Lg", expected.lg_delay_s
    else:
        name, delay_s = path.s_name, expected.s_delay_s
    residual_s = round(pick.time - origin_time - expected.p_travel_time_s - delay_s, 2) + 0.0  # never −0.0
    off_deg = None
    if pick.bearing:
        off_deg = round(angle_difference(pick.bearing.backazimuth_deg, expected.backazimuth_deg), 1)
    return Arrival(pick.id, name, path.distance_km, path.azimuth_deg, residual_s, off_deg)
