"""Says which sites are not being watched and why, and when they are again."""

from collections import defaultdict
from collections.abc import Mapping

from scptdesk.incidents.announcement import Announcement
from scptdesk.language.times import duration, utc_and_local
from scptdesk.language.translation import _, ngettext
from scptdesk.wording.disk import disk_details, disk_headline
from scptdesk.wording.stored_texts import translated

_MAX_REASONS = _MAX_NAMED = 3
_MAX_LISTED = 30


def announcement_headline(announcement: Announcement) -> str:
    if announcement.since:
        return disk_headline(announcement)
    names = [site.name for site in announcement.sites]
    sites = ", ".join(names)
    if len(names) > _MAX_NAMED:
        sites = ngettext("%(num)d site", "%(num)d sites", len(names))
    if announcement.kind == "no-data":
        return _("No station can see %(sites)s. An event there would be missed.", sites=sites)
    span = duration(announcement.time - min(site.since for site in announcement.sites))
    return _("The watch is back for %(sites)s, after %(span)s without data.", sites=sites, span=span)


def announcement_details(announcement: Announcement) -> list[str]:
    """Return the sentences that follow the headline in a message."""
    if announcement.since:
        return disk_details(announcement)
    since = utc_and_local(min(site.since for site in announcement.sites))
    sentences = [_("Without data from %(time)s.", time=since)]
    if announcement.faults:
        sentences.append(f"{why_no_data({each.station: each.reason for each in announcement.faults})}.")
    if len(announcement.sites) > _MAX_NAMED:
        names = [site.name for site in announcement.sites[:_MAX_LISTED]]
        more = ["…"] if len(announcement.sites) > _MAX_LISTED else []
        sentences.append(_("Sites: %(sites)s.", sites="; ".join(names + more)))
    return sentences


def why_no_data(reasons: Mapping[str, str | None]) -> str:
    """Join the stations that have the same reason for giving no data. The keys are the stations."""
    sharing = defaultdict(list)
    for station, reason in reasons.items():
        if reason:
            sharing[reason].append(station)
    named = [f"{_stations(codes)}: {translated(reason)}" for reason, codes in sharing.items()]
    return "; ".join(named[:_MAX_REASONS]) or translated("no known station file lists it")


def _stations(codes: list[str]) -> str:
    if len(codes) <= _MAX_NAMED:
        return ", ".join(codes)
    return ngettext("%(num)d station", "%(num)d stations", len(codes))
