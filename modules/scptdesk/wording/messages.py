"""The sentences of a message, for a reader who does not have the desk at hand."""

from collections.abc import Collection, Sequence

from scpt.model.events import Grade
from scptdesk.incidents.model import CandidateSite, Incident
from scptdesk.incidents.summary import Change, Summary
from scptdesk.language.times import utc_and_local
from scptdesk.language.translation import N_, _, ngettext
from scptdesk.wording.events import source_type
from scptdesk.wording.terms import fit, percent

_MAX_SITES = 5
_TITLES = {
    "first": N_("Seismic incident %(number)d"),
    "routine": N_("Routine seismic event %(number)d, no alarm"),
    "update": N_("Update on seismic incident %(number)d"),
    "cancellation": N_("Alarm cancelled for seismic incident %(number)d"),
    "reminder": N_("Nobody has acknowledged seismic incident %(number)d"),
}
_CHANGES: dict[Change, str] = {
    "confirmed": N_("An officer has given a verdict."),
    "reopened": N_("The confirmation no longer holds."),
    "reinstated": N_("The alarm stands again, and its cancellation no longer holds."),
    "routine": N_("Later data shows that it is probably routine."),
    "unusual": N_("It no longer counts as routine, and raises the alarm."),
    "parted": N_("It is a separate event after all."),
}


def marked(text: str, is_exercise: bool) -> str:
    return f"{_('EXERCISE.')} {text}" if is_exercise else text


def title(kind: str, incident: Incident) -> str:
    kind = "routine" if kind == "first" and incident.is_routine else kind
    return marked(_(_TITLES[kind], number=incident.number), incident.is_exercise)


def origin_time(time: float) -> str:
    return _("Origin time %(time)s.", time=utc_and_local(time))


def what_changed(changes: Sequence[Change], before: Summary, now: Summary, merged: Sequence[int]) -> str:
    """Say what differs from the last message. `merged` holds the numbers that the incident had there."""
    sentences = [_change(change, before, now) for change in changes]
    sentences += (_("Incident %(number)d is this same event.", number=number) for number in merged)
    if now.is_cancelled:
        sentences.append(_("This ends only the alarm. It says nothing of the state of any site."))
    return " ".join(filter(None, sentences))


def candidate_sites(incident: Incident, own_sites: Collection[str]) -> str:
    """List the best sites, and the recipient's own even if they come later or are ruled out."""
    found = incident.assessment
    best = found.candidates[:_MAX_SITES]
    listed = [
        *best,
        *[site for site in found.sites if site.id in own_sites and site not in best][:_MAX_SITES],
    ]
    parts = list(map(_site_with_fit, listed))
    if more := sum(site not in listed for site in found.candidates):
        parts.append(ngettext("%(num)d more site", "%(num)d more sites", more))
    return _("How the signal fits the sites: %(sites)s.", sites="; ".join(parts)) if parts else ""


def review(incident: Incident | None = None) -> str:
    if incident and incident.verdict:
        return _("An officer has reviewed this incident.")
    if incident and incident.acknowledged:
        return _("This result is automatic. An officer has seen it, but has given no verdict.")
    return _("This result is automatic. No person has reviewed it.")


def graded(grade: Grade | None, probability: float | None) -> str:
    return f"{fit(grade)}, {percent(probability)}" if grade and probability is not None else fit(grade)


def _site_with_fit(site: CandidateSite) -> str:
    fitting = graded(site.grade, site.probability)
    if site.outside_km and not site.is_close:
        fitting += ", " + _("%(km).0f km outside the possible area", km=site.outside_km)
    return f"{site.name} ({fitting})"


def _change(change: Change, before: Summary, now: Summary) -> str:
    """It is empty for what the headline says already."""
    if change == "site":
        return _(
            "The last message named %(old)s first; now it is %(new)s.",
            old=before.site_name,
            new=now.site_name,
        )
    if change == "grade" and now.grade != before.grade:
        return _("The grade is now “%(new)s”; it was “%(old)s”.", new=fit(now.grade), old=fit(before.grade))
    if change == "grade":
        grades = {"new": fit(now.own_grade), "old": fit(before.own_grade)}
        return _("The best grade among your sites is now “%(new)s”; it was “%(old)s”.", **grades)
    if change == "type":
        types = {"new": source_type(now.type), "old": source_type(before.type)}
        return _("The type is now “%(new)s”; it was “%(old)s”.", **types)
    if change == "magnitude" and before.magnitude is None:
        return _("A first magnitude has been measured.")
    if change == "magnitude":
        sizes = {"new": f"{now.magnitude:z.1f}", "old": f"{before.magnitude:z.1f}"}
        return _("The magnitude is now %(new)s; it was %(old)s.", **sizes)
    return _(_CHANGES[change]) if change in _CHANGES else ""
