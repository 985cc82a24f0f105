"""Says what a signal's likeness to a template shows."""

from scpt.model.events import SIGMAS_IN_90_PERCENT, Match
from scptdesk.language.times import utc
from scptdesk.language.translation import _
from scptdesk.wording.terms import band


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
