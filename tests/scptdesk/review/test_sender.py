"""A review on its way through `scpt bus`."""

import threading
from contextlib import contextmanager

from scpt.bus.scmp.address import Address
from scpt.bus.scmp.broker import serving
from scpt.bus.scmp.client import Client
from scpt.bus.seiscomp import notifiers
from scpt.bus.seiscomp.policy import Policy
from scpt.runtime.messaging.listener import listen_with_reviews
from scptdesk.database.connection import Database
from scptdesk.review import sender
from support.review import only_event, picks, post
from support.wire import eventually, free_port


@contextmanager
def desk_on(address, path):
    """Run the desk's side of the bus, and give an event that is set once it has tried to connect."""
    stopping, has_tried = threading.Event(), threading.Event()

    def listen():
        with Database.open(path) as database:
            speak = sender.ReviewSender(database, Policy("TEST"))
            for _ in listen_with_reviews(address, "desk", None, stopping, speak=speak):
                has_tried.set()

    thread = threading.Thread(target=listen)
    thread.start()
    try:
        yield has_tried
    finally:
        stopping.set()
        thread.join()


def heard_until_magnitude(scolv):
    heard = []
    while not any(each.kind == "Magnitude" for each in heard):
        delivery = scolv.receive(60)
        heard += notifiers.read(delivery.content_type, delivery.body)
    return heard


def test_a_review_waits_out_an_outage_and_a_restart_and_the_next_one_rejects_it(
    review_scene, tmp_path, monkeypatch
):
    monkeypatch.setattr(sender, "LOOK_EVERY_S", 0.0)
    path, truth, port = review_scene.copy(tmp_path), review_scene.blast, free_port()
    client = review_scene.app(path).test_client()
    form = picks(truth.p_time, truth.s_time, id=only_event(path).id, type="explosion")
    post(client, "/review/save", form)
    first = only_event(path).origins[0].id
    with Database.open(path) as database:
        with desk_on(Address("127.0.0.1", port), path) as has_tried:
            assert has_tried.wait(60)
        assert database.value("SELECT sent FROM findings") is None
        with serving(port) as address, Client(address, "scolv", ["LOCATION", "MAGNITUDE"]) as scolv:
            assert scolv.wait_connected(60)
            with desk_on(address, path):
                added = [each for each in heard_until_magnitude(scolv) if each.operation == "add"]
                eventually(lambda: database.value("SELECT sent FROM findings"))
                post(client, "/review/save", form | {"after": 1, "depth": 2})
                updated = [
                    each.element for each in heard_until_magnitude(scolv) if each.operation == "update"
                ]
                second = only_event(path).origins[0].id
                post(client, "/review/withdraw", form | {"after": 2})
                withdrawn = [each.element for each in notifiers.read(*scolv.receive(60)[2:])]
    assert {each.get("publicID"): each.findtext("{*}evaluationStatus") for each in withdrawn} == {
        first: "rejected",
        second: "rejected",
    }
    manual = [each for each in added if each.element.findtext("{*}evaluationMode") == "manual"]
    assert [each.kind for each in manual] == ["Pick", "Pick", "Origin"]
    assert [each.parent_id for each in added if each.kind in ("Arrival", "Magnitude")] == [first] * 3
    assert manual[-1].element.findtext("{*}creationInfo/{*}author") == "scptview@Ірина"
    assert "explosion" in [each.element.findtext("{*}text") for each in added if each.parent_id == first]
    assert [each.findtext("{*}evaluationStatus") for each in updated if each.get("publicID") == first] == [
        "rejected"
    ]
