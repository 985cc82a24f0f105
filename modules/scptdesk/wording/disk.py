"""Says that the disk is full, what that means for the watch, and when it is over."""

from scptdesk.incidents.announcement import Announcement
from scptdesk.language.times import duration, utc_and_local
from scptdesk.language.translation import _


def disk_headline(announcement: Announcement) -> str:
    if announcement.kind == "disk-full":
        return _("The disk of the seismic watch is full, and nothing is being stored.")
    span = duration(announcement.time - (announcement.since or announcement.time))
    if any(announcement.dropped):
        return _(
            "The disk has room again, after %(span)s. Not everything from that time could be kept.", span=span
        )
    return _(
        "The disk has room again, after %(span)s. The results from that time have been stored.", span=span
    )


def disk_details(announcement: Announcement) -> list[str]:
    sentences = [_("Full from %(time)s.", time=utc_and_local(announcement.since or announcement.time))]
    if announcement.kind == "disk-full":
        sentences.append(_("As long as scpt runs, it goes on detecting events and sending messages."))
        sentences.append(_("Make room on the disk. scpt then catches up by itself, so do not restart it."))
    if any(announcement.dropped):
        counts = announcement.dropped._asdict()
        text = _(
            "Dropped: waveforms, %(waveforms)d; lone signals, %(signals)d; incidents, %(incidents)d.",
            **counts,
        )
        sentences.append(text)
    return sentences
