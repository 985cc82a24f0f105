from dataclasses import replace

import numpy as np
import pytest

from scpt.formats import plain_json
from scpt.model.ids import exercise_of
from scptrun.drill.episodes import episodes
from scptrun.drill.marking import Marking, times_in
from scptrun.drill.player import Clock, play
from scptrun.drill.records import Step
from scptrun.event_waveform import EventWaveform
from support.desk import DAY, RIVNE, SENSOR, TIME, event, joined
from support.messages import full_event

NOW = 1_800_000_000.0


class FakeClock:
    def __init__(self, stop_at=float("inf")):
        self.time, self.stop_at = NOW, stop_at

    def wait(self, seconds):
        self.time += seconds
        return self.time >= self.stop_at


def source(name, time):
    """Return the steps of one source: its P, then its alert, then its waveform."""
    whole = event(name, time, RIVNE)
    first = replace(whole, picks=whole.picks[:1], origins=(), alerts=())
    waveform = EventWaveform(f"{name}.P", time, time - 30, 1.0, True, np.zeros((3, 85), np.float32))
    return [Step(time + 2, [first], []), Step(time + 30, [whole], []), Step(time + 55, [], [waveform])]


def played(steps, speed, clock=None):
    clock = clock or FakeClock()
    given = play(steps, speed, Clock(clock.wait, lambda: clock.time))
    return [(clock.time, step) for step in given if step.events or step.waveforms]


def leaves(data, name=""):
    if isinstance(data, dict):
        return [leaf for key, value in data.items() for leaf in leaves(value, key)]
    if isinstance(data, list | tuple):
        return [leaf for value in data for leaf in leaves(value, name)]
    return [(name, data)]


@pytest.mark.parametrize("speed", [0, 0.5, 1, 2, 1000])
def test_no_time_lies_in_the_future_and_none_is_old(speed):
    steps = played(source("a", TIME) + source("b", TIME + 400 * DAY), speed)
    assert len(steps) == 6
    for now, step in steps:
        assert now - 120 < min(times_in(step)) <= max(times_in(step)) <= now


def test_at_speed_one_a_pick_has_its_true_age():
    now, step = played(source("a", TIME), 1)[0]
    assert now - step.events[0].time == pytest.approx(2)


def test_the_speed_shortens_the_waits_but_not_the_delay_of_s():
    (first_at, first), (alert_at, alert), _ = played(source("a", TIME), 4)
    p, s = alert.events[0].picks
    assert (alert_at - first_at, s.time - p.time, p.time) == (7, 28.5, first.events[0].time)


def test_a_year_between_events_and_a_signal_without_an_origin_are_not_waited_for():
    steps = played(source("a", TIME) + source("noise", TIME + DAY)[:1] + source("b", TIME + 365 * DAY), 1)
    assert steps[3][0] == steps[2][0]
    assert steps[4][0] - steps[2][0] == 10


def test_a_distant_source_that_is_played_later_is_dated_later():
    far = source("b", TIME + DAY)
    (whole,) = far[1].events
    far[1].events[0] = replace(whole, origins=(replace(whole.origins[0], time=TIME + DAY - 90),))
    steps = played(source("a", TIME) + far, 2)
    first, second = (each.origins[0].time for _, step in steps for each in step.events if each.origins)
    assert first < second


def test_each_episode_of_each_drill_has_ids_of_its_own():
    steps = source("a", TIME) + source("b", TIME + DAY)
    names = [exercise_of(e.id) for _ in range(2) for _, step in played(steps, 0) for e in step.events]
    assert len(set(names) - {None}) == 4


def test_a_stop_ends_the_wait():
    assert len(played(source("a", TIME), 1, FakeClock(stop_at=NOW + 20))) == 1


def test_signals_that_scptloc_joins_late_are_one_episode():
    far = event("b", TIME + 100, sensor=SENSOR._replace(station="FAR"))
    steps = [*source("a", TIME), Step(TIME + 130, [far], [])]
    assert len(list(episodes(steps))) == 2
    steps.append(Step(TIME + 140, [joined(event("a"), far)], []))
    assert [[step.time for step in each] for each in episodes(steps)] == [[step.time for step in steps]]


def test_a_swarm_plays_before_it_has_ended():
    steps = iter(Step(TIME + 40 * n, [event(str(n), TIME + 40 * n)], []) for n in range(1000))
    next(episodes(steps))
    assert len(list(steps)) > 950


def test_every_id_but_a_sites_is_marked_and_every_time_is_moved():
    whole = full_event()
    before, after = (leaves(plain_json.encode(each)) for each in (whole, Marking("x", 100.0).event(whole)))
    for (name, old), (_, new) in zip(before, after, strict=True):
        if name != "site_id" and name.endswith(("id", "ids", "absorbed")):
            assert new == f"exercise.x.{old}"
        else:
            assert new == (old + 100 if name == "time" else old)
