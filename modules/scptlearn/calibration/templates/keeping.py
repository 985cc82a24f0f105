"""Chooses which events to keep as templates, and brings a folder up to date."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from scpt.analysis.templates.library import MAX_TEMPLATES
from scpt.config.templates import Template, file_name, list_folder, read_template, write_template
from scpt.earth.geodesy import apart_km
from scpt.model.errors import SettingsError
from scpt.model.events import PastEvent
from scpt.model.sensors import SensorId
from scptlearn.calibration.templates.cutting import relabelled

MAX_NEARBY, NEARBY_KM = 30, 10.0
"""So many templates are kept of events within this distance of each other."""

_CLEAR_SNR = 5.0  # of P; from here on a later event is better than a stronger one, as a quarry's face moves
_log = logging.getLogger(__name__)


class Offer(NamedTuple):
    """An event that could become a template."""

    event: PastEvent
    snr: float
    cut: Callable[[], Template | None]


def offer_of(template: Template) -> Offer:
    return Offer(template.event, template.snr, lambda: template)


def stored(folder: Path, by_person: bool, sensor: SensorId | None = None) -> list[Template]:
    """Return the templates of one kind. One that cannot be read is left as it is."""
    templates = []
    for file in list_folder(folder).of(sensor, by_person):
        try:
            templates.append(read_template(folder / file.name))
        except SettingsError as error:
            _log.warning("a template is not used: %s", error)
    return templates


def chosen(offers: Sequence[Offer], held: Sequence[Template]) -> list[Template]:
    """Return the best templates of each source area, in order of time.

    The areas take turns, so that no swarm pushes out a quiet source. An offer that is `held` needs no data.
    """
    by_time = {each.event.time: each for each in held}
    ranked: list[tuple[int, Template]] = []
    for event, _, cut in sorted(offers, key=lambda one: (-min(one.snr, _CLEAR_SNR), -one.event.time)):
        rank = sum(apart_km(*event.place, *other.event.place) <= NEARBY_KM for _, other in ranked)
        is_full = sum(other <= rank for other, _ in ranked) >= MAX_TEMPLATES
        if rank < MAX_NEARBY and not is_full and (template := by_time.get(event.time) or cut()):
            ranked.append((rank, relabelled(template, event)))
    best = sorted(ranked, key=lambda each: each[0])[:MAX_TEMPLATES]
    return sorted((template for _, template in best), key=lambda each: each.event.time)


def store(folder: Path, held: Sequence[Template], wanted: Sequence[Template]) -> None:
    """Write what is new or has changed, and then delete what is no longer wanted."""
    for template in wanted:
        if not any(template is each for each in held):
            write_template(folder, template)
    for name in {file_name(each) for each in held} - {file_name(each) for each in wanted}:
        (folder / name).unlink(missing_ok=True)
