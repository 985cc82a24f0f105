"""What an operator does in scolv, from its recorded messages to the desk's verdicts."""

import json
import threading
from dataclasses import replace

import pytest

from scpt.bus.scmp.broker import serving
from scpt.bus.scmp.client import Client
from scpt.bus.scmp.frames import Delivery, OutgoingMessage
from scpt.bus.seiscomp.bulletin import Bulletin, Review
from scpt.model import times
from scpt.runtime.messaging.listener import listen_with_reviews
from scptdesk.database.events import add_events
from scptdesk.database.reviews import apply_review
from support.desk import judge, rows, sounding
from support.messages import SENSOR
from support.scevent import RECORDED, alerted, journal_entry, located, unpacked

MESSAGES = [unpacked(json.loads(line)) for line in (RECORDED / "scolv.jsonl").read_text().splitlines()]
FIRST_OF_SCOLV = [message.sender for message in MESSAGES].index("scolv")
SIGNALS = {
    "04:16:10.525": ("kaniv", "zaporizhzhia"),
    "04:19:37.450": ("rivne", "khmelnytskyi"),
    "04:20:11.925": ("kaniv", "chornobyl"),  # the operator's origin lies at the second
}


@pytest.fixture
def desk(database):
    for time, sites in SIGNALS.items():
        signal = alerted(*sites, at=times.parse_iso(f"2026-12-25T{time}Z"), sensor=SENSOR._replace(band="BH"))
        add_events(database, [located(signal)])
    return database


def play(database, messages, bulletin):
    for message in messages:
        for review in bulletin.receive(message):
            apply_review(database, review)
    return [(row.verdict, row.remark) for row in rows(database)]


def test_a_confirmation_counts_for_the_site_at_which_the_origin_lies_and_not_existing_for_all(desk):
    bulletin = Bulletin()
    assert play(desk, MESSAGES[:FIRST_OF_SCOLV], bulletin) == [(None, "")] * 6
    found = play(desk, MESSAGES[FIRST_OF_SCOLV:], bulletin)
    assert [verdict for verdict, _ in found] == [
        "confirmed",
        None,
        "dismissed",
        "dismissed",
        None,
        "confirmed",
    ]
    assert found[2][1] == 'Marked "not existing" in scolv by scolv@vm.'
    assert found[4][1] == "The event was confirmed in scolv by scolv@vm, 203 km from this site."
    assert not sounding(desk)
    assert play(desk, MESSAGES, Bulletin()) == found


def test_what_was_said_at_the_desk_is_kept_and_a_dismissal_can_be_taken_back(desk):
    judge(desk, 3, "confirmed", "Felt in Varash")
    bulletin = Bulletin()
    assert play(desk, MESSAGES, bulletin)[2] == (
        "dismissed",
        'Felt in Varash\nMarked "not existing" in scolv by scolv@vm. It had been confirmed at the desk.',
    )
    (name,) = (event.id for event in bulletin.events.values() if event.type == "not existing")
    found = play(desk, [Delivery("scolv", *journal_entry(name, "EvType", "earthquake"))], bulletin)
    assert [verdict for verdict, _ in found[2:4]] == [None, None]


def test_scevents_own_not_existing_is_no_verdict(desk):
    bulletin = Bulletin()
    play(desk, MESSAGES[:FIRST_OF_SCOLV], bulletin)
    entry = journal_entry(next(iter(bulletin.events)), "EvType", "not existing", sender="scevent@host")
    assert bulletin.receive(Delivery("scevent", *entry)) == []


def test_a_listener_that_was_restarted_still_knows_which_event_holds_an_alert(tmp_path):
    def reviews_after(messages):
        """The last message is a verdict, by which the listener shows that it has read the others."""
        stopping, reviews = threading.Event(), []
        patience = threading.Timer(60, stopping.set)
        patience.start()
        for item in listen_with_reviews(address, f"desk{len(messages)}", tmp_path / "heard", stopping):
            if item is True:
                scolv.publish_all(OutgoingMessage(*message[1:]) for message in messages)
            elif isinstance(item, Review):
                reviews.append(replace(item, origin=None))
                stopping.set()
        patience.cancel()
        return reviews

    with serving(0) as address, Client(address, "scolv", []) as scolv:
        assert reviews_after(MESSAGES[: FIRST_OF_SCOLV + 1])[0].verdict == "confirmed"
        (review,) = reviews_after([MESSAGES[FIRST_OF_SCOLV + 1]])
    assert review.verdict == "dismissed"
    assert review.origin_ids[0].endswith(".site.rivne-npp")
