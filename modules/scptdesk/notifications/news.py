"""Decides what to tell one recipient of one incident, and when. It reads neither the database nor a clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from scpt.model.events import GRADES, Grade
from scptdesk.incidents.model import Incident
from scptdesk.incidents.summary import Change, Summary, changes_between, summary_of
from scptdesk.notifications.cap import PAST_S
from scptdesk.notifications.recipients import Recipient

SETTLE_S = 15.0
MAX_SETTLE_S = 120.0
"""A change that is not urgent must last this long. The time doubles with each message that has waited so."""
LATE_S = 600.0
REPLAY_S = 300.0
"""A source's data ends within `LATE_S` of its first message. Later changes mostly come from a replay, which
goes through the same stages again. They must last for `REPLAY_S`, by when a replay is back where it was."""
_RECHECK_S = 1.0
"""An event that parts looks like a replay until its other half comes, which changes only another incident."""
MAGNITUDE_WAIT_S = 60.0
"""A recipient with a magnitude limit waits this long for a magnitude, and is then told without one.
The message on a routine event waits as long, for the final one."""

Kind = Literal["first", "update", "cancellation", "reminder"]
_VERDICTS: set[Change] = {"confirmed", "reopened", "dismissed"}


@dataclass(frozen=True, slots=True)
class Earlier:
    """A message to this recipient about this incident, or about one that was merged into it."""

    summary: Summary
    number: int
    incident: int
    id: str
    kind: Kind
    created: float
    time: float
    fate: Literal["told", "waiting", "failed"]
    """`told` includes what is being sent or may have arrived. The others have certainly not arrived."""
    was_held: bool
    is_continued: bool
    """The recipient has been told that this message's incident is part of another."""


@dataclass(frozen=True, slots=True)
class News:
    kind: Kind
    summary: Summary
    changes: tuple[Change, ...] = ()
    before: Summary | None = None
    merged: tuple[int, ...] = ()
    """The numbers under which the recipient last heard of this source, apart from its present one."""
    is_urgent: bool = True

    def repeats(self, message: Earlier) -> bool:
        return message.kind == self.kind and not changes_between(message.summary, self.summary)


class Hold(NamedTuple):
    kind: Kind
    since: float


class Decision(NamedTuple):
    news: News | None = None
    """What to send now."""
    hold: Hold | None = None
    due: float = math.inf
    """When to decide again, even if the incident does not change."""


def decide(
    incident: Incident,
    recipient: Recipient,
    earlier: Sequence[Earlier],
    hold: Hold | None,
    now: float,
    may_hold: bool,
    is_replayed: bool,
) -> Decision:
    """`earlier` has the oldest first, and `hold` is the last decision's.

    An incident that `is_replayed` has gone back to an early stage, so only a verdict on it is urgent.
    """
    told = [message for message in earlier if message.fate == "told"]
    if not told and not is_routed(incident, recipient):
        return Decision()
    summary = summary_of(incident, recipient.sites)
    is_sized = recipient.min_magnitude is None or _reaches(incident, recipient.min_magnitude)
    latest = News("first", summary, is_urgent=is_sized and not incident.is_routine)
    if told:
        latest = _since(told, incident.number, summary, is_replayed)
    has_failed = bool(earlier) and earlier[-1].fate == "failed" and latest.repeats(earlier[-1])
    is_news = bool(latest.changes if told else not recipient.only_reminders) and not has_failed

    due = _reminder_time(incident, recipient, earlier)
    if due <= now:
        due = now + (recipient.remind_after_s or 0.0)
        if told or not is_news:
            return Decision(replace(latest, kind="reminder", is_urgent=True), due=due)
    if not is_news:
        return Decision(due=due)
    if may_hold and not latest.is_urgent and all(message.fate != "waiting" for message in earlier):
        hold = hold if hold and hold.kind == latest.kind else Hold(latest.kind, now)
        if (until := hold.since + _wait_s(told, hold, is_replayed)) > now:
            return Decision(None, hold, min(until, due, now + _RECHECK_S if is_replayed else math.inf))
    return Decision(latest, due=due)


