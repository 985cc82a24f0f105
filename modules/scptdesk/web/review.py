"""The analyst's page: an event or a stretch of data, its samples, and relocating and saving."""

from dataclasses import replace

import numpy as np
from flask import Blueprint, abort, g, jsonify, request, url_for
from werkzeug import Response

from scpt.analysis.filter_bank import HIGHEST_CORNER
from scpt.model.events import Event
from scpt.model.sensors import SensorId, station_code
from scpt.model.timing import LOOK_AHEAD_S
from scpt.model.versions import SAME_SIGNAL_S
from scptdesk import wording
from scptdesk.database import findings, incident_queries, queries
from scptdesk.database.connection import NoRoomError
from scptdesk.database.events import add_waveforms
from scptdesk.incidents.history import Author
from scptdesk.language.translation import _
from scptdesk.review import overlay
from scptdesk.review.records import Records
from scptdesk.review.relocation import (
    LATER_PHASES,
    PickError,
    Reading,
    Relocation,
    missed_event,
    readings_of,
    relocate,
)
from scptdesk.web import actions, arguments, context, preferences, review_view
from scptdesk.web.figures.parts import packed
from scptdesk.web.waveform_view import UNITS, ground_motion
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import BEFORE_S

MAX_STRETCH_S = 1800.0
MAX_SENSORS = 200
_AROUND_EVENT_S = (-60.0, 300.0)
"""A sensor without a waveform is read for this span around the event's first pick."""

review = Blueprint("review", __name__)


class _ConflictError(Exception):
    """Its argument is the number of the event's latest findings."""


@review.get("/review")
def page() -> str:
    """Show the event with an `id`, or else a `sensor`'s continuous data from `start` to `end`."""
    automatic, source = asked_event(), records()
    event = automatic and g.database.reviewed(automatic)
    readings = readings_of(event) if event else []
    chosen = arguments.sensor_of(name) if (name := arguments.text("sensor")) else None
    span = asked_span()
    if event is None and not (chosen and span):
        abort(400, _("Open an event from the search, or a stretch of data from the day plot."))
    sensors = list(dict.fromkeys([*review_view.sensors_of(event), *filter(None, [chosen])]))
    rows = findings.of_event(g.database, event.id) if event else []
    state = {
        "sensors": list(map(str, sensors)),
        "chosen": str(chosen or readings[0].sensor),
        "span": span,
        "readings": review_view.plain_readings(readings),
        "automatic": review_view.plain_readings(review_view.automatic_readings(automatic)),
        "after": rows[-1].number if rows else 0,
    }
    return context.render(
        "review.html",
        is_still=True,
        event=event,
        incident=incident_queries.of_event(g.database, event.id) if event else None,
        state=state,
        rows=rows,
        others=[each for each in (source.archive.sensors() if source.archive else ()) if each not in sensors],
        has_archive=source.archive is not None,
        unconfigured=sorted({station_code(each) for each in sensors if source.lacks_station_file(each)}),
        outcome=review_view.outcome(source, automatic, rows[-1].findings if rows else None, sensors),
    )


@review.get("/review/samples")
def samples() -> Response:
    """Return a sensor's Z, N and E in a `unit`: the event's waveform, or the data from `start` to `end`."""
    sensor, event = arguments.sensor_of(request.args.get("sensor", "")), asked_event()
    parts = asked_waveforms(event and g.database.reviewed(event), sensor)
    if not parts:
        abort(404, _("There is no data of %(sensor)s for this time.", sensor=sensor))
    longest = max(parts, key=lambda part: part.end - part.start)
    parts = [part for part in parts if (part.rate_hz, part.response) == (longest.rate_hz, longest.response)]
    start, rate_hz = min(part.start for part in parts), longest.rate_hz
    motion = np.full((3, round((max(part.end for part in parts) - start) * rate_hz) + 1), np.nan, np.float32)
    unit = context.choice("unit", UNITS) if longest.response else "counts"
    for part in parts:
        first = round((part.start - start) * rate_hz)
        motion[:, first : first + part.motion.shape[1]] = ground_motion(part, unit)
    return jsonify(
        start=start,
        rate=rate_hz,
        unit=unit,
        oriented=longest.oriented,
        motion=[packed(row) for row in motion],
        filled=[gap for part in parts for gap in part.filled],
        clipped=[part.start + index / rate_hz for part in parts for index in part.clipped],
        known=review_view.other_signals(g.database, event, sensor, start, start + motion.shape[1] / rate_hz),
    )


