import gc
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scpt.config.settings import Configuration, LocSettings, StationSettings
from scpt.earth.geodesy import destination
from scpt.formats import quakeml
from scpt.model.collector import EventCollector, last_revisions
from scpt.model.events import Event, Stage
from scptloc import locator
from scptloc.association import timeline
from scptloc.locator import Locator
from scptloc.signals.bundles import PickBundle
from support.sources import MALYN, NOON, alerted, analysed, located, source_at

SOURCE = source_at(240, 286)
OTHER = destination(MALYN, 180, 240)
YEAR_S = 3.15e7


def preliminary(message):
    p = replace(message.picks[0], stage=Stage.PRELIMINARY, author="scptpick", readings=())
    return Event(message.id, "scptpick", (p,))


def busy_minutes():
    messages = []
    for source in (SOURCE, replace(SOURCE, time=NOON + 40), source_at(90, 200, time=NOON + 65)):
        for code, coordinates in ("MALN", MALYN), ("OTHR", OTHER), ("THRD", destination(MALYN, 120, 0)):
            messages += [final := analysed(source, code, coordinates), preliminary(final)]
    messages.append(alerted(SOURCE, late_s=0.4))
    return [*messages, alerted(SOURCE, "OTHR", OTHER), analysed(source_at(50, 0, time=NOON + 20), shear=None)]


BUSY = busy_minutes()


@given(st.permutations(BUSY + BUSY[::3]))
def test_order_and_repeats_make_no_difference(messages):
    events = located(*messages)
    assert [len({pick.sensor for pick in event.picks}) for event in events] == [3, 1, 3, 3]
    assert events == located(*BUSY)


def crowded_minute():
    """Noise picks take the places of true ones, so that groups are revised."""
    stations_at = {
        f"S{index}": destination(SOURCE.coordinates, 60 + 35 * index, 130 * index) for index in range(6)
    }
    noise = [
        analysed(SOURCE, code, stations_at[code], late_s=late_s, shear=None, bearing=None, confidence=0.4)
        for code, late_s in (("S0", -3), ("S2", -1.5), ("S3", -2), ("S5", 6))
    ]
    return noise + [analysed(SOURCE, code, coordinates) for code, coordinates in stations_at.items()]


CROWDED = crowded_minute()


@given(st.permutations(CROWDED + CROWDED[::4]))
def test_order_makes_no_difference_where_groups_are_revised(messages):
    events = located(*messages)
    assert [len(event.origins) for event in events if event.origins] == [7]
    assert events == located(*CROWDED)


@given(st.permutations(BUSY) | st.permutations(CROWDED), st.integers(2, 12))
def test_the_last_revisions_of_each_turn_leave_the_same_events(messages, turn):
    processor, every, last = Locator(Configuration()), EventCollector(), EventCollector()
    for first in range(0, len(messages), turn):
        answers = processor.on_messages(messages[first : first + turn])
        for collector, events in (every, answers), (last, last_revisions(answers)):
            for event in events:
                collector.add(event)
        assert last.events() == every.events()


def test_events_survive_quakeml():
    events = located(*BUSY)
    assert quakeml.loads(quakeml.dumps(events)) == events


def test_nothing_is_sent_for_a_preliminary_pick_a_foreign_one_or_a_repeat():
    processor, final = Locator(Configuration()), analysed(SOURCE)
    foreign = Event("x", "other", (replace(final.picks[0], id="x", stage=Stage.FOREIGN),))
    answers = [
        processor.on_message(each) for each in (preliminary(final), foreign, final, final, preliminary(final))
    ]
    assert list(map(len, answers)) == [0, 0, 1, 0, 0]
    assert processor.on_message(answers[2][0]) == []


@pytest.mark.parametrize("late_s", [0.0, 0.7, -1.0])
def test_the_monitors_picks_give_way_to_the_pickers(late_s):
    final = analysed(SOURCE)
    (event,) = located(alerted(SOURCE, late_s=late_s, stretch=1.01), final)
    (alert,) = event.alerts
    assert (event.picks, event.amplitudes) == (final.picks, final.amplitudes)
    assert [arrival.pick_id for arrival in alert.origin.arrivals] == [pick.id for pick in final.picks]
    assert alert.origin.arrivals[0].time_residual_s == pytest.approx(-late_s)
    assert alert.origin.magnitude.amplitude_ids == (final.amplitudes[0].id,)
    assert alert.origin.magnitude.id != event.origins[0].magnitude.id


@pytest.mark.parametrize("shear", ["S", None])
def test_an_alert_changes_nothing_in_the_single_station_origin(shear):
    final = analysed(SOURCE, shear=shear)
    (event,) = located(final, alerted(SOURCE, stretch=1.3))
    assert event.origins == located(final)[0].origins
    assert [pick.phase for pick in event.picks] == ["P", "S"]
    assert len(event.alerts[0].origin.arrivals) == (1 if shear else 2)
    assert {arrival.pick_id for arrival in event.alerts[0].origin.arrivals} <= {
        pick.id for pick in event.picks
    }


def test_a_monitor_alone_gets_a_magnitude_for_its_alert():
    (event,) = located(alerted(SOURCE))
    assert event.origins == ()
    assert event.alerts[0].origin.magnitude.value == 3


def test_an_alert_waits_for_the_pick_that_it_names():
    final, alert = analysed(SOURCE), replace(alerted(SOURCE), picks=(), amplitudes=())
    assert located(alert, final) == located(final, alert)


def test_the_higher_grade_of_an_alert_wins():
    weak, strong = alerted(SOURCE, grade="possible"), alerted(SOURCE, grade="strong")
    assert [alert.grade for alert in located(strong, weak)[0].alerts] == ["strong"]


def test_a_station_that_comes_years_of_data_later_still_joins():
    sources = [replace(SOURCE, time=NOON + years * YEAR_S) for years in (3, 0, 1)]
    events = located(*map(analysed, sources), *(analysed(source, "OTHR", OTHER) for source in sources))
    assert [event.origins[0].station_count for event in events] == [2, 2, 2]


def test_memory_is_flat_and_a_late_station_still_joins(monkeypatch):
    monkeypatch.setattr(locator, "MAX_OLD_SIGNALS", 5)
    processor = Locator(Configuration())
    for step in range(200):
        processor.on_message(analysed(replace(SOURCE, time=NOON + 300 * step)))
    gc.collect()
    assert sum(type(each) is PickBundle for each in gc.get_objects()) <= 13
    (event,) = processor.on_message(analysed(replace(SOURCE, time=NOON + 300 * 190), "OTHR", OTHER))
    assert event.origins[0].station_count == 2


def test_the_work_grows_in_proportion_even_when_one_station_follows_the_other(monkeypatch):
    decisions = []
    decide = timeline.Timeline._joined
    monkeypatch.setattr(timeline.Timeline, "_joined", lambda *given: decisions.append(1) or decide(*given))

    def work(count):
        sources = [replace(SOURCE, time=NOON + 70 * step) for step in range(count)]
        decisions.clear()
        located(*map(analysed, sources), *(analysed(source, "OTHR", OTHER) for source in sources))
        return len(decisions)

    assert work(60) < 3.5 * work(20)


def test_a_new_configuration_holds_from_the_next_signal():
    processor = Locator(Configuration())
    processor.on_message(analysed(SOURCE))
    processor.configuration = Configuration({("XX", "MALN"): StationSettings(loc=LocSettings(depth_km=2))})
    (event,) = processor.on_message(analysed(replace(SOURCE, time=NOON + 500)))
    assert event.origins[0].depth_km == 2
