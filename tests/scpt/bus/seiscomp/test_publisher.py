import random
from dataclasses import replace

import pytest

from scpt.bus.seiscomp import bulletin, event_sync, notifiers, recent
from scpt.bus.seiscomp.policy import Policy
from scpt.bus.seiscomp.publisher import Publisher
from scpt.model.events import Stage
from support import desk, stages
from support.messages import TIME
from support.revisions import LARGE, LOWERED, RAISED, REINSTATED, VERSIONS, WITHDRAWN, sized
from support.wire import recorded_messages

BEFORE, AFTER = TIME - 600, TIME + 600
COMPETING = Policy("UA", feeds_autoloc=True, yields=False)
MODULES = ("scptpick", "scptazi", "scptmon", "scptloc")


class Database(dict):
    """Follows notifiers by the rules that a real scmaster is seen to follow, and counts those that fail."""

    failures = 0

    def take(self, messages):
        for operation, parent, kind, item in read(messages):
            index = (
                item.findtext("{*}id") or item.findtext("{*}pickID") or item.findtext("{*}stationMagnitudeID")
            )
            key = item.get("publicID") or (parent, kind, index)
            if kind == "JournalEntry":
                continue
            if (key in self) == (operation == "add") or parent not in (*self, notifiers.ROOT):
                self.failures += 1
            elif operation == "remove":
                del self[key]
            else:
                self[key] = item
        return self

    def text(self, key, path):
        return self[key].findtext("/".join("{*}" + part for part in path.split("/")))

    def children(self, parent, kind):
        return [key[2] for key in self if key[:2] == (parent, kind)]


def read(messages):
    return [item for message in messages for item in notifiers.read(message.content_type, message.body)]


def entries(messages):
    found = (item.element for item in read(messages) if item.kind == "JournalEntry")
    return [(item.get("action"), item.findtext("{*}objectID"), item.get("parameters")) for item in found]


def running(module, **options):
    """Unless told otherwise it competes and feeds scautoloc, and so sends every object, under its own id."""
    publisher = Publisher(module, replace(COMPETING, **options))
    publisher.due(BEFORE)
    return publisher


def said_and_asked(publisher, event, now):
    return publisher.publish(event, now) + publisher.due(now)


def test_the_usual_course_fills_the_database_and_no_notifier_fails():
    publishers, database = {name: running(name) for name in MODULES}, Database()
    for event in (
        stages.PICKED,
        stages.DIRECTED,
        stages.ANALYSED,
        stages.LOCATED,
        stages.ALERTED,
        stages.WHOLE,
    ):
        for name, publisher in publishers.items():
            database.take(
                publisher.publish(event, AFTER) if name == event.author else publisher.observe(event)
            )
    assert database.failures == 0
    assert database.text("scpt.p", "backazimuth/value") == "286.0"
    assert database.text("scpt.p", "creationInfo/agencyID") == "UA"
    assert [database.text(name, "type") for name in ("scpt.snr", "scpt.mb", "scpt.ml")] == ["snr", "mb", "ML"]
    assert database.children("scpt.rivne", "Arrival") == ["scpt.p", "scpt.s"]
    assert database.text(("scpt.rivne", "Comment", "site"), "text") == "rivne-npp"
    assert database.text("scpt.rivne.m.station0", "amplitudeID") == "scpt.ml"


def test_groups_come_in_order_and_an_origin_shares_a_message_with_its_children():
    messages = said_and_asked(running("scptloc", events="all"), stages.LOCATED, AFTER)
    assert [message.group for message in messages] == ["PICK", "AMPLITUDE", "LOCATION", "MAGNITUDE", "EVENT"]
    assert [item.kind for item in read(messages[2:3])] == ["Origin", "Comment", "Arrival", "Arrival"]
    assert all(b'version="0.11"' in message.body for message in messages)


def test_values_are_in_seiscomps_units():
    database = Database().take(running("scptloc").publish(stages.LOCATED, AFTER))
    arrival = ("scpt.o", "Arrival", "scpt.p")
    assert float(database.text(arrival, "distance")) == pytest.approx(245 / 111.195, rel=1e-4)
    assert [database.text(arrival, f"{name}Used") for name in ("time", "backazimuth")] == ["true", "true"]
    assert (float(database.text("scpt.ml", "amplitude/value")), database.text("scpt.ml", "unit")) == (
        1.04,
        "mm",
    )
    sigmas = [float(database.text("scpt.o", f"{name}/uncertainty")) for name in ("latitude", "longitude")]
    assert sigmas == pytest.approx([18.14, 7.05], abs=0.01)


