"""The live loop in one process, as `scpt run slink://` uses it."""

import calendar
import json
import math
import time
from contextlib import closing
from dataclasses import replace
from unittest.mock import Mock, call

import pytest

from scpt.analysis.capability.magnitudes import site_threshold
from scpt.conditioning.assembly import Assembler
from scpt.config.settings import Configuration, StationSettings
from scpt.config.stations import read_configuration
from scpt.formats import plain_json
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import SettingsError
from scpt.model.events import Event, Stage
from scpt.model.health import Health, SensorHealth
from scpt.model.run_summary import RunSummary
from scpt.model.sites import Site
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.runtime.chain import Chain, Processor
from scpt.runtime.live import acquisition, loop
from scpt.runtime.live.loop import follow
from scpt.runtime.os_signals import OsSignals
from scptazi.analyser import Analyser
from scptcli.benchmarks.seedlink_server import records_of
from scptlearn.synthetic import START, Source, synthesize, write_inventory
from scptloc.locator import Locator
from scptmon.monitor import Monitor
from scptpick.picker import Picker
from support.deployment import CONFIG, DURATION_S, final, scene
from support.seedlink import FaultyServer, noise_records, wait_for
from support.templates import folder_of, past_template, repeat

MALYN = read_configuration(CONFIG)


class Run:
    def __init__(self, url, configuration=MALYN, inventory=None, start=START, **more):
        self.chain = Chain([Picker(), Analyser(), Monitor(), Locator(configuration)], configuration)
        self.signals, self.events, self.health = OsSignals(), [], {}
        inventory = inventory or Inventory()
        self._turns = follow(
            url, self.chain, inventory, RunSummary(), self.signals, start=start, health_interval_s=0.1, **more
        )

    def until(self, condition):
        wait_for(lambda: self._take(next(self._turns)) or condition())

    def until_data(self, data_time):
        self.until(
            lambda: any(buffer.stop / buffer.rate_hz >= data_time for buffer in self.chain.buffers.values())
        )

    def stop(self):
        self.signals.stopping.set()
        for messages in self._turns:
            self._take(messages)

    def close(self):
        """End as a kill does, with no last commit."""
        self._turns.close()

    def no_data_cause(self, station):
        return self.health[station].blind if station in self.health else "no report yet"

    def _take(self, messages):
        self.events += [message for message in messages if isinstance(message, Event)]
        for health in (message for message in messages if isinstance(message, Health)):
            self.health = {each.sensor.station: each for each in health.sensors}


@pytest.fixture
def server():
    with FaultyServer(["XX_MALN", "XX_MUTE"]) as server:
        yield server


def test_restarts_in_mid_signal_lose_nothing_and_repeat_nothing(server, tmp_path):
    inventory, events = read_inventory([str(scene().inventory)]), []
    for pause in (*(truth.p_time + 20 for truth in scene().truths), START + DURATION_S):
        server.add([record for record in scene().records[len(server.records) :] if record.start < pause])
        run = Run(server.url, inventory=inventory, state=tmp_path / "state")
        run.until_data(pause - 1)
        run.stop()
        events += run.events
    assert final(events) == scene().expected
    assert len(set(events)) == len(events)


def test_a_live_run_compiles_its_kernels_before_any_signal_needs_them(server, monkeypatch):
    kernels = [Mock(), Mock(), Mock()]
    monkeypatch.setattr(Monitor, "late_kernels", staticmethod(lambda: [(kernels[0], "a")]))
    monkeypatch.setattr(acquisition, "late_kernels", lambda live: zip(kernels[1:], "bc", strict=True))
    run = Run(server.url)
    run.until(lambda: kernels[0].compile.called)
    run.stop()
    assert [kernel.compile.call_args_list for kernel in kernels] == [[call(types)] for types in "abc"]


