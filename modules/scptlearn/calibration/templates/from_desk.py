"""Keeps the templates of the events that people have confirmed or reviewed on the desk."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

from scpt.analysis.templates.library import length_s
from scpt.analysis.templates.matching import SAME_EVENT_S
from scpt.config.settings import Configuration, StationSettings
from scpt.config.templates import Template
from scpt.model.events import PastEvent
from scpt.model.sensors import SensorId
from scptlearn.calibration.confirmed import ConfirmedAlerts, Lesson, lessons_of
from scptlearn.calibration.known_events import KnownEvent
from scptlearn.calibration.templates.cutting import cut, past_event
from scptlearn.calibration.templates.keeping import Offer, chosen, offer_of, store, stored

_MAX_SPREAD = 0.3  # of the distance


def keep_taught(
    database: ConfirmedAlerts, configuration: Configuration, dry_run: bool = False
) -> dict[SensorId, int]:
    """Bring the desk's templates up to date with a database, and count them. It takes a station file."""
    lessons: dict[SensorId, list[Lesson]] = defaultdict(list)
    for lesson in lessons_of(database, configuration):
        lessons[lesson.pick.sensor].append(lesson)
    counts, failures = {}, []
    for station, settings in configuration.stations.items():
        if settings.templates is None:
            continue
        folder = settings.templates.path
        held = stored(folder, by_person=True)
        for sensor in {*(each.sensor for each in held), *(each for each in lessons if each[:2] == station)}:
            own = [each for each in held if each.sensor == sensor]
            try:
                counts[sensor] = _keep(database, lessons[sensor], own, settings, None if dry_run else folder)
            except OSError as error:  # the other stations' folders may be writable
                failures.append(error)
    if failures:
        raise failures[0]
    return counts


def _keep(
    database: ConfirmedAlerts,
    lessons: list[Lesson],
    held: list[Template],
    settings: StationSettings,
    folder: Path | None,
) -> int:
    """A template goes with a verdict that is taken back, but stays if its event is another database's."""
    offers = []
    for lesson in lessons:
        if lesson.known and _is_worth_keeping(lesson.known):
            event = past_event(lesson.pick, lesson.known, settings)
            event = replace(event, magnitude=lesson.magnitude, by_person=True)
            offers.append(Offer(event, lesson.pick.snr or 0.0, partial(_cut, database, lesson, event, held)))
    standing = {lesson.pick.id for lesson in lessons}
    for template in held:
        is_renewed = any(abs(offer.event.time - template.event.time) <= SAME_EVENT_S for offer in offers)
        if not is_renewed and (template.pick_id in standing or not database.event_waveform(template.pick_id)):
            offers.append(offer_of(template))
    wanted = chosen(offers, [each for each in held if _is_whole(each)])
    if folder:
        store(folder, held, wanted)
    return len(wanted)


def _is_worth_keeping(known: KnownEvent) -> bool:
    """A review whose direction is a guess would hand that guess on to every event that is like it."""
    return known.site_id is not None or (known.spread_km or 0.0) <= _MAX_SPREAD * known.distance_km


def _is_whole(template: Template) -> bool:
    """An event that is confirmed at once may not have its Lg stored yet."""
    return template.end >= template.event.time + length_s(template.event.s_delay_s)


def _cut(
    database: ConfirmedAlerts, lesson: Lesson, event: PastEvent, held: list[Template]
) -> Template | None:
    """Cut the template from the database, unless the one that is held is as long."""
    pick, waveform = lesson.pick, database.event_waveform(lesson.pick.id)
    new = cut([waveform.block(pick.sensor, pick.station)], event, pick) if waveform else None
    both = (*(each for each in held if each.event.time == event.time), *filter(None, [new]))
    return max(both, key=lambda each: each.end, default=None)
