"""The day plot of one sensor's continuous data, in which an analyst looks for a missed event."""

import math

import numpy as np
from flask import Blueprint, abort, g, jsonify, request, url_for
from werkzeug import Response

from scpt.analysis.filter_bank import design_one, filtered, usable_band
from scpt.model.sensors import SensorId
from scptdesk import wording
from scptdesk.database import queries
from scptdesk.language.translation import _
from scptdesk.web import arguments, context
from scptdesk.web.figures.parts import packed
from scptdesk.web.review import records

DAY_S, HOUR_S = 86400, 3600
COLUMNS = 2400
"""An hour is sent as the least and the greatest value in so many equal parts."""
BAND_HZ = (2.0, 8.0)
"""Small regional events stand out best about here."""
COMPONENTS = ("Z", "N", "E")
_SETTLE_S = 30.0

day_plot = Blueprint("day_plot", __name__)


@day_plot.get("/day")
def page() -> str:
    """Show a `sensor` on a `day`; by default the last one that has data."""
    if (archive := context.desk().archive) is None:
        return context.render("day_plot.html", sensors=None)
    spans = archive.sensors() or dict.fromkeys(_reporting_sensors())
    chosen = arguments.sensor_of(name) if (name := arguments.text("sensor")) else next(iter(spans), None)
    span, day = spans.get(chosen) if chosen else None, arguments.moment("day")
    start = (day if day is not None else span[1] - 1 if span else g.now) // DAY_S * DAY_S
    first, last = (
        (max(span[0], start), min(span[1], start + DAY_S)) if span else (start, min(start + DAY_S, g.now))
    )
    found = queries.signals_between(g.database, chosen, start, start + DAY_S) if chosen else []
    marks = [
        {
            "time": pick.time,
            "kind": "reviewed"
            if event.reviewed_by is not None
            else "located"
            if event.origins or event.alerts
            else "signal",
            "text": wording.event_headline(event),
            "link": url_for("review.page", id=event.id, sensor=str(pick.sensor)),
        }
        for event, pick in found
    ]
    hours = (
        list(range(int(first // HOUR_S * HOUR_S), math.ceil(last - 1), HOUR_S))
        if chosen and first < last
        else []
    )
    return context.render(
        "day_plot.html",
        is_still=True,
        sensors=list(dict.fromkeys([*spans, *filter(None, [chosen])])),
        sensor=chosen,
        span=span,
        start=start,
        band=_band(),
        component=context.choice("component", COMPONENTS),
        components=COMPONENTS,
        state={"hours": hours, "marks": marks, "sensor": str(chosen)},
    )


@day_plot.get("/day/hour")
def hour() -> Response:
    """Return the filtered envelope of the hour from `start`. It is NaN where nothing was recorded."""
    sensor, start = arguments.sensor_of(request.args.get("sensor", "")), arguments.moment("start") or 0.0
    row, band = COMPONENTS.index(context.choice("component", COMPONENTS)), _band()
    least, greatest = np.full((2, COLUMNS), np.nan)
    parts = records().continuous(sensor, start - _SETTLE_S, start + HOUR_S)
    has_units = all(part.response for part in parts)
    for part in parts:
        samples = filtered(part.calibrated(), design_one(*band, part.rate_hz))[row]
        if part.response and has_units:
            samples *= 1e9 / part.response.velocity_sensitivity(
                math.sqrt(math.prod(usable_band(*band, part.rate_hz)))
            )
        times = part.start + np.arange(len(samples)) / part.rate_hz
        for first, last in part.filled:
            samples[slice(*times.searchsorted((first, last)))] = np.nan
        edges = times.searchsorted(start + np.arange(COLUMNS + 1) * HOUR_S / COLUMNS)
        if len(held := np.flatnonzero(np.diff(edges))):
            for envelope, extreme in ((least, np.fmin), (greatest, np.fmax)):
                envelope[held] = extreme(envelope[held], extreme.reduceat(samples[: edges[-1]], edges[held]))
    return jsonify(
        least=packed(least), greatest=packed(greatest), unit=_("nm/s") if has_units else _("counts")
    )


def _band() -> tuple[float, float]:
    low_hz = arguments.real("low", _("Lower corner"), 0.01, 500) or BAND_HZ[0]
    high_hz = arguments.real("high", _("Upper corner"), 0.02, 1000) or BAND_HZ[1]
    if high_hz <= low_hz:
        abort(400, _("The upper corner must be above the lower."))
    return low_hz, high_hz


def _reporting_sensors() -> list[SensorId]:
    """Return the sensors of the health reports, for a server of which there is no inventory."""
    names = g.database.execute("SELECT DISTINCT sensor FROM health ORDER BY sensor")
    return [SensorId(*codes) for (name,) in names if len(codes := name.split(".")) == 4 and codes[3]]
