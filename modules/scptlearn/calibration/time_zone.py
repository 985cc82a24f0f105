"""Notices a catalogue in local time. Among its many events, some would match other signals by chance."""

from collections.abc import Sequence

from scpt.analysis.detection.thresholds import ONCE_A_DAY
from scpt.config.settings import StationSettings
from scpt.formats.catalogue import CatalogueEvent
from scpt.model.sensors import Coordinates
from scptlearn.calibration.known_events import KnownEvents, during, seen_from
from scptlearn.calibration.replay import Replay

_MAX_HOURS = 14
_MIN_MATCHES, _TIMES_BETTER = 3, 2  # a shift must match so many onsets, and so many times more than UTC does


def hours_ahead(
    catalogue: Sequence[CatalogueEvent], station: Coordinates, settings: StationSettings, replay: Replay
) -> int | None:
    """Return the whole hours by which the catalogue is ahead of UTC, if that fits the onsets far better."""
    onsets = [time for time, score in replay.triggers if score >= ONCE_A_DAY]
    if not onsets:
        return None
    around = during(catalogue, min(onsets) - 3600 * _MAX_HOURS, max(onsets) + 3600 * _MAX_HOURS)
    known_events = KnownEvents(filter(None, (seen_from(station, one, settings) for one in around)))
    matches = {
        hours: len({known_events.at(time + 3600 * hours) for time in onsets} - {None})
        for hours in range(-_MAX_HOURS, _MAX_HOURS + 1)
    }
    best = max(matches, key=matches.__getitem__)
    return best if matches[best] >= _MIN_MATCHES and matches[best] > _TIMES_BETTER * matches[0] else None
