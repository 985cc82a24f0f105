"""What users stored with version 1.0.0 opens whole."""

import csv
import io
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from scpt.bus.scmp.outbox import Outbox as BusOutbox
from scpt.config.stations import read_configuration
from scpt.formats import quakeml
from scpt.formats.seiscomp import documents
from scpt.model.errors import ScptError
from scpt.runtime.journal import Journal
from scptdesk.database import exports, queries
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.database.incidents import catch_up
from scptdesk.notifications.dispatcher import Dispatcher
from scptdesk.notifications.outbox import Outbox
from scptdesk.notifications.recipients import Recipient
from scptdesk.web.app import create_app
from scptrun.resume_cache import ResumeCache
from support import stages
from support.desk import RELEASED, RIVNE, TIME, event, released_database, rows, stored
from support.revisions import WITHDRAWN

STORED = [event("a", site=RIVNE), event("b", TIME + 500, RIVNE, "strong")]


@pytest.mark.parametrize(("form", "name"), [(quakeml, "events.xml"), (documents, "events.scml")])
def test_a_file_of_events_is_read_whole_and_written_the_same(form, name):
    data = (RELEASED / name).read_bytes()
    assert form.loads(data) == [stages.WHOLE]
    assert form.dumps([stages.WHOLE]) == data


def test_a_journal_keeps_its_events_and_positions_and_knows_what_it_sent(tmp_path):
    with Journal(released_database("journal", tmp_path)) as journal:
        assert [entry.event for entry in journal.sent_after(0)] == [stages.WHOLE]
        assert [entry.event for entry in journal.latest("heard", 60)] == [stages.ALERTED]
        assert journal.sent_before_start(stages.WHOLE)
        assert (journal.positions()["XX", "MALN"].settled, journal.cursors) == (TIME, {"peer": 7})
        assert journal.listed_events() == []


def test_an_outbox_keeps_what_was_not_sent(tmp_path):
    with closing(BusOutbox(released_database("outbox", tmp_path))) as outbox:
        assert outbox.after(0)[1:] == ("SCPT", b"a frame")


def test_a_database_keeps_its_verdicts_and_deliveries_and_takes_withdrawals(tmp_path):
    with Database.open(released_database("store", tmp_path), create=False) as database:
        assert stored(database) == STORED
        states = [(row.verdict, row.withdrawn) for row in rows(database)]
        assert states == [("confirmed", False), (None, False)]
        catch_up(database)
        outbox = Outbox(database, Recipient("taker", "taker", "possible", print))
        outbox.collect()
        assert (outbox.claim().notification["alert_id"], outbox.claim()) == ("b.site.rivne", None)
        client = create_app(database.path, 35).test_client()
        assert "felt in Varash" in client.get("/event?alert=1").text
        assert "▲ ALERT" in client.get("/").text
        add_events(database, [WITHDRAWN])
        assert rows(database)[-1].withdrawn


def test_a_notification_that_the_release_was_sending_is_sent_again_in_todays_wording(tmp_path):
    path, sent = released_database("store", tmp_path), []
    with closing(sqlite3.connect(path)) as released, released:
        released.execute("UPDATE deliveries SET state = 'sending' WHERE state = 'waiting'")
    with Database.open(path) as database:
        catch_up(database)
        Dispatcher(
            database, [Recipient("taker", "taker", "possible", sent.append, by_incident=True)], 0
        ).drain(60)
    assert [(each["version"], each["alert_id"]) for each in sent] == [(1, "b.site.rivne")]
    assert "good fit" in sent[0]["text"]


def test_a_database_that_cannot_be_written_is_read(tmp_path):
    path = released_database("store", tmp_path)
    with Database(
        path, sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, isolation_level=None)
    ) as database:
        database.prepare(create=False)
        assert stored(database) == STORED


def test_exports_keep_their_columns_and_fields(tmp_path):
    texts = {}
    with Database.open(released_database("store", tmp_path)) as database:
        for name in ("csv", "geojson"):
            exports.WRITERS[name](queries.find_in_order(database, queries.Filter()), file := io.BytesIO())
            texts[name] = (RELEASED / f"events.{name}").read_text(encoding="utf-8"), file.getvalue().decode()
    for old, new in zip(*(csv.reader(text.splitlines()) for text in texts["csv"]), strict=True):
        assert new[: len(old)] == old
    for old, new in zip(*(json.loads(text)["features"] for text in texts["geojson"]), strict=True):
        (old_alert,), (new_alert,) = (each["properties"].pop("alerts") for each in (old, new))
        assert new_alert.items() >= old_alert.items()
        assert new["properties"].items() >= old["properties"].items()


def test_a_calibration_keeps_its_magnitude_correction(tmp_path):
    shutil.copy(RELEASED / "calibration_XX_MALN.json", tmp_path)
    learned = read_configuration(tmp_path).station("XX", "MALN").calibration("", "HH")
    assert (learned.turn_deg, learned.magnitude_correction) == (12.5, -0.3)


def test_the_chunks_of_a_run_are_not_resumed(tmp_path):
    marks = json.loads(Path(shutil.copy(RELEASED / "run.json", tmp_path)).read_text())["marks"]
    with pytest.raises(ScptError, match="another version of scpt, whose results differ"):
        ResumeCache(tmp_path, marks, [])