def is_routed(incident: Incident, recipient: Recipient) -> bool:
    """Tell whether an incident is for a recipient. An officer's confirmation counts above any grade."""
    found, limit = incident.assessment, recipient.min_magnitude
    is_measured = found.magnitude is not None and found.minimum_magnitude is None
    if limit is not None and is_measured and not _reaches(incident, limit):
        return False
    unwanted = () if recipient.routine else incident.quiet_sites
    own = [
        s for s in found.sites if s.id not in unwanted and (not recipient.sites or s.id in recipient.sites)
    ]
    if incident.status == "confirmed":
        return any(site.id == incident.confirmed_site_id for site in own)
    is_graded = any(_rank(site.grade) >= _rank(recipient.min_grade) for site in own)
    return incident.status in ("open", "routine") and is_graded


def _wait_s(told: Sequence[Earlier], hold: Hold, is_replayed: bool) -> float:
    if not told:
        return MAGNITUDE_WAIT_S
    if is_replayed or hold.since - told[0].created > LATE_S:
        return REPLAY_S
    return min(SETTLE_S * 2 ** min(sum(message.was_held for message in told), 10), MAX_SETTLE_S)


def _reaches(incident: Incident, magnitude: float) -> bool:
    """Compare the magnitude as people read it, so that an event shown as 3.0 passes a limit of 3."""
    size = incident.assessment.size
    return size is not None and max(size, round(size, 1)) >= magnitude


def _since(told: Sequence[Earlier], number: int, summary: Summary, is_replayed: bool) -> News:
    """Compare an incident with what the recipient believes, which after a merger may be several things."""
    last = {message.incident: message for message in told}
    beliefs = [each for each in last.values() if each.incident == number or not each.is_continued]
    beliefs = beliefs or [told[-1]]
    standing = [message for message in beliefs if not message.summary.is_cancelled]
    before = max(standing or beliefs, key=lambda message: message.number).summary
    changes = changes_between(before, summary)
    if len(standing) > 1:
        changes.append("merged")
    if number in last and last[number].is_continued and not summary.is_cancelled:
        changes.append("parted")
    said = [message.summary for message in told]
    was_judged = before.status in ("confirmed", "dismissed") and summary.status != before.status
    has_risen = (
        not {"reinstated", "unusual"}.isdisjoint(changes)
        or (summary.type == "explosion" and all(each.type != "explosion" for each in said))
        or _rank(summary.grade) > max(_rank(each.grade) for each in said)
        or _rank(summary.own_grade) > max(_rank(each.own_grade) for each in said)
    )
    is_urgent = was_judged or not _VERDICTS.isdisjoint(changes) or (has_risen and not is_replayed)
    merged = tuple(sorted(message.incident for message in beliefs if message.incident != number))
    kind: Kind = "cancellation" if summary.is_cancelled else "update"
    return News(kind, summary, tuple(changes), before, merged, is_urgent)


def _reminder_time(incident: Incident, recipient: Recipient, earlier: Sequence[Earlier]) -> float:
    """Return when the next reminder is due, or infinity. Nobody is reminded of an event from an archive."""
    is_unseen = incident.is_sounding and incident.status == "open"
    is_recent = incident.raised_at - incident.assessment.time <= PAST_S
    tried = [each for each in earlier if each.fate != "waiting" and each.created >= incident.raised_at]
    is_spent = sum(message.kind == "reminder" for message in tried) >= recipient.reminders
    if recipient.remind_after_s is None or not is_unseen or not is_recent or is_spent:
        return math.inf
    times = (message.time for message in tried if message.kind in ("first", "reminder"))
    return max(times, default=incident.raised_at) + recipient.remind_after_s


def _rank(grade: Grade | None) -> int:
    return GRADES.index(grade) if grade else -1
