"""Says who did what, for an incident's history and the shift log."""

from typing import cast

from scpt.model.events import EventType
from scptdesk.incidents.history import Action, Author, Entry
from scptdesk.language.translation import N_, _
from scptdesk.wording.events import source_type

_ACTIONS: dict[Action, str] = {
    "acknowledged": N_("Acknowledged"),
    "confirmed": N_("Confirmed for %(subject)s"),
    "dismissed": N_("Dismissed"),
    "reopened": N_("Took the verdict back"),
    "outgrown": N_("Opened again, as the data has changed since the verdict"),
    "elsewhere": N_("Confirmed an origin away from the sites"),
    "remark": N_("Remark"),
    "handover": N_("Took over the watch"),
    "silence": N_("Acknowledged that there is no data for %(subject)s"),
    "disk": N_("Acknowledged that the disk is full"),
    "kept": N_("Chosen as templates: %(subject)s"),
    "rejected": N_("Not a routine source: %(subject)s"),
    "undecided": N_("Took back the decision on %(subject)s"),
    "routine": N_("Ended the alarm, as later data shows a routine event at %(subject)s"),
    "reviewed": N_("Reviewed the event"),
    "unreviewed": N_("Withdrew the review"),
    "typed": N_("Set the type: %(subject)s"),
    "untyped": N_("Took the type back"),
}


def action_text(entry: Entry) -> str:
    if entry.action == "dismissed" and entry.subject:
        return _("Dismissed an alert for %(subject)s", subject=entry.subject)
    if entry.action == "typed":
        return _(_ACTIONS["typed"], subject=source_type(cast(EventType, entry.subject)))
    return _(_ACTIONS[entry.action], subject=entry.subject)


def author_text(author: Author) -> str:
    """Name an author so that a name that was only typed cannot pass for an account's."""
    if author.via == "upgrade":
        return _("before names were kept")
    if author.via == "scpt":
        return "scpt"
    if author.via == "scolv":
        return _("%(name)s, in scolv", name=author.name) if author.name else "scolv"
    if author.via == "desk":
        return _("%(name)s (name as typed)", name=author.name) if author.name else _("no name given")
    return author.name
