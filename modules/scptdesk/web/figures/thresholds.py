"""A site's detection threshold over the past days."""

import math

from scptdesk.database.levels import STEP_S
from scptdesk.database.thresholds import Course
from scptdesk.language.translation import _
from scptdesk.web.figures.parts import BLUE, Figure, axis, figure, line, panel

_MIN_SPAN_S = 6 * 3600
_MARGIN = 0.5  # units of magnitude, so that the usual small changes look small


def threshold_course(course: Course, now: float) -> Figure:
    """Draw each step as a level stretch. The line breaks where nothing was watched, and ends at `now`."""
    times: list[float] = []
    magnitudes: list[float] = []
    for time, magnitude in zip(course.times, course.magnitudes, strict=True):
        if times and time > times[-1]:
            times.append(time)
            magnitudes.append(math.nan)
        times += time, min(time + STEP_S, math.ceil(now))
        magnitudes += magnitude, magnitude
    steps = line([], magnitudes, BLUE, 1.6) | {"x": times}  # Times need more digits than `packed` keeps.
    x = axis(min(course.times[0], now - _MIN_SPAN_S), now, "UTC", dates=True)
    y = axis(min(course.magnitudes) - _MARGIN, max(course.magnitudes) + _MARGIN, _("magnitude ML"))
    return figure([panel(x, y, [steps])])
