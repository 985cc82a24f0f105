"""One module at a time as a process: the daemon, signals, replay, other authors' picks, and parts."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from unittest.mock import Mock

import pytest

from scpt.analysis.capability.magnitudes import site_threshold
from scpt.bus.scmp.address import Address
from scpt.bus.scmp.client import Client
from scpt.conditioning.assembly import assemble
from scpt.config.settings import Configuration
from scpt.earth.geodesy import destination
from scpt.formats.waveforms.mseed import packets_of
from scpt.model.events import Stage
from scpt.model.times import iso
from scpt.runtime.chain import Chain
from scpt.runtime.options import parse_options
from scpt.runtime.os_signals import OsSignals
from scpt.runtime.service import Service
from scpt.runtime.settings_reader import read_settings
from scpt.sources.selection import Selection
from scptcli.benchmarks.live_rig import Rig
from scptcli.benchmarks.seedlink_server import records_of
from scptlearn.synthetic import synthesize, write_inventory
from scptloc.cli import MODULE as LOCATOR
from scptpick.picker import Picker
from support.deployment import CONFIG, Deployment, final, scene
from support.seedlink import PATIENCE_S, FaultyServer, wait_for
from support.sources import analysed, located, source_at

FOREIGN_PICK = """<?xml version="1.0"?>
<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11" version="0.11"><notifier_message>
<notifier parentID="EventParameters" operation="add"><Pick publicID="{id}"><time><value>{time}</value></time>
<waveformID networkCode="XX" stationCode="{station}" channelCode="BHZ"/><phaseHint>P</phaseHint>
</Pick></notifier></notifier_message></seiscomp>"""


def is_locked(path):
    code = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    return subprocess.run([sys.executable, "-S", "-c", code, path], capture_output=True).returncode != 0


def test_a_daemon_holds_its_lock_reloads_and_stops_though_its_feed_never_answers(tmp_path):
    config = shutil.copytree(CONFIG, tmp_path / "stations")
    lock, log = tmp_path / "var/run/scptmon.pid", tmp_path / "log/scptmon.log"
    with Deployment(tmp_path) as rig:
        rig.server.faults = [("never answers", 0)] * 9

        def start(*more):
            command = [
                sys.executable,
                "-m",
                "scptmon.cli",
                "-D",
                "-l",
                lock,
                "-H",
                rig.address,
                "-I",
                rig.server.url,
            ]
            return subprocess.run(
                [*command, *more], env=rig.environment, capture_output=True, text=True, timeout=PATIENCE_S
            )

        failed = start("--config", tmp_path / "typo")
        assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
        assert "no such folder" in failed.stderr
        assert start("--config", config, "-v").returncode == 0
        pid = int(lock.read_text())
        try:
            assert is_locked(lock)
            assert f"already running as process {pid}" in start().stderr
            rig.wait(lambda: "scptmon" in rig.health, "its health")
            assert "has not answered" in rig.health["scptmon"].sensors[0].blind

            (config / "station_XX_NEW.xml").write_text("<station")
            os.kill(pid, signal.SIGHUP)
            wait_for(
                lambda: "station_XX_NEW.xml" in log.read_text() and "old settings stay" in log.read_text()
            )
            (config / "station_XX_NEW.xml").write_text(
                '<station xmlns="urn:scpt:station:1" network="XX" code="NEW"/>'
            )
            os.kill(pid, signal.SIGHUP)
            rig.wait(lambda: len(rig.health["scptmon"].sensors) == 2, "the new station")
        finally:
            os.kill(pid, signal.SIGTERM)
        wait_for(lambda: not is_locked(lock))
    assert log.read_text().endswith("INFO: stopped\n")


def test_the_monitor_reports_on_the_bus_what_its_sensor_would_detect(tmp_path):
    made = synthesize(start=int(time.time()) - 100, duration_s=95)
    write_inventory(tmp_path / "inventory.xml", [made])
    arguments = ["--config", CONFIG, "--inventory-db", tmp_path / "inventory.xml"]
    with FaultyServer(["XX_MALN"]) as server, Rig(tmp_path, arguments, ["-I", server.url]) as rig:
        server.add(records_of(made.packets()))
        rig.start("scptmon")

        def threshold():
            sensors = rig.health["scptmon"].sensors if "scptmon" in rig.health else ()
            return site_threshold(sensors[0].capability if sensors else None, 243, 0)

        rig.wait(lambda: threshold() == pytest.approx(2.6, abs=0.2), "the threshold in the noise")


def test_after_a_replay_the_analyser_still_answers_another_authors_picks(tmp_path):
    truth = scene().truths[0]
    arguments = ["--config", CONFIG, "--inventory-db", scene().inventory, "--playback"]
    with Rig(tmp_path, arguments, ["-I", scene().waveforms]) as rig:
        rig.start("scptazi")
        rig.wait(
            lambda: "scptazi" in rig.health and "ended" in (rig.health["scptazi"].sensors[0].blind or ""),
            "the end",
        )
        with Client(Address.parse(rig.address), "analyst") as analyst:
            for station in ("ELSE", "MALN"):
                body = FOREIGN_PICK.format(
                    id=f"Pick/{station}", time=iso(round(truth.p_time, 2)), station=station
                )
                analyst.publish("PICK", "application/x-sc-xml", body.encode())
            rig.wait(
                lambda: any(p.stage is Stage.FINAL for _, event in rig.heard for p in event.picks),
                "an answer",
            )
    (event,) = final(event for _, event in rig.heard)
    first, *later = (pick for pick in event.picks if pick.stage is not Stage.FOREIGN)
    assert first.source_id == "Pick/MALN"
    assert first.bearing.backazimuth_deg == pytest.approx(truth.backazimuth_deg, abs=15)
    assert later
    assert not (tmp_path / "var").exists()
    assert rig.log("scptazi").read_text().count("XX.ELSE..BH") == 1


def test_the_locator_revises_an_event_once_for_all_the_messages_that_have_gathered(monkeypatch, tmp_path):
    source = source_at(240, 286)
    messages = [
        analysed(source, f"S{n}", destination(source.coordinates, 90 + 20 * n, 70 * n)) for n in range(5)
    ]
    turns, sent, signals = iter([messages[:1], messages[1:]]), [], OsSignals()
    bus = Mock(has_read_all=True, publish=sent.append)
    bus.receive = lambda _: next(turns, None) or signals.stopping.set() or ()
    monkeypatch.setattr(Service, "_connect", lambda _: bus)
    for name in ("SEISCOMP_ROOT", "SEISCOMP_LOCAL_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path))
    options = parse_options(LOCATOR, ["--playback"])
    with ExitStack() as stack:
        Service(LOCATOR, options, read_settings(options.name, vars(options), None), stack).run(signals)
    assert sent == [*located(messages[0]), *located(*messages)]


def test_two_instances_share_the_stations_and_one_bus(tmp_path):
    stations = ("MALN", next(f"MAL{n}" for n in range(9) if part_of(f"MAL{n}") != part_of("MALN")))
    with Deployment(
        tmp_path, arguments=["--stations", f"XX.MALN,XX.{stations[1]}"], stations=stations
    ) as rig:
        for part in (1, 2):
            rig.start("scptpick", "--part", f"{part}/2", name=f"scptpick-{part}of2")
        rig.play()
        wanted = picks_of(rig.scene.records)
        rig.wait(
            lambda: wanted <= {event.picks[0].id for event in rig.events} and len(rig.health) == 2,
            "the picks",
        )
    assert sorted(event.picks[0].id for event in rig.events) == sorted(wanted)
    for station in stations:
        (sensor,) = rig.health[f"scptpick-{part_of(station)}of2"].sensors
        assert sensor.sensor.station == station


def part_of(station):
    return 1 if Selection(part=(1, 2)).takes("XX", station) else 2


def picks_of(records):
    chain = Chain([Picker()], Configuration())
    blocks = assemble(packets_of(b"".join(record.data for record in records)))
    return {event.picks[0].id for block in blocks for event in chain.feed(block)}
