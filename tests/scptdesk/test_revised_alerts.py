"""An alert that is lowered, withdrawn and reinstated, as the officer and the recipients meet it."""

import csv
import io
import json
from dataclasses import replace
from itertools import permutations

import pytest
from lxml import html

from scpt.config.settings import Configuration
from scpt.model.run_summary import RunSummary
from scpt.model.sites import Site
from scptdesk.database import exports, queries
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.database.stations import configure
from scptdesk.notifications.outbox import Outbox
from scptdesk.notifications.recipients import Recipient
from scptdesk.report import write_report
from scptdesk.web.app import create_app
from scptdesk.web.event_rate import history_of
from scptdesk.web.watch import watch_of
from scptrun import formatting, table
from scptrun.counts import ResultCounts
from scptrun.live import LiveTable
from scptrun.output import RunOutput
from support import stages
from support.desk import HOSTILE, acknowledge, judge, rows, station, stored
from support.messages import TIME
from support.revisions import CLIPPED, LARGE, LOWERED, RAISED, REINSTATED, WITHDRAWN, monitored, sized

SITE = Site("rivne-npp", "Rivne NPP", 51.32, 25.89)


@pytest.fixture
def database(tmp_path):
    with Database.open(tmp_path / "desk.db") as opened:
        configure(opened, [station(SITE, Site("rival", HOSTILE, 51.0, 25.89))])
        yield opened


def watch(database):
    return watch_of(database, TIME + 100, 35)


def site_state(database):
    return next(site for site in watch(database).sites if site.coverage.id == SITE.id)


def page(database, address):
    answer = create_app(database.path, 35).test_client().get(address)
    assert answer.status_code == 200
    return " ".join(html.fromstring(answer.text).text_content().split())


def outbox_of(database, min_grade="possible"):
    outbox = Outbox(database, Recipient(min_grade, min_grade, min_grade, print))
    outbox.register()
    return outbox


def sent(outbox):
    outbox.collect()
    notices = []
    while delivery := outbox.claim():
        outbox.succeeded(delivery)
        notices.append(delivery.notification)
    return notices


def test_the_database_holds_the_latest_version_whichever_module_sends_last(tmp_path):
    for number, order in enumerate(permutations((RAISED, sized(RAISED), sized(LOWERED), WITHDRAWN))):
        with Database.open(tmp_path / f"{number}.db") as database:
            add_events(database, order)
            ((event,), (row,)) = stored(database), rows(database)
            assert (row.withdrawn, row.probability, event.alerts[0].elapsed_s) == (True, 0.004, 56.0)
            assert event.picks == WITHDRAWN.picks


def test_the_monitors_revision_shows_while_scptloc_is_away_and_keeps_the_magnitude(database):
    add_events(database, [sized(RAISED), LOWERED])
    (row,) = rows(database)
    assert (row.grade, row.magnitude, row.provisional) == ("probable", 2.9, True)


def test_a_withdrawn_alert_stops_the_alarm_and_stays_in_sight(database):
    add_events(database, [RAISED])
    assert (watch(database).sounding, site_state(database).state) == (1, "alert")
    add_events(database, [WITHDRAWN])
    assert (watch(database).sounding, site_state(database).incident) == (0, None)
    assert site_state(database).ruled_out.status == "withdrawn"
    assert "ALERT" not in page(database, "/pulse")
    for address in ("/incidents", "/events", "/event?alert=1", "/site?id=rivne-npp"):
        assert "Withdrawn" in page(database, address)
    assert not len(history_of(database, SITE.id).times)
    assert not queries.count(database, queries.Filter(min_grade="p-only"))


def test_a_verdict_outlives_a_withdrawal_and_a_confirmed_alert_still_counts(database):
    add_events(database, [RAISED])
    judge(database, 1, "confirmed", "felt")
    add_events(database, [WITHDRAWN])
    assert [(row.withdrawn, row.verdict, row.remark) for row in rows(database)] == [
        (True, "confirmed", "felt")
    ]
    assert site_state(database).incident
    assert len(history_of(database, SITE.id).times) == 1
    add_events(database, [REINSTATED])
    assert watch(database).sounding == 0


def test_a_reinstated_alert_calls_the_officer_again_but_a_grade_that_it_had_before_does_not(database):
    add_events(database, [RAISED])
    acknowledge(database, database.revision)
    add_events(database, [LOWERED, monitored(46.0, "strong", 0.7, {})])
    assert watch(database).sounding == 0
    add_events(database, [WITHDRAWN])
    before = database.revision
    add_events(database, [REINSTATED])
    acknowledge(database, before)
    assert watch(database).sounding == 1


