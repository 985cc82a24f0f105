import threading
from contextlib import contextmanager
from dataclasses import replace

import pytest

from scptdesk.database.events import add_events
from scptdesk.database.writer import DatabaseWriter
from scptdesk.notifications.dispatcher import Dispatcher
from scptdesk.notifications.outbox import Outbox
from scptdesk.notifications.recipients import Recipient, SendError, webhook
from scptrun.waveform_cutter import WaveformBatch
from support.desk import DAY, RIVNE, TIME, Listener, event, judge, viewing
from support.kills import posts_despite_kills
from support.seedlink import PATIENCE_S, wait_for

A, B = event("a", site=RIVNE), event("b", TIME + 500, RIVNE)


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr("scptdesk.notifications.outbox.FIRST_WAIT_S", 0.001)
    monkeypatch.setattr("scptdesk.notifications.dispatcher.POLL_S", 0.01)


class Taker:
    """Fails so many times, and then takes what it is sent."""

    def __init__(self, name="taker", min_grade="possible", failures=0):
        self.failures, self.tries, self.taken = failures, 0, []
        self.recipient = Recipient(name, name, min_grade, self.send)

    def send(self, notification):
        self.tries += 1
        if self.tries <= self.failures:
            raise SendError("busy")
        self.taken.append(notification["alert_id"][0])


@contextmanager
def dispatching(database, *takers, retries=5):
    dispatcher = Dispatcher(database, [taker.recipient for taker in takers], retries)
    yield
    dispatcher.drain(PATIENCE_S)


def states(database):
    return [state for (state,) in database.execute("SELECT state FROM deliveries ORDER BY alert")]


def test_each_recipient_has_its_own_minimum_grade_and_is_notified_of_an_alert_that_rises_to_it(database):
    low, high = Taker("low"), Taker("high", "strong")
    with dispatching(database, low, high):
        add_events(database, [A, event("c", TIME + 900, RIVNE, "p-only")])
    assert (low.taken, high.taken) == (["a"], [])
    with dispatching(database, low, high):
        add_events(database, [event("a", site=RIVNE, grade="strong")])
    assert (low.taken, high.taken) == (["a"], ["a"])


def test_a_new_recipient_gets_no_history_but_a_known_one_gets_what_it_missed(database):
    taker = Taker()
    add_events(database, [A])
    with dispatching(database, taker):
        pass
    add_events(database, [B])
    with dispatching(database, taker):
        pass
    assert taker.taken == ["b"]


def test_a_replay_sends_nothing_twice_even_after_the_event_has_aged_out(database):
    taker, later = Taker(), event("z", TIME + 30 * DAY)
    for _ in range(2):
        with dispatching(database, taker):
            DatabaseWriter(database).add([event("a", origins=()), A, later], WaveformBatch())
        DatabaseWriter(database, keep_days=1)
    assert taker.taken == ["a"]


def test_failures_are_retried_so_many_times(database):
    flaky, dead = Taker("flaky", failures=2), Taker("dead", failures=99)
    with dispatching(database, flaky, dead, retries=2):
        add_events(database, [A])
    assert (flaky.tries, flaky.taken, dead.tries) == (3, ["a"], 3)
    assert sorted(states(database)) == ["failed", "sent"]


@pytest.mark.parametrize(("verdict", "taken"), [("confirmed", ["a"]), ("dismissed", [])])
def test_what_waits_at_a_stop_is_sent_at_the_next_start_unless_dismissed(database, verdict, taken):
    taker = Taker()
    outbox = Outbox(database, taker.recipient)
    outbox.register()
    add_events(database, [A])
    outbox.collect()
    outbox.failed(outbox.claim(), "busy", retries=5)
    judge(database, 1, verdict, "")
    with dispatching(database, taker):
        pass
    assert taker.taken == taken


def test_a_hung_recipient_holds_up_neither_the_database_nor_another_recipient(database):
    entered, released, quick = threading.Event(), threading.Event(), Taker("quick")
    hung = Taker()
    hung.recipient = Recipient("hung", "hung", "possible", lambda _: entered.set() or released.wait())
    with dispatching(database, hung, quick):
        add_events(database, [A])
        assert entered.wait(PATIENCE_S)
        add_events(database, [B])
        wait_for(lambda: quick.taken == ["a", "b"])
        released.set()
    assert states(database) == ["sent"] * 4


def test_two_senders_on_one_database_send_each_alert_once(database):
    taker, names = Taker(), "cdefghijklmnop"
    with dispatching(database, taker), dispatching(database, taker):
        add_events(database, [event(name, TIME + 100 * n, RIVNE) for n, name in enumerate(names)])
    assert sorted(taker.taken) == list(names)


def test_an_alert_that_a_kill_cuts_short_is_sent_again_just_as_it_was(database):
    first, second = sorted(posts_despite_kills(database, "alert", kills=1).values(), key=len)
    assert (len(first), second) == (1, [second[0]] * 2)


def test_a_process_that_starts_leaves_alone_what_a_live_one_is_sending_until_that_dies(database):
    with Listener() as server:
        server.may_answer.clear()
        recipient = replace(webhook(server.url, "possible", 60), by_incident=True)
        with viewing(database.path, "--messages", "incident", "--webhook", server.url) as view:
            add_events(database, [A])
            wait_for(lambda: server.posts)
            Dispatcher(database, [recipient], 5).drain(0.2)
            assert len(server.posts) == 1
            second = Dispatcher(database, [recipient], 5)
        server.may_answer.set()
        second.drain(PATIENCE_S)
    assert server.posts == [server.posts[0]] * 2
    assert server.posts[0]["url"] == f"{view.url}incident?number=1"


def test_exercises_reach_only_who_asked_and_a_drills_recipient_gets_nothing_else(database):
    takers = real, asked, trainee = Taker("desk"), Taker("asked"), Taker("desk")
    asked.recipient = replace(asked.recipient, exercises=True)
    trainee.recipient = replace(trainee.recipient, drill="exercise.x")
    with dispatching(database, *takers):
        add_events(database, [A, event("exercise.x", site=RIVNE)])
    assert (real.taken, sorted(asked.taken), trainee.taken) == (["a"], ["a", "e"], ["e"])
