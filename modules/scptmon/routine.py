"""What a sensor knows of its routine sites: their usual size, their hours, and what a match rules out."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace

from scpt.analysis.signal import Signal
from scpt.analysis.templates.places import Place, is_at
from scpt.analysis.templates.search import trial_times_s
from scpt.earth.geodesy import apart_km
from scpt.model.events import Alert, Amplitude, Match, PastEvent, Routine
from scpt.model.routine import routine_of
from scpt.parsing.working_hours import parse_working_hours
from scptmon.site_table import SiteTable

RULED_OUT_SIGMAS = 3.0
"""One source in a hundred lies farther than this from its template, in any direction at all."""
_MAX_RULED_OUT = 32  # the nearest, which another station may alert although this one has not


class RoutineSites:
    """Describes one signal for each routine site that it fits. A site is its row in the site table."""

    def __init__(self, signal: Signal, sites: SiteTable) -> None:
        self._signal, self._sites = signal, sites
        self._past: dict[int, list[PastEvent]] = {}

    def describe(
        self, alert: Alert, match: Match | None, amplitudes: Iterable[Amplitude], alerted: Collection[int]
    ) -> Routine:
        number = self._sites.numbers[alert.site_id]
        site = self._sites.expected[number].site
        magnitudes = (each.magnitude for each in self._templates(number) if each.magnitude is not None)
        in_hours = None
        if site.working_hours:
            in_hours = parse_working_hours(site.working_hours, site.time_zone).hold(alert.origin.time)
        match = match if alert.matched else None
        return replace(
            routine_of(site, magnitudes),
            magnitude=self._magnitude(number, amplitudes, match),
            in_hours=in_hours,
            rules_out=self._ruled_out(match, alerted) if match else (),
        )

    def may_rule_out(self, number: int, watched: Collection[int], now_s: float, next_s: float) -> bool:
        """Tell whether the next update tries a site's template that could rule out all the watched ones."""
        places = [self._sites.places[each] for each in watched]
        return any(
            any(now_s < due_s <= next_s for due_s in trial_times_s(past.s_delay_s))
            and all(_is_beyond(place, past, past.spread_km) for place in places)
            for past in self._templates(number)
        )

    def _templates(self, number: int) -> list[PastEvent]:
        if number not in self._past:
            library = self._signal.evidence.library
            events = (each.event for each in library.templates) if library else ()
            self._past[number] = [each for each in events if is_at(each, self._sites.places[number])]
        return self._past[number]

    def _magnitude(self, number: int, amplitudes: Iterable[Amplitude], match: Match | None) -> float | None:
        """Return ML as scptloc will find it, so that no alarm sounds before it does, nor fails without it."""
        buffer, expected = self._signal.buffer, self._sites.expected[number]
        learned, straight_km = buffer.calibration, math.hypot(expected.distance_km, expected.site.depth_km)
        for each in amplitudes:
            if each.type == "ML" and each.value > 0 and not each.clipped:
                value = buffer.settings.loc.magnitude_scale.magnitude(each.value, straight_km)
                if value is not None:
                    value += learned.attenuation.at(straight_km) if learned.attenuation else 0.0
                    return round(value + learned.magnitude_correction, 2)
        return match.magnitude if match else None

    def _ruled_out(self, match: Match, alerted: Collection[int]) -> tuple[str, ...]:
        places, past = self._sites.places, match.template
        watched = [number for number, place in enumerate(places) if not place.site.routine]
        watched.sort(key=lambda number: (number not in alerted, apart_km(*past.place, *places[number][1:])))
        chosen = (places[number] for number in watched[: len(alerted) + _MAX_RULED_OUT])
        return tuple(place.site.id for place in chosen if _is_beyond(place, past, match.spread_km))


def _is_beyond(place: Place, past: PastEvent, spread_km: float) -> bool:
    """Tell whether all of a site lies well away from a past event, which therefore was not its own."""
    return apart_km(*past.place, *place[1:]) - place.site.radius_km > RULED_OUT_SIGMAS * spread_km