def test_a_recipient_is_notified_once_of_an_alert_however_it_is_revised(database):
    outbox = outbox_of(database)
    add_events(database, [sized(RAISED)])
    (notification,) = sent(outbox)
    assert (notification["version"], notification["probability"], notification["magnitude_provisional"]) == (
        1,
        0.62,
        True,
    )
    assert notification["headline"].startswith("Seismic event, ML 2.9 so far")
    for version in (LOWERED, WITHDRAWN, REINSTATED):
        add_events(database, [version])
        assert sent(outbox) == []


def test_an_alert_that_is_withdrawn_before_it_is_sent_waits_for_its_reinstatement(database):
    slow, late = outbox_of(database), outbox_of(database, "p-only")
    add_events(database, [RAISED])
    slow.collect()
    add_events(database, [WITHDRAWN])
    assert (slow.claim(), slow.unsent(), sent(late)) == (None, 0, [])
    add_events(database, [REINSTATED])
    assert [notification["grade"] for outbox in (slow, late) for notification in sent(outbox)] == [
        "probable"
    ] * 2


def test_a_lowered_grade_is_no_news_to_a_recipient_that_came_later(database):
    add_events(database, [RAISED])
    outbox = outbox_of(database)
    add_events(database, [LOWERED])
    assert sent(outbox) == []


def test_the_pages_give_the_probability_the_bound_the_sites_and_the_stations_own_type(database, tmp_path):
    add_events(database, [LARGE])
    text = page(database, f"/event?id={LARGE.id}")
    for words_shown in (
        "good fit, 62%",
        "This is the best grade",
        "at least M 6.2",
        "good fit 80%",
        "ruled out 1%",
        "earthquake: it is large",
    ):
        assert words_shown in text
    write_report(database, tmp_path / "report.html")
    assert "1 incident" in (tmp_path / "report.html").read_text()


def test_a_clipped_earthquake_is_found_by_its_lower_bound_and_exported_as_one(database):
    add_events(database, [replace(LARGE, origins=(CLIPPED,))])
    entries = list(queries.find(database, queries.Filter(min_magnitude=6)))
    texts = {}
    for name, write in exports.WRITERS.items():
        write(entries, file := io.BytesIO())
        texts[name] = file.getvalue().decode()
    standing, withdrawn = csv.DictReader(io.StringIO(texts["csv"]))
    wanted = {"mag": "6.2", "magType": "Mmin", "mag_provisional": "True", "origin_type": "earthquake"}
    assert standing.items() >= (wanted | {"probability": "0.62", "withdrawn": "False"}).items()
    assert withdrawn["withdrawn"] == "True"
    fields = json.loads(texts["geojson"])["features"][0]["properties"]
    assert (fields["min_mag"], [alert["withdrawn"] for alert in fields["alerts"]]) == (6.2, [False, True])
    assert "≥6.2" in texts["table"]
    assert "withdrawn" in texts["table"]


def test_the_table_and_the_closing_count_tell_a_withdrawn_alert_from_one_that_stands():
    row, standing, withdrawn, joint = table.lines(LARGE)
    assert row.endswith("≥6.2  at least M 6.2 (provisional); this station alone: earthquake")
    assert standing.startswith("  ALERT Rival [strong]: probability 0.62, from 286°")
    assert withdrawn.startswith("  WITHDRAWN ")
    assert joint.endswith("at least M 6.2, rival 0.80 (strong), rivne-npp 0.01 (outside the 90% region)")
    tally = ResultCounts()
    tally.add(LARGE)
    assert "found 1 signal, 1 origin, 1 alert (and 1 withdrawn)" in tally.lines(RunSummary(), Configuration())


def test_a_live_table_shows_each_change_of_standing_and_no_late_preliminary_row(capsys):
    bulletin = LiveTable(RunOutput(None, True, True))
    only_likelier = monitored(33.0, "strong", 0.7, {"scpt.s": 27.0})
    events = [*map(sized, (RAISED, only_likelier, LOWERED, WITHDRAWN)), stages.PICKED]
    for event in events:
        bulletin.take(event)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[2::2]] == ["ALERT", "ALERT", "WITHDRAWN"]
    assert lines[2].endswith("ML 2.9 (provisional)")
    assert len(lines) == 7


def test_a_probability_is_never_rounded_up_into_the_next_grade():
    assert [formatting.probability_text(value) for value in (0.4999, 0.29, 1.0)] == ["0.49", "0.29", "1.00"]
