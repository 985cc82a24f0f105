"""Compares a signal's picks with what a site should give, for the origin and the evidence of its alert."""

from functools import cache, partial
from typing import NamedTuple

from scpt.analysis.signal import Signal
from scpt.earth.expectation import SiteExpectation
from scpt.earth.geodesy import angle_difference
from scpt.model.copying import replace
from scpt.model.events import Arrival, Evidence, Origin, Pick
from scpt.model.ids import derived_id
from scptmon.candidate import Candidate
from scptmon.ray_motion import RayMotion
from scptmon.site_table import RayPath


class Comparison(NamedTuple):
    """A candidate, with what is expected of its site and what was picked for it."""

    candidate: Candidate
    expected: SiteExpectation
    path: RayPath
    picks: list[Pick]
    """The P pick, and one for each of the candidate's shear phases."""


def site_origin(comparison: Comparison) -> Origin:
    _, expected, path, picks = comparison
    name = derived_id(picks[0].id, "site", expected.site.id)
    time = round(picks[0].time - expected.p_travel_time_s, 3)
    arrivals = tuple([_arrival(each, expected, path, time) for each in picks])
    return Origin(name, time, expected.latitude, expected.longitude, expected.site.depth_km, arrivals)


def evidence_of(
    signal: Signal, motion: RayMotion, comparisons: list[Comparison], stop: int
) -> list[Evidence]:
    """Return the evidence for each of a signal's sites. A window is projected on all their rays at once."""
    axes = [(each.candidate.decision.ray or each.path).axis for each in comparisons]
    index_at, omegas_at = cache(signal.buffer.index), cache(partial(motion.omegas, last=stop, axes=axes))
    found = []
    for at, comparison in enumerate(comparisons):
        candidate, _, _, picks = comparison
        starts = candidate.decision.windows or (index_at(picks[0].time), index_at(picks[-1].time))
        across = omegas_at(starts[1])[at][1] if candidate.shear else None
        found.append(_evidence(signal, comparison, omegas_at(starts[0])[at][0], across))
    return found


def _evidence(signal: Signal, comparison: Comparison, along: float, across: float | None) -> Evidence:
    candidate, expected, path, picks = comparison
    decision, bearing, shear = candidate.decision, picks[0].bearing, picks[-1] if candidate.shear else None
    lg_s = expected.lg_delay_s if shear and shear.phase == "Lg" else None
    stretch = (lg_s or expected.s_delay_s) / max(expected.s_delay_s, 1e-3)
    evidence = Evidence(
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
        measured_delay_s=round(shear.time - picks[0].time, 2) if shear else None,
        shear_phase="Lg" if lg_s else "S",
        statistic=decision.statistic,
        value=decision.value,
        threshold=decision.threshold,
    )
    if decision.ray is None:
        return evidence
    windows_s = tuple(round((start - signal.index) / signal.buffer.rate_hz, 3) for start in decision.windows)
    return replace(evidence, windows_s=windows_s, ray_emergence_deg=round(decision.ray.emergence_deg, 1))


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
