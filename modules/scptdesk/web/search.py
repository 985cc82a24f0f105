"""The search of events, and the export of its results, of one event or of a stretch of data."""

import io

from flask import Blueprint, Response, abort, g, request

from scpt.model.ids import id_safe
from scpt.model.limits import MIB
from scptdesk.database import queries
from scptdesk.database.exports import write_quakeml
from scptdesk.database.queries import Filter, StoredEvent
from scptdesk.language.translation import _
from scptdesk.web import actions, arguments, context, review, review_view
from scptdesk.web.context import PAGE_SIZE
from scptdesk.web.details import listed

MAX_QUAKEML_EVENTS = 2000
MAX_MINISEED_BYTES = 200 * MIB
"""An answer is held in memory until it is sent. `scpt events` exports any number of events."""
_COUNTED = 10_000  # to count further would make a broad search slow
_MAX_REMARK_LENGTH = 200

search = Blueprint("search", __name__)


@search.get("/search")
def page() -> str:
    wanted, number = _filter(), context.number("page") or 0
    most = max(_COUNTED, (number + 1) * PAGE_SIZE)
    found, count = queries.find_counting(g.database, wanted, PAGE_SIZE, number * PAGE_SIZE, most + 1)
    return context.render(
        "search.html",
        is_still=True,
        rows=listed(g.database, found),
        count=count,
        most=most,
        page=number,
        page_size=PAGE_SIZE,
        given={name: value for name, value in request.args.items() if value and name in _FIELDS},
        sites=[
            name for (name,) in g.database.execute("SELECT DISTINCT id FROM sites ORDER BY id LIMIT 1000")
        ],
        stations=[code for (code,) in g.database.execute("SELECT code FROM stations ORDER BY code")],
    )


@search.get("/export/quakeml")
def quakeml() -> Response:
    """Return the event with an `id`, or else all that the search finds."""
    file, entries = io.BytesIO(), _entries()
    write_quakeml(entries, file)
    return _download(file.getvalue(), "xml", "application/xml")


@search.get("/export/miniseed")
def miniseed() -> Response:
    """Return a `sensor`'s samples as the analyst's page shows them, or else the waveforms of the events."""
    from scptdesk.review.miniseed import records_of  # slow to import

    data = bytearray()
    if name := arguments.text("sensor"):
        sensor, event = arguments.sensor_of(name), review.asked_event()
        for part in review.asked_waveforms(event and g.database.reviewed(event), sensor):
            data += records_of(sensor, part)
    for entry in () if name else _entries():
        for sensor in review_view.sensors_of(entry.event):
            for waveform in review.records().stored(entry.event, sensor)[:1]:
                data += records_of(sensor, waveform)
        if len(data) > MAX_MINISEED_BYTES:
            abort(
                400,
                _("The waveforms take over %(size)d MB. Narrow the search.", size=MAX_MINISEED_BYTES / MIB),
            )
    if not data:
        abort(404, _("There are no waveforms to export."))
    return _download(bytes(data), "mseed", "application/vnd.fdsn.mseed")


_FIELDS = (
    *("start", "end", "min_magnitude", "max_magnitude", "min_distance", "max_distance"),
    *("from_direction", "to_direction", "site", "station", "type", "reviewed", "remark", "signals"),
)


def _filter() -> Filter:
    first, last = (arguments.real(f"{end}_direction", _("Back-azimuth"), 0, 360) for end in ("from", "to"))
    remark = arguments.text("remark")
    return Filter(
        start=arguments.moment("start"),
        end=arguments.moment("end"),
        station=arguments.text("station"),
        min_magnitude=arguments.real("min_magnitude", _("Magnitude"), -9, 10),
        max_magnitude=arguments.real("max_magnitude", _("Magnitude"), -9, 10),
        min_distance_km=arguments.real("min_distance", _("Distance"), 0, 20_000),
        max_distance_km=arguments.real("max_distance", _("Distance"), 0, 20_000),
        backazimuths_deg=None if first is last is None else (first or 0.0, 360.0 if last is None else last),
        site_id=arguments.text("site"),
        type=actions.chosen_type(),
        reviewed={"yes": True, "no": False}.get(request.args.get("reviewed", "")),
        remark=remark and remark.replace("\0", " ")[:_MAX_REMARK_LENGTH],
        notable=not arguments.text("signals"),
        with_exercises=False,
    )


def _entries() -> list[StoredEvent]:
    if event := review.asked_event():
        return [queries.entry_of(g.database, event)]
    wanted = _filter()
    if queries.count(g.database, wanted) > MAX_QUAKEML_EVENTS:
        cause = _(
            "Up to %(limit)d events can be exported here. Narrow the search, or use scpt events.",
            limit=MAX_QUAKEML_EVENTS,
        )
        abort(400, cause)
    return list(queries.find_in_order(g.database, wanted))


def _download(data: bytes, suffix: str, kind: str) -> Response:
    name = id_safe(arguments.text("sensor") or arguments.text("id") or "events")
    return Response(
        data, mimetype=kind, headers={"Content-Disposition": f'attachment; filename="{name}.{suffix}"'}
    )