@review.get("/review/template")
def template() -> Response:
    """Return the template that a `sensor`'s signal matched, or else the best one at the time `p`."""
    sensor, p_time = arguments.sensor_of(request.args.get("sensor", "")), arguments.moment("p") or 0.0
    source, automatic = records(), asked_event()
    event, listed = (
        automatic and g.database.reviewed(automatic),
        source.configuration.station(*sensor[:2]).templates,
    )
    folder = listed and listed.renewed()
    own = (pick.match for pick in event.picks if pick.sensor == sensor) if event else ()
    match = next(filter(None, own), None)
    if not (match or (folder and folder.files)):
        return jsonify(text="")
    waveform = source.holding(event, sensor, p_time, p_time - BEFORE_S, p_time + LOOK_AHEAD_S)
    if match is None and folder and waveform:
        match = overlay.likeliest(sensor, waveform, p_time, source.settings(sensor, waveform), folder)
    if match is None:
        return jsonify(text="")
    text = wording.match_text(match)
    if not (folder and waveform and (found := overlay.template_of(match, sensor, folder))):
        cause = _("Its file is gone, or the desk was started without --config, so it cannot be drawn.")
        return jsonify(text=f"{text} {cause}")
    laid = overlay.laid_on(found, match, waveform)
    return jsonify(
        text=text,
        start=laid.start,
        motion=[packed(row) for row in ground_motion(laid, context.choice("unit", UNITS))],
        p=match.p_time,
        s=match.p_time + found.event.s_delay_s,
        shift=match.s_delay_s - found.event.s_delay_s,
        band=(match.low_hz, min(match.high_hz, HIGHEST_CORNER * laid.rate_hz)),
    )


@review.post("/review/locate")
def locate() -> Response:
    """Return what the picks would give. Nothing is stored."""
    readings = _readings()
    automatic = asked_event() or _event_with(readings)
    found = _relocation(automatic, readings).findings
    sensors = [arguments.sensor_of(name) for name in request.form.getlist("sensor")]
    outcome = review_view.outcome(records(), automatic, found, sensors)
    html = context.render_bare("review_outcome.html", outcome=outcome)
    summary = outcome.manual and wording.event_headline(outcome.manual)
    return jsonify(html=html, sensors=outcome.sensors, summary=summary)


@review.post("/review/save")
def save() -> Response:
    g.database.insist_on_disk()
    readings, author, remark, kind = (
        _readings(),
        actions.author(),
        actions.typed_remark(),
        actions.chosen_type(),
    )
    found, waveforms = _relocation(asked_event() or _event_with(readings), readings)
    found = replace(found, type=kind, typed_by=author.name if kind else None)
    with g.database.writing():
        automatic = asked_event() or _event_with(readings) or missed_event(found)
        _insist_on_latest(automatic)
        add_waveforms(g.database, waveforms)
        findings.add_review(g.database, automatic, found, author, remark)
    return _done(automatic, author)


@review.post("/review/withdraw")
def withdraw() -> Response:
    g.database.insist_on_disk()
    author, remark = actions.author(), actions.typed_remark()
    with g.database.writing():
        if not (automatic := asked_event()) or g.database.reviewed(automatic).reviewed_by is None:
            abort(400, _("This event has no review."))
        _insist_on_latest(automatic)
        findings.withdraw(g.database, automatic, author, remark)
    return _done(automatic, author)


@review.errorhandler(PickError)
def _refusal(error: PickError) -> tuple[Response, int]:
    return jsonify(error=str(error)), 400