def test_a_first_start_warms_up_on_the_past_but_publishes_only_the_present(server):
    now = int(time.time())
    sources = [Source.towards(90, 60, now - ago, magnitude=3) for ago in (900, 200)]
    made = synthesize(sources, start=now - 1200, duration_s=1190)
    server.add(records_of(made.packets()))
    run = Run(server.url, start=None)
    run.until_data(now - 11)
    run.until(lambda: run.no_data_cause("MALN") is None)
    run.stop()
    onsets = [pick.time for event in final(run.events) for pick in event.picks if pick.is_first_arrival]
    assert min(onsets) == pytest.approx(made.truths[1].p_time, abs=1)
    (asked,) = (command for command in server.commands if command.startswith("TIME"))
    since = calendar.timegm(tuple(map(int, asked[5:].split(","))))
    assert now - 2 <= since + WARM_UP_S + LOOK_AHEAD_S <= time.time()
    assert run.health["MALN"].delay_s >= 10


def test_health_gives_the_threshold_of_a_thousand_sites_in_a_few_bytes(server, tmp_path):
    made = synthesize(start=int(time.time()) - 100, duration_s=95)
    write_inventory(tmp_path / "inventory.xml", [made])
    server.add(records_of(made.packets()))
    sites = tuple(Site(f"site{n}", backazimuth_deg=n % 360, s_minus_p_s=20) for n in range(1000))
    configuration = Configuration({("XX", "MALN"): StationSettings("XX", "MALN", sites=sites)})
    inventory = read_inventory([str(tmp_path / "inventory.xml")])
    with closing(Run(server.url, configuration, inventory, start=made.start)) as run:
        run.until(lambda: run.no_data_cause("MALN") is None and run.health["MALN"].capability.level)
    (sent,) = run.health.values()
    assert site_threshold(sent.capability, 243, 0) == pytest.approx(2.6, abs=0.2)
    assert len(text := json.dumps(plain_json.encode(sent))) < 350
    assert plain_json.decode(SensorHealth, json.loads(text)) == sent


def test_a_saved_position_that_the_server_no_longer_holds_is_a_reported_gap(server, tmp_path, caplog):
    server.add(record for record in scene().records if record.end < START + 600)
    run = Run(server.url, state=tmp_path / "state")
    run.until_data(START + 580)
    run.stop()
    server.records = [record for record in scene().records if record.start > START + 1100]
    with closing(Run(server.url, state=tmp_path / "state")) as run:
        run.until(lambda: any(event.origins for event in run.events))
    assert "XX.MALN: gap from 2024-01-01T00:09" in caplog.text
    assert run.events[0].time == pytest.approx(scene().truths[2].p_time, abs=1)


def test_silence_never_looks_like_safety(server, monkeypatch):
    stations = {("XX", code): StationSettings("XX", code) for code in ("MALN", "MUTE", "GONE")}
    server.add(noise_records())
    with closing(Run(server.url, Configuration(stations))) as run:
        run.until(lambda: "min late" in run.no_data_cause("MALN"))
        assert run.no_data_cause("MUTE") == "no data has come"
        assert run.no_data_cause("GONE") == "the server does not have this station"
        monkeypatch.setattr(acquisition, "SILENT_S", 0.0)
        run.until(lambda: run.no_data_cause("MALN").startswith("no data for"))
        server.faults = [("closes", 0)] * 50
        server.hang_up()
        run.until(
            lambda: (
                "Connection closed" in run.no_data_cause("MALN")
                and "Connection closed" in run.no_data_cause("MUTE")
            )
        )


def test_a_station_that_falls_silent_after_a_p_is_not_waited_for_without_end(server, monkeypatch):
    onset = scene().truths[1].p_time
    server.add(record for record in scene().records if onset - 200 < record.end < onset + 30)

    def settled():
        return any(p.stage is Stage.FINAL and abs(p.time - onset) < 1 for e in run.events for p in e.picks)

    with closing(Run(server.url)) as run:
        run.until_data(onset + 10)
        assert not settled()
        monkeypatch.setattr(acquisition, "GIVE_UP_S", 0.0)
        run.until(settled)


