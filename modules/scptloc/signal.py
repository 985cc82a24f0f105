"""One signal at one sensor: one P pick, one pick for each later phase, and references that hold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from scpt.model.events import Alert, Amplitude, Arrival, Pick, Stage, by_id
from scpt.model.versions import best_first
from scptloc.parts import Part

SAME_LATER_ONSET_S = 2.5
"""Later phases rise out of the coda, so two picks of one differ more than those of a P."""

_FAMILIES = {"Sn": "S", "Sg": "S"}


@dataclass(frozen=True, slots=True)
class Signal:
    p: Pick
    later: tuple[Pick, ...] = ()
    amplitudes: tuple[Amplitude, ...] = ()
    alerts: tuple[Alert, ...] = ()
    absorbed: tuple[str, ...] = ()
    """The other P picks of the same onset."""

    @property
    def is_ready(self) -> bool:
        """Whether there is anything to add to what the picker said."""
        return self.p.stage == Stage.FINAL or bool(self.alerts)

    def blind(self) -> "Signal":
        """Return what there would be if no site were watched."""
        return Signal(
            self.p,
            tuple(pick for pick in self.later if pick.stage != Stage.MONITORED),
            tuple(amplitude for amplitude in self.amplitudes if amplitude.author == self.p.author),
        )


def merge(twins: Sequence[Part]) -> Signal:
    """Make one signal of the parts of one onset. What scptazi measured stands before the monitor's."""
    p = min((part.p for part in twins if part.p), key=_precedence)
    picks = by_id(pick for part in twins for pick in part.picks.values())
    later = _one_for_each_phase(p, [pick for pick in picks.values() if pick.parent_id])
    # Of two twins' alerts for one site the last is kept, so one that stands is sorted after a withdrawn one.
    alerts = [alert for part in twins for alert in part.alerts.values()]
    alerts.sort(key=lambda alert: (not alert.withdrawn, alert.id))
    by_site = {alert.site_id: _repointed(alert, picks, p, later) for alert in alerts}
    return Signal(
        p,
        later,
        _one_for_each_type(p, [amplitude for part in twins for amplitude in part.amplitudes.values()]),
        best_first(by_site.values()),
        tuple(part.id for part in twins if part.id != p.id),
    )


def _precedence(pick: Pick) -> tuple[bool, bool, bool, float, str]:
    final, monitored = pick.stage == Stage.FINAL, pick.stage == Stage.MONITORED
    return not final, monitored, pick.source_id is not None, pick.time, pick.id


def _one_for_each_phase(p: Pick, picks: list[Pick]) -> tuple[Pick, ...]:
    kept: dict[str, Pick] = {}
    for pick in sorted(
        picks, key=lambda pick: (pick.stage == Stage.MONITORED, pick.parent_id != p.id, pick.id)
    ):
        if pick.stage != Stage.MONITORED or _stand_in(pick.phase, pick.time, kept.values()) is None:
            own = pick if pick.parent_id == p.id else replace(pick, parent_id=p.id)
            kept.setdefault(_FAMILIES.get(pick.phase, pick.phase), own)
    return tuple(sorted(kept.values(), key=lambda pick: (pick.time, pick.id)))


def _stand_in(phase: str, time: float, kept: Iterable[Pick]) -> Pick | None:
    """Return the kept pick of the same arrival, if there is one."""
    same_wave = (pick for pick in kept if (pick.phase[:1] == "P") == (phase[:1] == "P"))
    nearest = min(same_wave, key=lambda pick: abs(pick.time - time), default=None)
    return nearest if nearest and abs(nearest.time - time) <= SAME_LATER_ONSET_S else None


def _one_for_each_type(p: Pick, amplitudes: list[Amplitude]) -> tuple[Amplitude, ...]:
    kept: dict[str, Amplitude] = {}
    for amplitude in sorted(amplitudes, key=lambda a: (a.author != p.author, a.pick_id != p.id, a.id)):
        kept.setdefault(
            amplitude.type, amplitude if amplitude.pick_id == p.id else replace(amplitude, pick_id=p.id)
        )
    return tuple(sorted(kept.values(), key=lambda amplitude: amplitude.id))


def _repointed(alert: Alert, picks: dict[str, Pick], p: Pick, later: Sequence[Pick]) -> Alert:
    """Name the picks that were kept. An arrival that has none goes; the evidence still holds its delay."""
    first, *others = alert.origin.arrivals
    p_time = picks[first.pick_id].time
    arrivals = {p.id: _moved(first, p_time, p)}
    for arrival in others:
        time = picks[arrival.pick_id].time if arrival.pick_id in picks else None
        if arrival is others[-1] and alert.evidence.measured_delay_s is not None:
            time = p_time + alert.evidence.measured_delay_s  # scptazi's pick may have taken over its id
        if time is not None and (pick := _stand_in(arrival.phase, time, later)):
            arrivals[pick.id] = _moved(arrival, time, pick)
    return replace(alert, origin=replace(alert.origin, arrivals=tuple(arrivals.values())))


def _moved(arrival: Arrival, time: float, pick: Pick) -> Arrival:
    if arrival.time_residual_s is not None:
        arrival = replace(arrival, time_residual_s=round(arrival.time_residual_s + pick.time - time, 2))
    return replace(arrival, pick_id=pick.id)