def test_the_direction_of_one_stations_p_is_marked_as_used_so_that_scolv_can_relocate():
    arrivals = replace(stages.P_ARRIVAL, backazimuth_residual_deg=None), stages.S_ARRIVAL
    event = replace(stages.LOCATED, origins=(replace(stages.ORIGIN, arrivals=arrivals),))
    database = Database().take(running("scptloc").publish(event, AFTER))
    used = [database.text(("scpt.o", "Arrival", name), "backazimuthUsed") for name in ("scpt.p", "scpt.s")]
    assert used == ["true", "false"]


def test_the_final_pick_stands_however_the_modules_and_their_messages_interleave():
    rng = random.Random(6)
    for _ in range(150):
        publishers, database = {name: running(name) for name in MODULES[:3]}, Database()
        to_say = [[stages.PICKED], [stages.DIRECTED, stages.ANALYSED], [stages.ALERTED]]
        queues = [(name, "say", events) for name, events in zip(publishers, to_say, strict=True)]
        inboxes, outboxes = ({name: [] for name in publishers} for _ in range(2))
        queues += [(name, "observe", inboxes[name]) for name in publishers]
        queues += [(name, "send", outboxes[name]) for name in publishers]
        while busy := [queue for queue in queues if queue[2]]:
            name, action, items = rng.choice(busy)
            item = items.pop(0)
            if action == "say":
                outboxes[name].append((publishers[name].publish(item, AFTER), [item]))
            elif action == "observe":
                outboxes[name].append((publishers[name].observe(item), []))
            else:
                database.take(item[0])
                for other in inboxes.keys() - {name}:
                    inboxes[other] += item[1]
        assert database.text("scpt.p", "backazimuth/value") == "286.0"
        assert '"stage":4' in database.text(("scpt.p", "Comment", "scpt"), "text")


def test_an_alert_loses_the_arrival_for_which_the_locator_has_a_better_one():
    database, locator = Database().take(running("scptmon").publish(stages.ALERTED, AFTER)), running("scptloc")
    locator.observe(stages.ALERTED)
    origin = replace(stages.ALERT.origin, arrivals=stages.REREAD.origins[0].arrivals)
    database.take(
        locator.publish(replace(stages.REREAD, alerts=(replace(stages.ALERT, origin=origin),)), AFTER)
    )
    assert database.children("scpt.rivne", "Arrival") == ["scpt.p", "scpt.s2"]


def test_saying_the_same_again_sends_nothing_also_after_a_restart_with_memory():
    first, restarted = running("scptloc"), Publisher("scptloc", COMPETING)
    assert first.publish(stages.LOCATED, AFTER)
    restarted.remember(stages.LOCATED, AFTER, AFTER)
    assert first.publish(stages.LOCATED, AFTER) == restarted.publish(stages.LOCATED, AFTER) == []


def test_a_restart_without_memory_still_brings_the_database_up_to_date():
    database = Database().take(running("scptazi").publish(stages.ANALYSED, AFTER))
    database.take(running("scptloc").publish(stages.LOCATED, AFTER))
    database.take(Publisher("scptpick").publish(stages.PICKED, AFTER))
    database.take(Publisher("scptloc", COMPETING).publish(stages.REREAD, AFTER))
    assert database.text("scpt.p", "backazimuth/value") == "286.0"
    assert database.text("scpt.o", "longitude/value") == "25.5"


def test_an_origin_read_anew_is_updated_and_loses_what_it_no_longer_has():
    publisher = running("scptloc")
    database = Database().take(publisher.publish(stages.LOCATED, AFTER))
    before = database.failures
    database.take(publisher.publish(stages.REREAD, AFTER + 5))
    assert database.children("scpt.o", "Arrival") == ["scpt.p", "scpt.s2"]
    assert not [key for key in database if "scpt.m'" in repr(key) or "station0" in repr(key)]
    assert database.text("scpt.o", "creationInfo/creationTime") < database.text(
        "scpt.o", "creationInfo/modificationTime"
    )
    assert database.failures == before


def test_an_origin_that_its_event_no_longer_has_is_rejected_until_it_returns():
    publisher, database = running("scptloc"), Database()
    statuses = []
    for event in (stages.LOCATED, replace(stages.LOCATED, id="scpt.merged", origins=()), stages.LOCATED):
        statuses.append(database.take(publisher.publish(event, AFTER)).text("scpt.o", "evaluationStatus"))
    assert statuses == [None, "rejected", None]


def test_an_alert_that_grows_gains_its_s_and_its_grade():
    publisher = running("scptmon")
    database = Database().take(
        publisher.publish(replace(stages.ALERTED, alerts=(stages.EARLY_ALERT,)), AFTER)
    )
    assert len(entries(publisher.due(AFTER))) == 1
    messages = said_and_asked(publisher, stages.ALERTED, AFTER + 30)
    assert database.take(messages).text(("scpt.rivne", "Comment", "grade"), "text") == "strong"
    assert (database.children("scpt.rivne", "Arrival"), entries(messages)) == (["scpt.p", "scpt.s"], [])


