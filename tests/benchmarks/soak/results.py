"""Reads what a database holds and what the recipients were told, as plain values."""

import json
import sqlite3
from contextlib import closing
from typing import NamedTuple

from lxml import etree


class Results(NamedTuple):
    events: dict[str, dict]
    incidents: dict[str, dict]
    """Each is its assessment and its status. Those that were merged into another are left out."""
    waveforms: dict[str, int]
    """The samples that are stored for each signal."""


def rows(path, query, *values):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", timeout=60, uri=True)) as database:
        return database.execute(query, values).fetchall()


def results_in(path, before):
    """Return the results of the signals before a time."""
    events = {
        name: json.loads(body)
        for name, body in rows(path, "SELECT id, body FROM events WHERE time < ?", before)
    }
    query = (
        "SELECT id, status, assessment FROM incidents WHERE merged_into IS NULL "
        "AND coalesce((SELECT min(time) FROM alerts WHERE incident = incidents.number), time) < ?"
    )
    incidents = {
        name: json.loads(body) | {"status": status} for name, status, body in rows(path, query, before)
    }
    query = (
        "SELECT pick_id, coalesce(samples, 0) FROM signals JOIN events ON events.id = event_id "
        "LEFT JOIN cuts USING (pick_id) WHERE events.time < ?"
    )
    return Results(events, incidents, dict(rows(path, query, before)))


class Told(NamedTuple):
    """One message about an incident, as it arrived."""

    id: str
    incident: str
    sequence: int
    is_first: bool
    state: tuple[str, str | None, str | None]
    """The status, the best site and its grade."""
    content: object


def told_by_webhook(posts):
    return [
        Told(
            *(post["message_id"], about["id"], post["sequence"], post["kind"] == "first"),
            *((about["status"], about["site_id"], about["grade"]), post),
        )
        for post in posts
        if (about := post["incident"])
    ]


def told_by_cap(folder):
    told = []
    for path in folder.glob("*.xml"):
        message = etree.parse(path)
        if incident := message.findtext("{*}incidents"):
            name, is_first = message.findtext("{*}identifier"), message.findtext("{*}msgType") == "Alert"
            values = {key.text: value.text for key, value in message.iterfind(".//{*}parameter")}
            state = values["status"], values.get("site_id"), values.get("grade")
            told.append(Told(name, incident, int(name.rpartition(".")[2]), is_first, state, path.name))
    return told
