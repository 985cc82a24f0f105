"""Adds what happened in the copy to a database that has changed too, and so has other numbers.

Events are stored anew. What was sent and acknowledged follows them by the ids of their alerts.
"""

from typing import Any

from scpt.model.events import Event
from scptdesk.database import history, incidents, stations, verdicts
from scptdesk.database.connection import Database, from_json
from scptdesk.database.events import add_events
from scptdesk.incidents.history import Author
from scptdesk.standby.copy import MemoryCopy


def merge(copy: MemoryCopy, target: Database) -> None:
    with target.writing():
        incidents.catch_up(target)
        _merge_settings(copy, target)
        for row in sorted(copy.changed("events"), key=lambda row: row["time"]):
            add_events(target, [from_json(Event, row["body"])])
        copy.write_waveforms(target)
        _merge_verdicts(copy, target)
        _merge_history(copy, target)
        _merge_messages(copy, target)
        for row in copy.changed("silences"):
            _put(target, "silences", row | {"announced": row["announced"] and target.revision})
        target.new_revision()


def _merge_settings(copy: MemoryCopy, target: Database) -> None:
    for row in copy.changed("stations"):
        _put(target, "stations", row)
    for row in copy.changed("sites"):
        _put(target, "sites", row)
    for row in copy.changed("watched"):
        hours = (row["day"] * 24 + hour for hour in range(24) if row["hours"] >> hour & 1)
        stations.add_hours(target, ((row["station"], hour) for hour in hours))
    for row in copy.changed("receivers"):
        cursors = dict.fromkeys(("revision", "registered", "announced"), target.revision)
        _put(target, "receivers", row | cursors, "INSERT OR IGNORE")


def _merge_verdicts(copy: MemoryCopy, target: Database) -> None:
    """The desk takes no verdicts meanwhile, but scolv's arrive."""
    for row in copy.changed("alerts"):
        query = "SELECT number, incident FROM alerts WHERE id = ? AND coalesce(judged, 0) < ?"
        for alert, incident in target.execute(query, row["id"], row["judged"]):
            verdicts.set_alert_verdict(target, alert, row["verdict"], row["remark"])
            verdicts.follow_alerts(target, incident)


def _merge_history(copy: MemoryCopy, target: Database) -> None:
    for row in copy.changed("history"):
        author, number = Author(row["name"], row["via"]), _incident_in(target, copy, row["incident"])
        if row["action"] == "untyped":  # its findings are numbered by their entry, so both are made anew
            verdicts.withdraw_unconfirmed_types(target, number, author)
        else:
            history.append(target, author, row["action"], number, row["subject"], row["remark"], row["time"])
    for row in copy.changed("incidents"):
        number = _incident_in(target, copy, row["number"])
        # With another assessment it may have risen to a grade that nobody has seen.
        if row["acknowledged"] and target.value(
            "SELECT 1 FROM incidents WHERE number = ? AND assessment = ?", number, row["assessment"]
        ):
            target.execute("UPDATE incidents SET acknowledged = 1, sounding = 0 WHERE number = ?", number)
            target.execute("UPDATE incident_sites SET sounding = 0 WHERE incident = ?", number)


def _merge_messages(copy: MemoryCopy, target: Database) -> None:
    for row in copy.changed("deliveries"):
        alert_id = copy.database.value("SELECT id FROM alerts WHERE number = ?", row["alert"])
        if alert := target.value("SELECT number FROM alerts WHERE id = ?", alert_id):
            _put(target, "deliveries", row | {"alert": alert})
    same = "SELECT number FROM messages WHERE receiver = ? AND id = ?"
    numbers = {}
    for row in copy.changed("messages"):
        incident = _incident_in(target, copy, row["incident"])
        if incident or not row["incident"]:
            known = target.value(same, row["receiver"], row["id"])
            _put(target, "messages", row | {"number": known, "incident": incident, "continued_by": None})
            numbers[row["number"]] = target.value("SELECT last_insert_rowid()")
    for row in copy.database.execute("SELECT receiver, kind, site_id, message FROM open_faults"):
        if row[-1] in numbers:
            target.execute("REPLACE INTO open_faults VALUES (?, ?, ?, ?)", *row[:-1], numbers[row[-1]])


def _incident_in(target: Database, copy: MemoryCopy, number: int | None) -> int | None:
    alerts = copy.database.execute(
        "SELECT id FROM alerts WHERE incident = "
        "(SELECT coalesce(merged_into, number) FROM incidents WHERE number = ?) ORDER BY number",
        number,
    )
    found = (target.value("SELECT incident FROM alerts WHERE id = ?", name) for (name,) in alerts)
    return next(filter(None, found), None)


def _put(target: Database, table: str, row: dict[str, Any], verb: str = "REPLACE") -> None:
    row = {column: value for column, value in row.items() if column != "rowid"}
    target.execute(
        f"{verb} INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", *row.values()
    )
