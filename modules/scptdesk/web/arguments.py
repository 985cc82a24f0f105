"""Reads numbers, times and sensors from a request. A bad one is refused with the name of its field."""

from flask import abort, request

from scpt.model.sensors import SensorId
from scpt.parsing.numbers import parse_number
from scpt.parsing.times import parse_option_time
from scptdesk.language.translation import _

LATEST_TIME = 7e9
"""Times are taken from 1970 until about 2190."""


def text(name: str) -> str | None:
    return request.values.get(name, "").strip() or None


def real(name: str, label: str, low: float, high: float) -> float | None:
    if (given := text(name)) is None:
        return None
    try:
        return parse_number(given, low, high)
    except ValueError:
        abort(400, _("%(field)s must be a number from %(low)g to %(high)g.", field=label, low=low, high=high))


def moment(name: str) -> float | None:
    """Read a time in UTC, or in seconds since 1970."""
    if (given := text(name)) is None:
        return None
    try:
        is_count = given.replace(".", "", 1).isdecimal() and len(given.partition(".")[0]) > 8
        time = float(given) if is_count else parse_option_time(given)
    except ValueError:
        time = -1.0
    if not 0 <= time < LATEST_TIME:
        abort(
            400, _("“%(text)s” is not a time. Write it as in 2024-03-01 12:30:00, in UTC.", text=given[:40])
        )
    return time


def sensor_of(name: str) -> SensorId:
    if len(codes := name.split(".")) != len(SensorId._fields) or len(name) > 64:
        abort(400, _("Name a sensor as NET.STA.LOC.BAND, as in UA.MALN..HH."))
    return SensorId(*codes)