def test_another_authors_pick_and_an_origin_without_coordinates_are_never_sent():
    theirs = replace(stages.FIRST_P, id="Pick/1", stage=Stage.FOREIGN, author="scautopick")
    nowhere = replace(stages.ORIGIN, latitude=None, longitude=None)
    event = replace(stages.LOCATED, picks=(theirs,), amplitudes=(), origins=(nowhere,))
    assert running("scptloc", events="all").publish(event, AFTER) == []


def test_a_clipped_amplitude_is_no_ml_for_scmag():
    event = replace(stages.ANALYSED, amplitudes=(replace(stages.AMPLITUDES[2], clipped=True),))
    assert Database().take(running("scptazi").publish(event, AFTER)).text("scpt.ml", "type") == "ML_clipped"


@pytest.mark.parametrize(
    ("wanted", "event", "asked"),
    [
        ("alerts", replace(stages.ALERTED, alerts=(stages.RIVAL, stages.ALERT)), ["scpt.rivne"]),
        ("alerts", stages.LOCATED, []),
        ("all", stages.LOCATED, ["scpt.o"]),
        ("none", stages.ALERTED, []),
    ],
)
def test_which_origins_ask_for_an_event(wanted, event, asked):
    messages = said_and_asked(running(event.author, events=wanted), event, AFTER)
    assert entries(messages) == [("EvNewEvent", name, "") for name in asked]


@pytest.mark.reference
def test_the_recorded_answer_of_scevent_names_the_event(reference_data, monkeypatch):
    monkeypatch.setattr(bulletin, "OWN_PREFIX", "example.")
    publisher = running("scptloc", events="all")
    publisher.publish(
        replace(stages.LOCATED, origins=(replace(stages.ORIGIN, id="example.O"),), type="explosion"), AFTER
    )
    for message in recorded_messages(reference_data, "publish-then-ask-for-event")[:2]:
        publisher.bulletin.receive(message)
    assert entries(publisher.due(AFTER + 1))[0] == ("EvType", "2020bcmi", "explosion")


def test_each_revision_of_an_alert_and_its_magnitude_reaches_the_database():
    monitor, locator, database = running("scptmon"), running("scptloc"), Database()
    seen = []
    for version in VERSIONS:
        for messages in (
            monitor.publish(version, AFTER),
            locator.observe(version),
            locator.publish(sized(version), AFTER),
        ):
            database.take(messages)
        seen.append(
            (
                database.text(("scpt.rivne", "Comment", "grade"), "text"),
                database.text(("scpt.rivne", "Comment", "probability"), "text"),
                "withdrawn" in database.children("scpt.rivne", "Comment"),
                database.text("scpt.rivne", "evaluationStatus"),
                database.text("scpt.rivne.m", "magnitude/value"),
                database.text("scpt.rivne.m", "evaluationStatus"),
                database.text("scpt.s", "evaluationStatus"),
            )
        )
    assert seen == [
        ("strong", "0.62", False, None, "2.9", "preliminary", "preliminary"),
        ("probable", "0.3", False, None, "3.7", "preliminary", "preliminary"),
        ("possible", "0.004", True, "rejected", "5.6", None, "rejected"),
        ("probable", "0.25", False, None, "9.4", None, "preliminary"),
    ]
    assert database.text("scpt.lg", "evaluationStatus") == "rejected"


def test_an_earlier_version_is_not_sent_after_a_later_one():
    monitor = running("scptmon", events="none")
    monitor.publish(WITHDRAWN, AFTER)
    assert monitor.publish(LOWERED, AFTER) == []


@pytest.mark.parametrize("last", [3, 4])
def test_the_last_version_stands_however_far_scptloc_and_scptazi_lag(last):
    rng = random.Random(4)
    for _ in range(60):
        publishers, database = {name: running(name) for name in MODULES[1:]}, Database()
        inboxes, outboxes = ({name: [] for name in publishers} for _ in range(2))
        queues = [("scptmon", "say", list(VERSIONS[:last])), ("scptazi", "say", [stages.ANALYSED])]
        queues += [(name, "observe", inboxes[name]) for name in publishers]
        queues += [(name, "send", outboxes[name]) for name in publishers]
        while busy := [queue for queue in queues if queue[2]]:
            name, action, items = rng.choice(busy)
            item, publisher = items.pop(0), publishers[name]
            if action == "say":
                outboxes[name].append((publisher.publish(item, AFTER), [item]))
            elif action == "observe":
                outboxes[name].append((publisher.observe(item), []))
                if (name, item.author) == ("scptloc", "scptmon"):
                    outboxes[name].append((publisher.publish(sized(item), AFTER), []))
            else:
                database.take(item[0])
                for other in inboxes.keys() - {name}:
                    inboxes[other] += item[1]
        (alert,) = sized(VERSIONS[last - 1]).alerts
        assert database.text("scpt.rivne", "evaluationStatus") == ("rejected" if alert.withdrawn else None)
        assert ("withdrawn" in database.children("scpt.rivne", "Comment")) == alert.withdrawn
        assert {*database.children("scpt.rivne", "Arrival")} == {a.pick_id for a in alert.origin.arrivals}
        assert float(database.text("scpt.rivne.m", "magnitude/value")) == alert.origin.magnitude.value
        assert database.text("scpt.s", "creationInfo/author") == "scptazi"
        assert database.text("scpt.s", "evaluationStatus") == "preliminary"


