"""Gives a source the type of the past events whose waveforms it closely matches."""

from collections.abc import Sequence

from scpt.model.events import Origin, Pick
from scpt.model.times import iso
from scptloc.origins.source_type import LARGEST_EXPLOSION_ML, SourceType


def with_template_type(measured: SourceType, picks: Sequence[Pick], origin: Origin) -> SourceType:
    """An explosion amid past earthquakes shares their path, so a template never overrules a sign of one."""
    matches = [pick.match for pick in picks if pick.match and pick.match.type != "undecided"]
    if len({match.type for match in matches}) != 1:
        return measured
    match = max(matches, key=lambda one: one.significance)
    if match.type == "earthquake" and measured.type == "explosion":
        return measured
    if match.type == "explosion" and any(each.value >= LARGEST_EXPLOSION_ML for each in origin.magnitudes):
        return measured
    return SourceType(
        match.type, f"its waveform closely matches the {match.type} of {iso(match.template.time)[:10]}"
    )
