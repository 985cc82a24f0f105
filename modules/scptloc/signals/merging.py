"""Merges all messages about one onset into a signal with one P pick, and one pick for each later phase."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from scpt.model.copying import replace
from scpt.model.events import Alert, Amplitude, Arrival, Pick, Stage, by_id
from scpt.model.versions import best_first
from scptloc.signals.bundles import PickBundle

SAME_LATER_ONSET_S = 2.5
"""Later phases rise out of the coda, so two picks of one differ more than those of a P."""

_FAMILIES = {"Sn": "S", "Sg": "S"}


@dataclass(frozen=True, slots=True)
class MergedSignal:
    """What the other modules measured of one signal. All its picks, amplitudes and alerts refer to `p`."""

    p: Pick
    later: tuple[Pick, ...] = ()
    amplitudes: tuple[Amplitude, ...] = ()
    alerts: tuple[Alert, ...] = ()
    absorbed: tuple[str, ...] = ()
    """The ids of the other P picks of the same onset."""

    @property
    def is_ready(self) -> bool:
        """Whether there is anything to add to the picker's own message."""
        return self.p.stage == Stage.FINAL or bool(self.alerts)

    def unwatched(self) -> "MergedSignal":
        """Return the signal without what the monitor added, as if no site were watched."""
        return MergedSignal(
            self.p,
            tuple(pick for pick in self.later if pick.stage != Stage.MONITORED),
            tuple(amplitude for amplitude in self.amplitudes if amplitude.author == self.p.author),
        )


def merge(same_onset: Sequence[PickBundle]) -> MergedSignal:
    """Make one signal of the bundles of one onset. scptazi's measurements override the monitor's."""
    p = min((bundle.p for bundle in same_onset if bundle.p), key=_precedence)
    picks = by_id(pick for bundle in same_onset for pick in bundle.picks.values())
    later = _one_for_each_phase(p, [pick for pick in picks.values() if pick.parent_id])
    # Of two alerts for one site the last is kept, so an active one is sorted after a withdrawn one.
    alerts = [alert for bundle in same_onset for alert in bundle.alerts.values()]
    alerts.sort(key=lambda alert: (not alert.withdrawn, alert.id))
    by_site = {alert.site_id: _repointed(alert, picks, p, later) for alert in alerts}
    amplitudes = _one_for_each_type(p, [each for bundle in same_onset for each in bundle.amplitudes.values()])
    absorbed = tuple(bundle.id for bundle in same_onset if bundle.id != p.id)
    return MergedSignal(p, later, amplitudes, best_first(by_site.values()), absorbed)


def _precedence(pick: Pick) -> tuple[bool, bool, bool, float, str]:
    final, monitored = pick.stage == Stage.FINAL, pick.stage == Stage.MONITORED
    return not final, monitored, pick.source_id is not None, pick.time, pick.id


def _one_for_each_phase(p: Pick, picks: list[Pick]) -> tuple[Pick, ...]:
    kept: dict[str, Pick] = {}
    for pick in sorted(picks, key=lambda one: (one.stage == Stage.MONITORED, one.parent_id != p.id, one.id)):
        if pick.stage != Stage.MONITORED or _same_arrival(pick.phase, pick.time, kept.values()) is None:
            own = pick if pick.parent_id == p.id else replace(pick, parent_id=p.id)
            kept.setdefault(_FAMILIES.get(pick.phase, pick.phase), own)
    return tuple(sorted(kept.values(), key=lambda pick: (pick.time, pick.id)))


def _same_arrival(phase: str, time: float, kept: Iterable[Pick]) -> Pick | None:
    """Return the kept pick of the same arrival, if there is one."""
    nearest, least_s = None, math.inf
    for pick in kept:
        if (pick.phase[:1] == "P") == (phase[:1] == "P") and abs(pick.time - time) < least_s:
            nearest, least_s = pick, abs(pick.time - time)
    return nearest if least_s <= SAME_LATER_ONSET_S else None


def _one_for_each_type(p: Pick, amplitudes: list[Amplitude]) -> tuple[Amplitude, ...]:
    kept: dict[str, Amplitude] = {}
    for amplitude in sorted(amplitudes, key=lambda a: (a.author != p.author, a.pick_id != p.id, a.id)):
        own = amplitude if amplitude.pick_id == p.id else replace(amplitude, pick_id=p.id)
        kept.setdefault(amplitude.type, own)
    return tuple(sorted(kept.values(), key=lambda amplitude: amplitude.id))


def _repointed(alert: Alert, picks: dict[str, Pick], p: Pick, later: Sequence[Pick]) -> Alert:
    """Point an alert's arrivals to the kept picks. One with no pick goes; the evidence keeps its delay."""
    first, *others = alert.origin.arrivals
    p_time = picks[first.pick_id].time
    arrivals = {p.id: _moved(first, p_time, p)}
    for arrival in others:
        time = picks[arrival.pick_id].time if arrival.pick_id in picks else None
        if arrival is others[-1] and alert.evidence.measured_delay_s is not None:
            time = p_time + alert.evidence.measured_delay_s  # scptazi's pick may have taken over its id
        if time is not None and (pick := _same_arrival(arrival.phase, time, later)):
            arrivals[pick.id] = _moved(arrival, time, pick)
    moved = tuple(arrivals.values())
    if moved == alert.origin.arrivals:
        return alert
    return replace(alert, origin=replace(alert.origin, arrivals=moved))


def _moved(arrival: Arrival, time: float, pick: Pick) -> Arrival:
    residual_s = arrival.time_residual_s
    if residual_s is not None:
        residual_s = round(residual_s + pick.time - time, 2)
    if residual_s == arrival.time_residual_s and pick.id == arrival.pick_id:
        return arrival
    return replace(arrival, pick_id=pick.id, time_residual_s=residual_s)
