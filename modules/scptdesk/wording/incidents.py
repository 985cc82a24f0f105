"""An incident's headline: what was measured, and how the sites lie. It never puts the source at a site."""

from dataclasses import replace

from scptdesk.incidents.model import Assessment, CandidateSite, Incident, Status
from scptdesk.language.translation import N_, _, ngettext
from scptdesk.wording.events import source_type
from scptdesk.wording.routine import routine_sentences
from scptdesk.wording.terms import sentence_case, size, towards

_STATUSES: dict[Status, str] = {
    "open": N_("Not judged"),
    "confirmed": N_("Confirmed"),
    "dismissed": N_("Dismissed"),
    "withdrawn": N_("Withdrawn"),
    "merged": N_("Merged"),
    "routine": N_("Routine"),
}


def incident_headline(incident: Incident) -> str:
    """Write the headline with what has become of the incident, and mark an exercise."""
    assessment, site = incident.assessment, incident.site
    if incident.merged_into is not None:
        outcome = _("It is the same event as incident %(number)d.", number=incident.merged_into)
    elif incident.verdict == "confirmed" and site:
        outcome = _("An officer has confirmed that it came from the area of %(site)s.", site=site.name)
        if site.outside_km and not site.is_close:
            outside_km = _about(site.outside_km)
            outcome += " " + _(
                "By the seismic data, that lies %(km)d km outside the possible area.", km=outside_km
            )
        if (
            assessment.routine
            and assessment.routine.size == "large"
            and site.id == assessment.routine.site_id
        ):
            outcome += " " + routine_sentences(assessment, assessment.routine)
    elif incident.verdict == "dismissed":
        outcome = _("An officer has dismissed the alarm.")
    else:
        outcome = _outcome(assessment)
    mark = [_("EXERCISE.")] if incident.is_exercise else []
    return " ".join([*mark, source_sentence(assessment), outcome])


def headline(assessment: Assessment, site: CandidateSite) -> str:
    """Write the headline for one site, as a message about a single alert needs it."""
    routine = [routine_sentences(assessment, assessment.routine)] if assessment.routine else []
    return " ".join([source_sentence(assessment), _one_site(assessment, site), *routine])


def incident_size(assessment: Assessment) -> str:
    """Write the magnitude, and say so where it is not known or assumes the site's distance."""
    text = size(assessment.magnitude, assessment.minimum_magnitude, assessment.provisional)
    if not text:
        return _("magnitude not known")
    return _("%(size)s if it came from the site", size=text) if assessment.distance_km is None else text


def status_text(status: Status) -> str:
    return _(_STATUSES[status])


def next_step(incident: Incident) -> str:
    """Tell the officer what to do. It is empty if nothing is left to do."""
    if incident.is_sounding and incident.verdict:
        return _("The data has changed since the verdict. Look at it again.")
    if incident.status != "open":
        return ""
    if incident.assessment.distance_km is None:
        return _("Check the waveforms. If an S wave follows, the distance comes within three minutes.")
    return _("Check the waveforms, seek a second source, then confirm or dismiss.")


def site_standing(site: CandidateSite) -> str:
    """Say briefly how a site lies from the possible area. It is empty if either has no coordinates."""
    if site.outside_km is None:
        return ""
    return _("%(km)d km outside", km=_about(site.outside_km)) if site.outside_km else _("within")


def source_sentence(assessment: Assessment) -> str:
    way = towards(assessment.azimuth_deg, assessment.station_name)
    if assessment.distance_km is None:
        if assessment.azimuth_deg is None:
            return _("Seismic signal recorded by %(station)s.", station=assessment.station_name)
        return _("Seismic signal from a source %(way)s, at an unknown distance.", way=way)
    kind = _("seismic event") if assessment.type == "undecided" else source_type(assessment.type)
    magnitude = size(assessment.magnitude, assessment.minimum_magnitude, assessment.provisional)
    where = _("about %(km)d km %(way)s", km=_about(assessment.distance_km), way=way)
    return sentence_case(", ".join(filter(None, (kind, magnitude, where)))) + "."


def _outcome(assessment: Assessment) -> str:
    """Name first the watched sites that raise the alarm, and then the routine one."""
    if (fit := assessment.routine) is None:
        return _sites(assessment)
    named = set(fit.watched_sites or [fit.site_id]).difference(fit.quiet_sites)
    loud = replace(assessment, sites=tuple(site for site in assessment.sites if site.id in named))
    return " ".join([*([_sites(loud)] if loud.best else []), routine_sentences(assessment, fit)])


def _sites(assessment: Assessment) -> str:
    best = assessment.best
    if best is None:
        return _("No watched site fits any longer.")
    has_distance = assessment.distance_km is not None
    alike = [site.name for site in assessment.candidates if site.outside_km == 0 or not has_distance]
    if len(alike) < 2 or alike[0] != best.name or (assessment.azimuth_deg is None and not has_distance):
        return _one_site(assessment, best)
    more = ngettext("%(num)d more site", "%(num)d more sites", len(alike) - 2)
    first, last = (", ".join(alike[:2]), more) if len(alike) > 2 else alike
    if has_distance:
        return _("%(first)s and %(last)s lie within the possible area.", first=first, last=last)
    return _("%(first)s and %(last)s lie in that direction.", first=first, last=last)


def _one_site(assessment: Assessment, site: CandidateSite) -> str:
    if assessment.distance_km is None and site.grade and assessment.azimuth_deg is not None:
        return _("%(site)s lies in that direction.", site=site.name)
    if site.outside_km and not site.is_close:
        outside_km = _about(site.outside_km)
        if site.grade is None:
            return _("%(site)s lies %(km)d km outside the possible area.", site=site.name, km=outside_km)
        return _(
            "%(site)s could fit the signal, but lies %(km)d km outside the possible area.",
            site=site.name,
            km=outside_km,
        )
    if site.grade is None:
        return _("%(site)s no longer fits.", site=site.name)
    if site.outside_km is None:
        return _("%(site)s could fit the signal.", site=site.name)
    if site.outside_km:
        return _("%(site)s lies close to the possible area.", site=site.name)
    return _("%(site)s lies within the possible area.", site=site.name)


def _about(distance_km: float) -> int:
    """Round a distance, so that it claims no more precision than one station has."""
    step = 10 if distance_km >= 100 else 5 if distance_km >= 20 else 1
    return max(round(distance_km / step) * step, 1)