def test_a_sensor_with_no_direction_cannot_watch_its_sites(server, monkeypatch):
    monkeypatch.setattr(acquisition, "LATE_S", math.inf)
    server.add(record for record in noise_records() if record.channel == "BHZ")
    with closing(Run(server.url)) as run:
        run.until(lambda: (run.no_data_cause("MALN") or "").startswith("it gives no direction"))


def test_a_bug_that_one_sensor_meets_blinds_that_sensor_alone(server, caplog):
    class Faulty(Processor):
        def on_data(self, buffer):
            return [1 / 0] if buffer.sensor.id.station == "MUTE" else []

    server.add(noise_records("MUTE") + scene().records[:150])
    with closing(Run(server.url, Configuration())) as run:
        run.chain.processors.append(Faulty())
        run.until(lambda: run.events and run.no_data_cause("MUTE") == "an internal error; see the log")
    assert caplog.text.count("ZeroDivisionError") == 1


def test_a_reload_takes_up_a_new_station_and_a_bad_file_changes_nothing(server, caplog):
    more = Configuration(MALYN.stations | {("XX", "MUTE"): replace(MALYN.station("XX", "MALN"), code="MUTE")})
    answers = [SettingsError("station_XX_MUTE.xml:3: wrong"), more]

    def reload():
        if isinstance(answer := answers.pop(0), Exception):
            raise answer
        return answer

    server.add(noise_records() + noise_records("MUTE"))
    with closing(Run(server.url, reload=reload)) as run:
        run.until_data(START + 299)
        run.signals.ask_to_reload()
        run.until(lambda: "wrong; the old settings stay" in caplog.text)
        assert run.chain.configuration is MALYN
        run.signals.ask_to_reload()
        run.until(lambda: "MUTE" in run.health and run.health["MUTE"].last_sample)
        assert run.chain.processors[-1].configuration is more
        assert run.health["MALN"].gaps == 0


def test_a_new_template_is_used_without_a_reload(server, tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "TEMPLATES_EVERY_S", 0.01)
    made, folder = repeat(), tmp_path / "templates" / "XX.MALN"
    (tmp_path / "station_XX_MALN.xml").write_text('<station network="XX" code="MALN"/>')
    records = records_of(made.packets(10.0))
    server.add(record for record in records if record.end < START + 65)
    with closing(Run(server.url, read_configuration(tmp_path))) as run:
        run.until_data(START + 50)
        folder_of(folder, past_template(by_person=True))
        run.until(lambda: run.chain.configuration.station("XX", "MALN").templates.files)
        server.add(records[len(server.records) :])
        run.until(lambda: any(event.origins for event in run.events))
    assert final(run.events)[0].picks[0].match.is_close


@pytest.mark.parametrize(
    "site", [site for site in MALYN.station("XX", "MALN").sites if site.latitude], ids=lambda s: s.id
)
def test_in_one_second_packets_a_pick_takes_3_s_and_an_alert_15_s_after_its_last_shear_phase(site):
    placed = replace(site, backazimuth_deg=None, emergence_deg=None, s_minus_p_s=None)
    configuration = Configuration({("XX", "MALN"): replace(MALYN.station("XX", "MALN"), sites=(placed,))})
    source = Source(START + 120, site.latitude, site.longitude, site.depth_km, snr=30)
    made = synthesize([source], duration_s=330)
    assembler = Assembler(Inventory(), configuration, RunSummary(), live=True)
    chain = Chain([Picker(), Monitor()], configuration)
    said = [
        (p.end, event)
        for p in made.packets(1.0)
        for block in assembler.push(p)
        for event in chain.feed(block)
    ]
    onset = made.truths[0].p_time
    assert min(at for at, event in said if abs(event.time - onset) < 1) <= onset + 3
    at, event = next(
        (at, event) for at, event in said if any(alert.grade != "p-only" for alert in event.alerts)
    )
    assert at <= max(pick.time for pick in event.picks if not pick.is_first_arrival) + 15
    assert at < source.time + 180
