"""Says in one sentence why a signal, or a whole stretch of data, did or did not alert a site."""

import math
from collections.abc import Sequence

from scpt.analysis.source.estimate import MIN_REGIONAL
from scpt.config.settings import MonSettings
from scpt.earth.geodesy import angle_difference
from scptdesk.explanation.decisions import Decisions, Failure, Fit, JudgedSignal
from scptdesk.explanation.stretch import Stretch
from scptdesk.language.times import utc
from scptdesk.language.translation import N_, _, ngettext
from scptdesk.wording import terms
from scptrun.formatting import degrees

_FAILURES = {
    Failure.NOISE: N_(
        "It is too much like noise or coda: as the P of a regional event it scores %(score).1f, "
        "and an alert needs %(needed_score).1f."
    ),
    Failure.UNLIKELY: N_(
        "A regional source has a probability of only %(regional)s, and an alert needs %(needed_regional)s."
    ),
    Failure.LATER_PHASE: N_("It was taken for a later phase of an earlier signal, whose S it shares."),
    Failure.DISTANT: N_("It was taken for a distant earthquake, with a probability of %(distant)s."),
    Failure.NO_DIRECTION: N_("No direction could be measured for this signal."),
    Failure.VAGUE_DIRECTION: N_(
        "S−P fits, but the direction is too uncertain: %(measured)s ± %(sigma).0f°, "
        "against the site's %(expected)s."
    ),
    Failure.DIRECTION: N_(
        "The direction fails: the signal came from %(measured)s ± %(sigma).0f°, and the site lies at "
        "%(expected)s, %(off).0f° away."
    ),
    Failure.NO_S: N_("No S was found within %(elapsed).0f s, and the site's is due after %(due).1f s."),
    Failure.DELAY: N_(
        "The distance fails: S−P is %(delay).1f s, and the site's is %(earliest).1f–%(latest).1f s."
    ),
    Failure.BOTH: N_(
        "Direction and distance both fail: %(measured)s and an S−P of %(delay).1f s, against the site's "
        "%(expected)s and %(earliest).1f–%(latest).1f s."
    ),
    Failure.VAGUE: N_(
        "Direction and S−P each fit only loosely: together they give the site's vicinity %(vicinity).1f%%, "
        "and an alert needs %(needed).1f%%."
    ),
    Failure.REGION: N_("The site's vicinity is likely enough, but the site lies outside the 90%% region."),
    Failure.STATISTIC: N_(
        "The statistic “%(statistic)s”, which this station uses, stayed under its threshold."
    ),
    Failure.NONE: N_("It passes the tests shown here, but the monitor raised no alert."),
}


def outcome(signal: JudgedSignal, decisions: Decisions, settings: MonSettings) -> str:
    """Say what became of one signal, and which test it failed."""
    alert = signal.alert
    if alert and not alert.withdrawn and alert.routine:
        return _("It fits the site, which is marked as routine: %(fit)s.", fit=terms.fit(alert.grade))
    if alert and not alert.withdrawn:
        return _("It alerts the site: %(fit)s.", fit=terms.fit(alert.grade))
    if signal.fit is None:
        return _("It was picked.") if signal.is_picked else _("It stayed under the picker's threshold.")
    earlier = next((each for each in reversed(decisions.signals) if signal.is_in_train_of(each)), None)
    if earlier and signal.fit.score < decisions.needed.score:
        time = utc(earlier.time)[11:]
        reason = _(
            "It lies among the waves of the signal at %(time)s, and was not taken for a new event.", time=time
        )
    else:
        reason = _reason(signal.fit, decisions, settings)
    return _("Its alert was withdrawn. %(reason)s", reason=reason) if alert else reason


def summary(stretch: Stretch, decisions: Decisions, ranked: Sequence[JudgedSignal]) -> str:
    """Say what became of the site in the whole stretch. `ranked` begins with the closest signal."""
    if stretch.site is None:
        return _("No site was chosen, so only the detectors are shown.")
    if decisions.number is None:
        return _("The station has no coordinates, so this site cannot be watched.")
    if standing := [each for each in ranked if each.alert and not each.alert.withdrawn]:
        return ngettext(
            "%(num)d signal alerts this site, at %(times)s UTC.",
            "%(num)d signals alert this site, at %(times)s UTC.",
            len(standing),
            times=", ".join(sorted(utc(each.time)[11:] for each in standing)[:5])
            + ", …" * (len(standing) > 5),
        )
    if ranked:
        reason = outcome(ranked[0], decisions, stretch.settings.mon)
        time = utc(ranked[0].time)[11:]
        return _("No alert. The signal at %(time)s UTC came closest. %(reason)s", time=time, reason=reason)
    if stretch.settings.mon.is_continuous:
        reason = _(_FAILURES[Failure.STATISTIC], statistic=stretch.settings.mon.statistic)
        return _("No alert. %(reason)s", reason=reason)
    if not decisions.triggers:
        return _("No alert, as the picker found no onset.")
    best = max(decisions.triggers, key=lambda each: each.score)
    return _(
        "No alert, as every trigger was dropped as noise. The highest scored %(score).1f, and the picker's "
        "threshold was %(threshold).1f.",
        score=best.score,
        threshold=best.threshold,
    )


def _reason(fit: Fit, decisions: Decisions, settings: MonSettings) -> str:
    sites, number, needed, kind = decisions.sites, decisions.number, decisions.needed, fit.classification
    assert sites
    assert number is not None
    failure = (
        Failure.STATISTIC if settings.is_continuous else fit.failure(needed, settings.statistic != "onsets")
    )
    expected_deg = sites.backazimuth_deg[number]
    measured_deg = fit.bearing.backazimuth_deg if fit.bearing else 0.0
    return _(
        _FAILURES[failure],
        score=fit.score,
        needed_score=needed.score,
        regional=terms.percent(kind.regional),
        needed_regional=terms.percent(MIN_REGIONAL),
        distant=terms.percent(kind.distant),
        measured=degrees(measured_deg),
        sigma=fit.bearing.backazimuth_sigma_deg if fit.bearing else 0.0,
        expected=degrees(expected_deg),
        off=abs(angle_difference(measured_deg, expected_deg)),
        elapsed=kind.elapsed_s,
        due=sites.expected[number].s_delay_s,
        delay=fit.delay_s,
        earliest=sites.earliest_s[number],
        latest=sites.latest_s[number],
        vicinity=math.floor(1000 * fit.vicinity) / 10,
        needed=100 * needed.probability,
        statistic=settings.statistic,
    )