def test_a_lower_bound_is_a_magnitude_of_its_own_type():
    database = Database().take(running("scptloc").publish(LARGE, AFTER))
    assert [database.text(name, "type") for name in ("scpt.joint.m", "scpt.joint.min")] == ["ML", "Mmin"]
    assert database.text(("scpt.o", "Comment", "type"), "text") == "earthquake"


def test_no_event_is_asked_for_while_an_alert_is_withdrawn():
    assert entries(said_and_asked(running("scptmon"), WITHDRAWN, AFTER)) == []
    monitor = running("scptmon")
    request = [("EvNewEvent", "scpt.rivne", "")]
    assert entries(said_and_asked(monitor, RAISED, AFTER)) == request
    assert entries(monitor.publish(WITHDRAWN, AFTER + 27) + monitor.due(AFTER + 61)) == []
    assert entries(said_and_asked(monitor, REINSTATED, AFTER + 65)) == request


def yielding(module, **options):
    return running(module, **{"feeds_autoloc": False, "yields": True} | options)


def test_by_default_nothing_goes_where_scautoloc_scamp_or_scmag_would_use_it():
    messages = yielding("scptazi").publish(stages.ANALYSED, AFTER)
    database = Database().take(messages)
    assert [message.group for message in messages] == ["LOCATION", "AMPLITUDE"]
    assert database.text("scpt.p", "phaseHint") == "P"
    assert [database.text(f"scpt.{name}", "type") for name in ("snr", "mb", "ml")] == [
        "scpt_snr",
        "scpt_mb",
        "scpt_ML",
    ]


def test_one_setting_feeds_scautoloc_and_still_leaves_ml_to_scamp():
    messages = yielding("scptazi", feeds_autoloc=True).publish(stages.ANALYSED, AFTER)
    assert [message.group for message in messages] == ["PICK", "AMPLITUDE"]
    database = Database().take(messages)
    assert [database.text(f"scpt.{name}", "type") for name in ("snr", "mb", "ml")] == ["snr", "mb", "scpt_ML"]


@pytest.mark.parametrize(
    ("wanted", "event", "count"),
    [
        ("none", stages.WHOLE, 0),
        ("alerts", stages.LOCATED, 0),
        ("alerts", stages.WHOLE, 2),
        ("all", stages.LOCATED, 1),
    ],
)
def test_an_origin_is_sent_only_if_it_is_to_have_an_event_and_then_ranks_below_the_networks(
    wanted, event, count
):
    sent = read(yielding("scptloc", events=wanted).publish(event, AFTER))
    origins = [item.element for item in sent if item.kind == "Origin"]
    ranks = [
        (each.findtext("{*}evaluationStatus"), each.findtext("{*}quality/{*}usedPhaseCount"))
        for each in origins
    ]
    assert ranks == [("reported", "1")] * count
    assert all(item.element.findtext("{*}evaluationStatus") for item in sent if item.kind == "Magnitude")


def test_an_origin_that_moves_is_a_new_one_and_the_old_one_is_rejected():
    publisher, database = yielding("scptloc", events="all"), Database()
    for event in (stages.LOCATED, stages.REREAD):
        database.take(publisher.publish(event, AFTER))
    origins = [key for key in database if isinstance(key, str) and key.startswith("scpt.o.")]
    found = [
        (database.text(name, "longitude/value"), database.text(name, "evaluationStatus")) for name in origins
    ]
    assert (found, database.failures) == ([("25.8", "rejected"), ("25.5", "reported")], 0)


def test_a_replay_of_weeks_keeps_only_the_last_days_in_memory(monkeypatch):
    for module in (recent, event_sync):
        monkeypatch.setattr(module, "MIN_REMEMBERED", 2)
    publisher = Publisher("scptloc")
    events = [desk.event(f"day{day}", TIME + day * desk.DAY, desk.RIVNE) for day in range(20)]
    for event in events:
        assert publisher.publish(event, AFTER)
    assert len(read(publisher.due(AFTER) + publisher.due(AFTER + 10))) == 4, "one request for each event"
    assert not publisher.publish(events[-4], AFTER)
    assert publisher.publish(events[-5], AFTER)
