import threading
from contextlib import contextmanager

import pytest

from scptdesk.database.events import add_events, judge
from scptdesk.database.keeper import Keeper
from scptdesk.notifications.dispatcher import Dispatcher
from scptdesk.notifications.outbox import Outbox
from scptdesk.notifications.receivers import Receiver, SendError
from scptrun.waveform_cutter import Harvest
from support.desk import DAY, RIVNE, TIME, Listener, event, viewing
from support.seedlink import PATIENCE_S, wait_for

A, B = event("a", site=RIVNE), event("b", TIME + 500, RIVNE)


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr("scptdesk.notifications.outbox.FIRST_WAIT_S", 0.001)
    monkeypatch.setattr("scptdesk.notifications.dispatcher.LOOK_S", 0.01)


class Taker:
    """Fails so many times, and then takes what it is sent."""

    def __init__(self, name="taker", min_grade="possible", failures=0):
        self.failures, self.tries, self.taken = failures, 0, []
        self.receiver = Receiver(name, name, min_grade, self.send)

    def send(self, notice):
        self.tries += 1
        if self.tries <= self.failures:
            raise SendError("busy")
        self.taken.append(notice["alert_id"][0])


@contextmanager
def dispatching(store, *takers, retries=5):
    dispatcher = Dispatcher(store, [taker.receiver for taker in takers], retries)
    yield
    dispatcher.drain(PATIENCE_S)


def states(store):
    return [state for (state,) in store.execute("SELECT state FROM deliveries ORDER BY alert")]


def test_each_receiver_has_its_own_floor_and_hears_of_an_alert_that_rises_to_it(store):
    low, high = Taker("low"), Taker("high", "strong")
    with dispatching(store, low, high):
        add_events(store, [A, event("c", TIME + 900, RIVNE, "p-only")])
    assert (low.taken, high.taken) == (["a"], [])
    with dispatching(store, low, high):
        add_events(store, [event("a", site=RIVNE, grade="strong")])
    assert (low.taken, high.taken) == (["a"], ["a"])


def test_a_new_receiver_gets_no_history_but_a_known_one_gets_what_it_missed(store):
    taker = Taker()
    add_events(store, [A])
    with dispatching(store, taker):
        pass
    add_events(store, [B])
    with dispatching(store, taker):
        pass
    assert taker.taken == ["b"]


def test_a_replay_sends_nothing_twice_even_after_the_event_has_aged_out(store):
    taker, later = Taker(), event("z", TIME + 30 * DAY)
    for _ in range(2):
        with dispatching(store, taker):
            Keeper(store).add([event("a", origins=()), A, later], Harvest())
        Keeper(store, keep_days=1)
    assert taker.taken == ["a"]


def test_failures_are_retried_so_many_times(store):
    flaky, dead = Taker("flaky", failures=2), Taker("dead", failures=99)
    with dispatching(store, flaky, dead, retries=2):
        add_events(store, [A])
    assert (flaky.tries, flaky.taken, dead.tries) == (3, ["a"], 3)
    assert sorted(states(store)) == ["failed", "sent"]


@pytest.mark.parametrize(("verdict", "taken"), [("confirmed", ["a"]), ("dismissed", [])])
def test_what_waits_at_a_stop_is_sent_at_the_next_start_unless_dismissed(store, verdict, taken):
    taker = Taker()
    outbox = Outbox(store, taker.receiver)
    outbox.register()
    add_events(store, [A])
    outbox.collect()
    outbox.failed(outbox.claim(), "busy", retries=5)
    judge(store, 1, verdict, "")
    with dispatching(store, taker):
        pass
    assert taker.taken == taken


def test_a_hung_receiver_holds_up_neither_the_store_nor_another_receiver(store):
    entered, released, quick = threading.Event(), threading.Event(), Taker("quick")
    hung = Taker()
    hung.receiver = Receiver("hung", "hung", "possible", lambda _: entered.set() or released.wait())
    with dispatching(store, hung, quick):
        add_events(store, [A])
        assert entered.wait(PATIENCE_S)
        add_events(store, [B])
        wait_for(lambda: quick.taken == ["a", "b"])
        released.set()
    assert states(store) == ["sent"] * 4


def test_two_senders_on_one_store_send_each_alert_once(store):
    taker, names = Taker(), "cdefghijklmnop"
    with dispatching(store, taker), dispatching(store, taker):
        add_events(store, [event(name, TIME + 100 * n, RIVNE) for n, name in enumerate(names)])
    assert sorted(taker.taken) == list(names)


def test_a_view_killed_in_mid_send_does_not_send_it_again(store):
    with Listener() as server:
        server.may_answer.clear()
        with viewing(store.path, "--webhook", server.url):
            add_events(store, [A])
            wait_for(lambda: server.posts)
        server.may_answer.set()
        with viewing(store.path, "--webhook", server.url):
            add_events(store, [B])
            wait_for(lambda: states(store) == ["unsure", "sent"])
    assert [post["alert_id"] for post in server.posts] == ["a.site.rivne", "b.site.rivne"]