@review.errorhandler(_ConflictError)
def _conflict(error: _ConflictError) -> tuple[Response, int]:
    cause = _("Somebody has reviewed this event or set its type meanwhile. Save again to replace that.")
    return jsonify(error=cause, after=error.args[0]), 409


@review.errorhandler(NoRoomError)
def _no_room(error: NoRoomError) -> tuple[Response, int]:
    """The script shows the cause, and the picks and the remark stay as they are."""
    return jsonify(error=_("The disk is full, so no review can be stored.")), 503


def records() -> Records:
    return Records(g.database, context.desk().archive, context.desk().configuration())


def asked_event() -> Event | None:
    """Return the automatic event with the `id`, or None if none was asked for."""
    if (name := arguments.text("id")) is None:
        return None
    if not (event := g.database.event(name)):
        abort(404, _("The database holds no such event. It may have aged out."))
    return event


def asked_span() -> tuple[float, float] | None:
    start, end = arguments.moment("start"), arguments.moment("end")
    if start is None:
        return None
    end = start + 300 if end is None else end
    if not 0 < end - start <= MAX_STRETCH_S + 1:
        abort(
            400,
            _(
                "A stretch must end after it starts, and within %(minutes)d minutes.",
                minutes=MAX_STRETCH_S / 60,
            ),
        )
    return start, end


def asked_waveforms(event: Event | None, sensor: SensorId) -> list[EventWaveform]:
    """Return the span that was asked for, or else the event's waveform, read anew if it has no response."""
    source, span = records(), asked_span()
    stored = source.stored(event, sensor)[:1]
    if span is None and stored:
        span = None if stored[0].response else (stored[0].start, stored[0].end)
    elif span is None and event:
        span = event.time + _AROUND_EVENT_S[0], event.time + _AROUND_EVENT_S[1]
    return (source.continuous(sensor, *span) if span else []) or stored


def _readings() -> list[Reading]:
    """Read the fields `P:SENSOR`, `S:SENSOR`, `Lg:SENSOR` and `direction:SENSOR`."""
    readings = []
    for name in dict.fromkeys(request.form.getlist("sensor")):
        sensor, p_time = arguments.sensor_of(name), arguments.moment(f"P:{name}")
        times = ((phase, arguments.moment(f"{phase}:{name}")) for phase in LATER_PHASES)
        later = {phase: time for phase, time in times if time is not None}
        if p_time is not None:
            direction = arguments.real(f"direction:{name}", _("Back-azimuth"), 0, 360)
            readings.append(Reading(sensor, round(p_time, 3), later, direction))
        elif later:
            raise PickError(_("At %(sensor)s, pick P too, or remove the other picks.", sensor=sensor))
    if len(readings) > MAX_SENSORS:
        raise PickError(_("A review can have picks at up to %(limit)d sensors.", limit=MAX_SENSORS))
    return readings


def _relocation(automatic: Event | None, readings: list[Reading]) -> Relocation:
    event, depth_km = (
        automatic and g.database.reviewed(automatic),
        arguments.real("depth", _("Depth"), 0, 700),
    )
    return relocate(event, readings, depth_km, records(), actions.author().name, g.now)


def _event_with(readings: list[Reading]) -> Event | None:
    """Return the stored event that has one of these P waves already, so that no second one is made."""
    for sensor, at, *_rest in readings:
        if found := queries.signals_between(g.database, sensor, at - SAME_SIGNAL_S, at + SAME_SIGNAL_S):
            return g.database.event(found[0][0].id)
    return None


def _insist_on_latest(automatic: Event) -> None:
    """Refuse a change if somebody has added to the event since the findings numbered `after`."""
    rows = findings.of_event(g.database, automatic.id)
    if rows and rows[-1].number != context.number("after"):
        raise _ConflictError(rows[-1].number)


def _done(event: Event, author: Author) -> Response:
    answer = jsonify(id=event.id, address=url_for(".page", id=event.id))
    if not g.user.name:
        preferences.remember_name(answer, author.name)
    return answer
