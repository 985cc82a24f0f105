"""Reads other authors' picks and amplitudes from SeisComP's objects."""

from dataclasses import replace
from typing import Literal

from scpt.formats.quakeml.nodes import Node
from scpt.formats.quakeml.reader import pick_of
from scpt.formats.seiscomp.records import OWN_PREFIX, WOOD_ANDERSON_MM_PER_NM
from scpt.model.events import Amplitude, Event, Pick
from scpt.model.ids import id_safe

FIRST_ARRIVALS = ("P", "p", "Pn", "Pg", "Pb", "P1", "Pdiff", "Pdif", "PKP", "PKPdf", "PKIKP")
"""A pick with no phase hint counts as P too, as it does for SeisComP."""

_AMPLITUDES: dict[tuple[str, str], tuple[Literal["snr", "mb", "ML"], Literal["", "nm"], float]] = {
    # SeisComP's type and unit, to ours and the factor between them
    ("snr", ""): ("snr", "", 1.0),
    ("mb", ""): ("mb", "nm", 1.0),
    ("mb", "nm"): ("mb", "nm", 1.0),
    ("ML", ""): ("ML", "nm", 1 / float(WOOD_ANDERSON_MM_PER_NM)),
    ("ML", "mm"): ("ML", "nm", 1 / float(WOOD_ANDERSON_MM_PER_NM)),
}


def event_of(pick: Pick) -> Event:
    return Event(f"{OWN_PREFIX}{id_safe(pick.id)}.event", pick.author, (pick,))


def first_arrival(node: Node, arrival_phase: str = "") -> Pick | None:
    """Return another author's pick if it is a P that has not been rejected."""
    phase = node.text("phaseHint") or arrival_phase or "P"
    if phase not in FIRST_ARRIVALS or node.text("evaluationStatus") == "rejected":
        return None
    pick = replace(pick_of(node), phase=phase)
    bounds = [node.number(f"time/{side}Uncertainty") for side in ("lower", "upper")]
    if pick.time_sigma_s is None and (given := [bound for bound in bounds if bound is not None]):
        pick = replace(pick, time_sigma_s=sum(given) / len(given))
    return pick


def with_amplitude(event: Event, node: Node) -> Event | None:
    """Return a pick's event with an amplitude, if that is of a type that we know."""
    known, value = _AMPLITUDES.get((node.text("type"), node.text("unit"))), node.number("amplitude/value")
    if known is None or value is None:
        return None
    pick, (kind, unit, factor) = event.picks[0], known
    time = node.time("timeWindow/reference") if node.text("timeWindow/reference") else pick.time
    author = node.text("creationInfo/author")
    fields = node.id, pick.id, pick.sensor, pick.channel, kind, value * factor, unit, time, author
    amplitude = Amplitude(*fields, period_s=node.number("period/value"), snr=node.number("snr"))
    others = tuple(other for other in event.amplitudes if other.type != kind)
    return replace(event, amplitudes=(*others, amplitude))
