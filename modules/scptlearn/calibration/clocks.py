"""Noticing a catalogue in local time. Among its many events, some would match other signals by chance."""

from collections.abc import Sequence

from scptlearn.calibration.known import Timetable

MOST_HOURS = 14
_FEWEST_MATCHES = 3
_TIMES_BETTER = 2


def hours_ahead(onsets: Sequence[float], timetable: Timetable) -> int | None:
    """Return the whole hours by which the catalogue is ahead of UTC, if that fits the onsets far better.

    The timetable must reach `MOST_HOURS` beyond the data at both ends.
    """
    matches = {
        hours: len({timetable.at(time + 3600 * hours) for time in onsets} - {None})
        for hours in range(-MOST_HOURS, MOST_HOURS + 1)
    }
    best = max(matches, key=matches.__getitem__)
    return best if matches[best] >= _FEWEST_MATCHES and matches[best] > _TIMES_BETTER * matches[0] else None
