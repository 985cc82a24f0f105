"""Gives a source the type of the past events whose waveforms it closely matches."""

from collections.abc import Sequence

from scpt.model.events import Origin, Pick
from scpt.model.times import iso
from scptloc.origins.source_type import LARGEST_EXPLOSION_ML, SourceType

_DEEP_KM = 50.0  # no error of a crustal source's depth reaches this


def with_template_type(measured: SourceType, picks: Sequence[Pick], origin: Origin) -> SourceType:
    """An explosion amid past earthquakes shares their path, so a sign of one leaves the type undecided."""
    matches = [pick.match for pick in picks if pick.match and pick.match.type != "undecided"]
    if len({match.type for match in matches}) != 1:
        return measured
    match = max(matches, key=lambda one: one.significance)
    date = iso(match.template.time)[:10]
    if match.type == "earthquake":
        evidence = f"its waveform closely matches the earthquake of {date}"
        if measured.type == "explosion":
            return SourceType("undecided", f"{measured.evidence}; {evidence}")
        return SourceType("earthquake", evidence)
    is_large = any(each.value >= LARGEST_EXPLOSION_ML for each in origin.magnitudes)
    if is_large or origin.depth_km >= _DEEP_KM:
        return measured
    return SourceType("explosion", f"its waveform closely matches the explosion of {date}")
