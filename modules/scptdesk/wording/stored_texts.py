"""Translates the English phrases that the modules put into their results and health reports.

Those are part of the released formats, so they are recognised here by their form. Any other stays as it is.
"""

import re
from functools import cache

from scptdesk.language.translation import N_, _

PHRASES = (
    # Why a sensor gives no data.
    N_("no data"),
    N_("no data for %(span)s"),
    N_("no data has come"),
    N_("no live monitor is running"),
    N_("no report from %(module)s for %(span)s"),
    N_("no known station file lists it"),
    N_("its coordinates are not known, so neither is the way to the site; give --inventory"),
    N_("its data is %(span)s late"),
    N_("its clock is %(span)s ahead"),
    N_("it gives no direction, so no site alert; the log says why"),
    N_("an internal error; see the log"),
    N_("the records have ended"),
    N_("the server does not have this station"),
    N_("none of its channels can be used"),
    N_("too little data so far"),
    N_("all its channels are flat"),
    N_("less than 4 s of unbroken data, too short to be processed"),
    N_("its clock has gone back, or old data is sent again"),
    N_("%(address)s has not answered yet"),
    N_("%(address)s ended the stream"),
    N_("%(address)s sent nothing for %(span)s"),
    N_("%(address)s: Connection refused"),
    N_("the disk is full"),
    N_("not yet connected to the bus"),
    N_("no connection to the bus at %(address)s"),
    # Why an origin is missing or uncertain.
    N_("the P wave of a distant earthquake"),
    N_("probably noise, or a later phase of an earlier event"),
    N_("no S was found, so there is no distance"),
    N_("the station has no known place, so there are no coordinates"),
    N_("the P gives no usable direction, so there is only a distance"),
    N_("it may be a distant earthquake"),
    N_("the P may be noise"),
    N_("it may instead be %(km)s km away"),
    N_("the S is unclear"),
    N_("there is no direction"),
    N_("the direction is uncertain by %(angle)s°"),
    N_("the depth rests on the shape of the waves alone"),
    N_("the stations fit another place nearly as well"),
    N_("with so few S waves, unrelated picks may have been joined"),
    # The evidence for a type. The phrases that hold another come first.
    N_("its waveform closely matches the explosion of %(date)s"),
    N_("its waveform closely matches the earthquake of %(date)s"),
    N_("too deep for an explosion"),
    N_("too large for an explosion"),
    N_("too large for a blast, and %(phrase)s"),
    N_("%(phrase)s, but S is the stronger over all bands"),
    N_("%(phrase)s, which a blast can have too"),
    N_("%(phrase)s (median of %(count)s sensors)"),
    N_("P/S above %(hz)s Hz is at least %(times)s times a usual earthquake's at that distance"),
    N_("%(phrase)s, mostly by P/S"),
    N_("%(phrase)s, mostly by the Rg wave"),
    N_("%(phrase)s, mostly by spectral ripple"),
    N_("compared with the station's past events, an explosion has the probability %(probability)s"),
    N_("the station has not seen both types at this distance and size"),
    N_("no P/S ratio could be measured above %(hz)s Hz"),
    # Why a notification was not sent.
    N_("it cannot be reached"),
    N_("it refused, or cannot be reached"),
    N_("it answered HTTP %(status)s"),
    N_("no answer in %(span)s"),
    N_("stopped after %(span)s"),
    N_("exit status %(status)s"),
    N_("its certificate is not trusted, or it does not speak TLS"),
    N_("dismissed before it could be sent"),
    # Durations.
    N_("%(value)s s"),
    N_("%(value)s min"),
    N_("%(value)s h"),
    N_("%(value)s days"),
)
_HOLD_A_PHRASE = ("phrase", "span")


def translated(text: str) -> str:
    """Translate a phrase, or several that are joined by semicolons."""
    return _phrase(text) or "; ".join(_phrase(part) or part for part in text.split("; "))


def _phrase(text: str) -> str | None:
    for phrase, pattern in _patterns():
        if match := pattern.fullmatch(text):
            fields = match.groupdict()
            return _(
                phrase, **fields | {name: translated(fields[name]) for name in _HOLD_A_PHRASE & fields.keys()}
            )
    return None


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    def field(match: re.Match[str]) -> str:
        name = match[1]
        return f"(?P<{name}>{'[^;]+' if name in _HOLD_A_PHRASE else '[^ ]+'})"

    return [(phrase, re.compile(re.sub(r"%\\\((\w+)\\\)s", field, re.escape(phrase)))) for phrase in PHRASES]
