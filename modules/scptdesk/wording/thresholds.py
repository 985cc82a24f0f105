"""Says how small an event at a site would be detected, and what that does and does not promise."""

from scpt.analysis.capability.magnitudes import Unknown
from scptdesk.language.translation import N_, _

_CAUSES = {
    Unknown.NO_RESPONSE: N_("No detection threshold: the inventory lacks the sensor's response."),
    Unknown.IMPOSSIBLE_NOISE: N_("No detection threshold: the sensor's gain seems to be wrong."),
    Unknown.TOO_LITTLE_DATA: N_("No detection threshold yet: the noise is being measured."),
    Unknown.UNTESTED_PICKER: N_("No detection threshold: it is not known for the picker's settings."),
    Unknown.NO_COORDINATES: N_("No detection threshold: the distance to the site is not known."),
    Unknown.OUT_OF_RANGE: N_("No detection threshold: it is not known at this distance."),
    Unknown.NOT_REPORTED: N_("No detection threshold: the monitor does not report one."),
}


def threshold_text(threshold: float | Unknown) -> str:
    if isinstance(threshold, Unknown):
        return _(_CAUSES[threshold])
    return _("Detection threshold: ML %(magnitude).1f.", magnitude=round(threshold, 1) + 0.0)  # never −0.0


def threshold_meaning() -> str:
    return _(
        "Events below the detection threshold, which follows the noise, may well go unnoticed. "
        "Of the events up to one unit above it, about nine in ten are recorded as a signal, "
        "but only about six in ten raise an alert."
    )
