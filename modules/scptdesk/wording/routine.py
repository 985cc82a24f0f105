"""Says how a source compares with a routine site. Only a waveform match ties it to that site's past."""

from scpt.model.routine import DEFAULT_LIMIT, MIN_PAST_EVENTS, RoutineFit
from scpt.model.sites import Site
from scptdesk.incidents.model import Assessment
from scptdesk.language.translation import N_, _, ngettext

_LIMITS = {
    "stated": N_("Its events are usual up to magnitude %(limit).1f, by the station file."),
    "past": N_("Its events are usual up to magnitude %(limit).1f, by its past events."),
    "default": N_("With too little known of its past, events count as usual up to magnitude %(limit).1f."),
}
_MAX_NAMED = 2


def routine_sentences(assessment: Assessment, fit: RoutineFit) -> str:
    """Return what the headline says of a routine site, after what it says of any watched one."""
    site = assessment.site(fit.site_id)
    assert site
    if fit.size == "large":
        text = _(
            "It is unusually large for %(site)s, a routine source: above magnitude %(limit).1f.",
            site=site.name,
            limit=fit.limit,
        )
    elif fit.size == "unknown":
        text = _("%(site)s is a routine source, but the size of this event is not known.", site=site.name)
    elif not fit.is_quiet:
        text = _("It also fits %(site)s, a routine source.", site=site.name)
    elif fit.matched or site.grade in ("probable", "strong"):
        text = _("Probably routine: %(site)s.", site=site.name)
    else:
        text = _("Possibly routine: %(site)s.", site=site.name)
    sentences = [text, _("Its waveform matches a past event there.") if fit.matched else ""]
    if fit.played_down:
        names = [each.name for each in assessment.candidates if each.id in fit.watched_sites]
        more = len(names) - _MAX_NAMED
        names[_MAX_NAMED:] = [ngettext("%(num)d more site", "%(num)d more sites", more)] if more > 0 else []
        sentences.append(
            _("The signal also fits %(sites)s, but the match places it elsewhere.", sites=", ".join(names))
        )
    if fit.in_hours is False:
        sentences.append(_("It came outside that source's working hours."))
    return " ".join(filter(None, sentences))


def routine_reason(fit: RoutineFit) -> str:
    """Say on the incident's page why the alarm sounds or does not."""
    sentences = [
        _("%(site)s is a routine source.", site=fit.site_name),
        _(_LIMITS[fit.basis], limit=fit.limit),
    ]
    if fit.in_hours:
        sentences.append(_("This event came within its working hours."))
    if fit.played_down:
        sentences.append(
            _("The match is far enough from the watched site, so no alarm sounds unless the event grows.")
        )
    elif fit.is_quiet:
        sentences.append(_("So no alarm sounds. It will if the magnitude grows or a watched site fits."))
    elif fit.size == "usual" and not fit.matched:
        sentences.append(_("Only a waveform match could rule the watched site out, and there is none."))
    elif fit.size == "usual" and fit.in_hours is False:
        sentences.append(_("Outside its working hours, a match does not rule a watched site out."))
    elif fit.size == "usual":
        sentences.append(_("The match does not place the source far enough from the watched site."))
    return " ".join(sentences)


def routine_rule(site: Site) -> str:
    """Say on a routine site's page what raises its alarm."""
    if site.usual_magnitude is not None:
        text = _(
            "A routine source. It raises the alarm above magnitude %(limit).1f.", limit=site.usual_magnitude
        )
    else:
        text = _(
            "A routine source. It raises the alarm clearly above the magnitudes of its templates or, "
            "with fewer than %(count)d of those, above magnitude %(limit).1f.",
            count=MIN_PAST_EVENTS,
            limit=DEFAULT_LIMIT,
        )
    hours = f"{site.working_hours} {site.time_zone}".strip()
    return f"{text} {_('Working hours: %(hours)s.', hours=hours)}" if site.working_hours else text
