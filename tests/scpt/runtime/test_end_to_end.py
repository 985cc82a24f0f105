"""The four executables as processes, between a SeedLink server and the broker."""

import signal
from collections import Counter

from scpt.model.events import Stage
from scpt.model.times import iso
from scptcli.benchmarks.live_rig import BROKER, MODULES
from support.deployment import Deployment, scene


def published(rig, author, after=0.0, stage=Stage.FOREIGN):
    return [
        event
        for event in rig.events
        if event.author == author
        and any(pick.time >= after - 1 and pick.stage >= stage for pick in event.picks)
    ]


def repeats(events):
    return [event for event, count in Counter(events).items() if count > 1]


def test_the_scene_has_something_to_lose():
    events = scene().expected
    assert {"chornobyl-npp", "vrancea"} <= {alert.site_id for event in events for alert in event.alerts}
    assert sum(bool(event.origins) for event in events) >= 3


def test_the_modules_give_what_scpt_run_gives_and_stop_on_sigterm(tmp_path):
    with Deployment(tmp_path) as rig:
        rig.start_all()
        rig.play()
        assert rig.wait_for_results() == rig.expected
        assert not repeats(rig.events)
        rig.wait(lambda: rig.health.keys() == set(MODULES), "every module's health")
        (sensor,) = rig.health["scptmon"].sensors
        assert (str(sensor.sensor), sensor.gaps) == ("XX.MALN..BH", 0)
        assert sensor.noise_counts > 0
        for module in MODULES:
            rig.processes[module].send_signal(signal.SIGTERM)
        assert [rig.processes[module].wait(60) for module in MODULES] == [0, 0, 0, 0]
        assert [rig.log(module).read_text() for module in MODULES] == [""] * 4


def test_nothing_is_lost_or_doubled_when_each_part_fails_in_turn(tmp_path):
    with Deployment(tmp_path, arguments=["-v"], version=4) as rig:
        blast, deep, near = rig.scene.truths
        rig.start_all()

        # The analyser dies between a P and its S, and the locator hears nothing of the rest of that signal.
        rig.play(blast.p_time + 11)
        rig.wait(lambda: published(rig, "scptloc") or published(rig, "scptazi"), "the first direction")
        rig.kill("scptazi")
        rig.kill("scptloc")
        rig.play(deep.p_time - 60)
        rig.wait(lambda: published(rig, "scptmon"), "the first alert")

        # The bus is away while a P is picked. The picker dies before it is back, and starts after the others.
        rig.kill(BROKER)
        rig.play(deep.p_time + 30)
        onset = iso(deep.p_time)[:16]
        rig.wait(lambda: f"P {onset}" in rig.log("scptpick").read_text(), "a pick with no bus to take it")
        rig.kill("scptpick")
        rig.kill("scptmon")
        rig.start_broker()
        for module in ("scptloc", "scptazi", "scptmon"):
            rig.start(module)

        # Both picks that the analyser has yet to hear are older than its buffer by the time they come.
        rig.play(near.p_time + 5)
        rig.wait(lambda: rig.reached("scptazi") > near.p_time - 30, "the analyser to run ahead")
        rig.start("scptpick")
        rig.wait(lambda: published(rig, "scptazi", deep.p_time, Stage.FINAL), "the missed pick to be refined")

        # The feed drops in the middle of a signal, and again in the middle of a packet.
        rig.server.faults += [("closes in mid-packet", 7)] * 3
        rig.server.hang_up()
        rig.play(near.p_time + 40)
        rig.wait(lambda: published(rig, "scptloc", near.p_time), "the last event")
        rig.kill("scptloc")
        rig.play()
        rig.start("scptloc")

        assert rig.wait_for_results() == rig.expected
        assert not repeats(rig.events)
