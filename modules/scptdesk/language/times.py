"""Writes times in UTC and in the reader's zone, and durations in the reader's language."""

from datetime import UTC, datetime

from scptdesk.language.translation import _, current_locale, ngettext


def utc(time: float) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}"


def clock(time: float) -> str:
    """Write the UTC time of day, to a hundredth of a second."""
    return f"{datetime.fromtimestamp(round(time, 2), UTC):%H:%M:%S.%f}"[:-4]


def local(time: float) -> str:
    """Write the local time with its zone, and its date if that is not UTC's. It is empty where it is UTC."""
    in_utc = datetime.fromtimestamp(time, UTC)
    here = in_utc.astimezone(current_locale().zone)
    if not here.utcoffset():
        return ""
    date = "" if here.date() == in_utc.date() else f"{here:%Y-%m-%d} "
    zone = here.tzname() or ""
    return f"{date}{here:%H:%M:%S} {'UTC' if zone.startswith(('+', '-')) else ''}{zone}"


def utc_and_local(time: float) -> str:
    here = local(time)
    return f"{utc(time)} UTC ({here})" if here else f"{utc(time)} UTC"


def duration(seconds: float) -> str:
    """Round a duration to the largest unit of which it is at least two."""
    if abs(seconds) >= 2 * 31_557_600:
        return ngettext("%(num)d year", "%(num)d years", round(seconds / 31_557_600))
    if abs(seconds) >= 2 * 86_400:
        return ngettext("%(num)d day", "%(num)d days", round(seconds / 86_400))
    if abs(seconds) >= 2 * 3600:
        return _("%(num)d h", num=round(seconds / 3600))
    if abs(seconds) >= 2 * 60:
        return _("%(num)d min", num=round(seconds / 60))
    return _("%(num)d s", num=round(seconds))
