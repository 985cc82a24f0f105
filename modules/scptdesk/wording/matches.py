"""Says what a signal's likeness to a template shows."""

from scpt.model.events import SIGMAS_IN_90_PERCENT, Event, Match
from scptdesk.incidents.assessment import template_time
from scptdesk.incidents.model import Assessment
from scptdesk.language.times import utc
from scptdesk.language.translation import _
from scptdesk.wording.terms import band


def place_by_match(source: Assessment | Event) -> str:
    """Say that a location rests on a template. It is empty if it does not."""
    time = source.template_time if isinstance(source, Assessment) else template_time(source)
    if time is None:
        return ""
    return _(
        "The location draws on a waveform match with the event of %(time)s UTC, and is wrong if that event "
        "was misplaced.",
        time=utc(time),
    )


def match_text(match: Match) -> str:
    fields = {
        "time": utc(match.template.time),
        "correlation": match.correlation,
        "band": band((match.low_hz, match.high_hz)),
        "significance": match.significance,
        "threshold": match.threshold,
    }
    numbers = _(
        "Correlation %(correlation).2f at %(band)s; significance %(significance).1f against a threshold of "
        "%(threshold).1f.",
        **fields,
    )
    if match.significance < match.threshold:
        return f"{_('No template matches. The closest is the event of %(time)s UTC.', **fields)} {numbers}"
    sentences = [
        _(
            "The waveform matches the event of %(time)s UTC, which puts the source within about %(km).0f km "
            "of that epicentre.",
            km=SIGMAS_IN_90_PERCENT * match.spread_km,
            **fields,
        ),
        numbers,
    ]
    if match.magnitude is not None:
        sentences.append(
            _("Against that event, its magnitude is %(magnitude).1f.", magnitude=match.magnitude)
        )
    elif match.magnitude_difference is not None:
        sentences.append(
            _("Its amplitude is %(times).2g times that event's.", times=10**match.magnitude_difference)
        )
    return " ".join(sentences)
