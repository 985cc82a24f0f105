"""Finds the groups of similar waveforms among one sensor's signals, and lays them out for a plot."""

from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.filter_bank import HIGHEST_CORNER, design, filtered
from scpt.analysis.templates.library import length_s
from scpt.analysis.templates.matching import REACH_S, threshold_for
from scpt.config.templates import Template
from scpt.earth.geodesy import angle_difference, circular_mean, wrap
from scpt.model.events import PastEvent
from scpt.model.ids import id_safe, time_stamp
from scpt.model.sensors import Coordinates
from scpt.numerics.arrays import Floats
from scptdesk.incidents.proposal import FORMAT, Member, Proposal, Traces
from scptlearn.calibration.templates.validation import cross_significances

MIN_MEMBERS = 3
_SHARE_ALIKE = 1 / 3  # so many of a group must be alike, for a signal or another group to join it
_SAME_DELAY_S, _SAME_DELAY = 0.5, 0.05  # the S−P of two parts of one source differ by no more
_SHOWN = 8
_BAND_HZ = 2.0, 8.0
_PLOT_RATE_HZ = 40.0


def groups_of(templates: Sequence[Template]) -> list[list[int]]:
    """Return the rows of each group. One whose signals are partly like an earlier one's joins that."""
    significances = cross_significances(templates)
    significances = np.minimum(significances, significances.T)
    delays_s = np.array([each.event.s_delay_s for each in templates])
    pairs = len(templates) * (len(templates) - 1) // 2
    groups: list[tuple[list[int], list[int]]] = []
    for rows in _cores(significances, threshold_for(pairs)):
        for core, members in groups:
            delay_s = np.median(delays_s[core])
            is_as_far = abs(np.median(delays_s[rows]) - delay_s) <= _SAME_DELAY_S + _SAME_DELAY * delay_s
            linked = significances[rows][:, core].max(1) >= threshold_for(len(core))
            if is_as_far and linked.mean() >= _SHARE_ALIKE:
                members += rows
                break
        else:
            groups.append((rows, list(rows)))
    return [members for _, members in groups]


def _cores(significances: Floats, threshold: float) -> Iterator[list[int]]:
    """Yield the signals around the one that is like most others, and so on. So no swarm is chained."""
    alike = significances >= threshold
    while True:
        counts, strengths = alike.sum(1), np.where(alike, significances, 0).sum(1)
        centre = int(np.lexsort((strengths, counts))[-1])
        if counts[centre] < MIN_MEMBERS - 1:
            return
        core = [centre, *np.flatnonzero(alike[centre]).tolist()]
        near = np.flatnonzero(alike[:, core].sum(1) >= max(_SHARE_ALIKE * len(core), 2)).tolist()
        rows = list(dict.fromkeys([*core, *near]))
        alike[rows], alike[:, rows] = False, False
        yield rows


def proposal_of(group: Sequence[Template], station: Coordinates | None) -> Proposal:
    events, sensor = [each.event for each in group], group[0].sensor
    mean_deg = circular_mean(each.backazimuth_deg for each in events)
    aside_deg = median(angle_difference(each.backazimuth_deg, mean_deg) for each in events)
    place = PastEvent(
        events[0].time,
        round(median(each.s_delay_s for each in events), 1),
        wrap(round(mean_deg + aside_deg, 1)),
        round(median(each.distance_km for each in events), 1),
        median(each.depth_km for each in events),
        max(median(each.spread_km for each in events), 1.0),
    )
    site_id = id_safe(f"{sensor.station.lower()}-{time_stamp(min(each.time for each in events))[:15]}")
    members = (Member(each.pick_id, each.event.time, each.event.magnitude, each.snr) for each in group)
    return Proposal(FORMAT, site_id, sensor, station, place, tuple(members))


def traces_of(proposal: Proposal, group: Sequence[Template]) -> Traces:
    """Return the verticals of the clearest signals in order of time, each moved to fit the first."""
    rate_hz, by_pick = group[0].rate_hz, {each.pick_id: each for each in group}
    high_hz = min(_BAND_HZ[1], HIGHEST_CORNER * rate_hz)
    band = min(_BAND_HZ[0], high_hz / 2), high_hz
    times_s = np.arange(-REACH_S, length_s(proposal.place.s_delay_s), 1 / _PLOT_RATE_HZ)
    reach = round(REACH_S * _PLOT_RATE_HZ)
    shown = [by_pick[each.pick_id] for each in proposal.clearest[:_SHOWN]]
    model, rows = _sampled(shown[0], band, times_s), []
    for template in sorted(shown, key=lambda each: each.event.time):
        wider = np.pad(_sampled(template, band, times_s), ((0, 0), (reach, reach)))
        lag = int(np.sum(list(map(np.correlate, wider, model)), axis=0).argmax())
        vertical = wider[0, lag : lag + len(times_s)]
        rows.append((template.event.time, vertical / (abs(vertical).max() or 1)))
    return Traces(-REACH_S, 1 / _PLOT_RATE_HZ, band, rows)


def _sampled(template: Template, band: tuple[float, float], times_s: Floats) -> NDArray[np.float64]:
    motion = filtered(template.motion, design((band,), template.rate_hz)[0])
    own_s = template.start - template.event.time + np.arange(motion.shape[1]) / template.rate_hz
    return np.array([np.interp(times_s, own_s, row, 0, 0) for row in motion])
