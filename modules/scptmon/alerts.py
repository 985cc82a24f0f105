"""Writes the alerts of one signal, one for each candidate site."""

from scpt.analysis.amplitudes import measure_amplitudes
from scpt.analysis.picks import later_arrival
from scpt.analysis.signal import Signal
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.update import Update
from scpt.analysis.update_times import LG_LENGTH_S
from scpt.model.copying import replace
from scpt.model.events import Alert, Amplitude, Event, Evidence, Pick, Stage
from scpt.model.ids import derived_id
from scpt.numerics.lazy import cached_property
from scpt.polarization.directions import Direction
from scpt.polarization.site_statistics import SITE_STATISTICS
from scpt.polarization.windows import single_window
from scptmon.candidate import Candidate, Decision
from scptmon.evidence import Comparison, evidence_of, site_origin
from scptmon.grading import AlertState
from scptmon.paper_statistics import OnsetThresholds
from scptmon.ray_motion import RayMotion
from scptmon.routine import RoutineSites
from scptmon.site_table import SiteTable

AUTHOR = "scptmon"
OMEGA_P = "omega-p"


class AlertWriter:
    """Writes one signal's messages. Each holds all its alerts, as a new one may change their ranks."""

    def __init__(self, signal: Signal, sites: SiteTable) -> None:
        self._signal, self.sites = signal, sites
        self._settings = signal.buffer.settings.mon
        self._shears: dict[tuple[float, Update, bool], list[LaterPhase]] = {}
        self._later_picks: dict[tuple[LaterPhase, Update | None, str], Pick] = {}

    @cached_property
    def pick(self) -> Pick:
        return self._signal.pick(AUTHOR, Stage.MONITORED)

    @cached_property
    def _motion(self) -> RayMotion:
        return RayMotion(self._signal.buffer, self._settings)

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
        later: dict[str, Pick] = {}
        alerts = self._alerts(pick, candidates, later, stop)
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
            along = self._motion.omegas(index, stop, [ray.axis])[0][0]
            return Decision(OMEGA_P, round(along, 3), settings.p_only_threshold, (index,), ray)
        statistic = SITE_STATISTICS[settings.statistic]
        starts = index, index + round(shear[-1].delay_s * buffer.rate_hz)
        on_p, on_s = (self._motion.window(start, stop) for start in starts)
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

    def _alerts(
        self, pick: Pick, candidates: list[Candidate], known: dict[str, Pick], stop: int
    ) -> list[Alert]:
        """Return the alerts of candidates that are in order of rank. Their later picks go to `known`."""
        self._later_picks.clear()
        comparisons = [self._compare(pick, each, known) for each in candidates]
        evidence = evidence_of(self._signal, self._motion, comparisons, stop)
        active = tuple(
            expected.site.id
            for each, expected, _, _ in comparisons
            if not (each.state and pick.shares and each.state.withdrawn)
        )
        return [  # the withdrawn sites come last, so the others have the same place in `active`
            _alert(each, evidence[at], at + 1, active[:at] + active[at + 1 :])
            for at, each in enumerate(comparisons)
        ]

    def _compare(self, pick: Pick, candidate: Candidate, known: dict[str, Pick]) -> Comparison:
        picks = [pick, *[self._later_pick(pick, phase, candidate, known) for phase in candidate.shear]]
        sites, number = self.sites, candidate.number
        return Comparison(candidate, sites.expected[number], sites.path(number), picks)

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


def _order(candidate: Candidate) -> tuple[bool, float]:
    if candidate.state:
        return candidate.state.withdrawn, -candidate.state.probability
    return not candidate.shear, -candidate.decision.value


def _alert(comparison: Comparison, evidence: Evidence, rank: int, rivals: tuple[str, ...]) -> Alert:
    origin, site = site_origin(comparison), comparison.expected.site
    pick, state = comparison.picks[0], comparison.candidate.state
    names, rest = (origin.id, site.id, site.name or site.id, pick.sensor), (origin, evidence, rank, rivals)
    if not (state and pick.shares):
        return Alert(*names, "possible" if comparison.candidate.shear else "p-only", *rest)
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
