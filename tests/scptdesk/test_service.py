"""`scpt view` beside the four modules on a bus."""

import socket

import numpy as np
import requests

from scptcli.benchmarks.live_rig import BROKER
from scptcli.main import main
from scptdesk.database.connection import Database
from scptlearn.synthetic import START
from scptrun.waveform_cutter import wanted_end
from support.deployment import CONFIG, Deployment
from support.desk import stored, viewing
from support.seedlink import wait_for


def test_a_view_on_the_bus_misses_nothing_over_a_kill_and_gets_the_waveforms(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    path, folder = tmp_path / "desk.db", tmp_path / "cap"
    with Deployment(tmp_path) as deployment, Database.open(path) as database:
        sources = ["-I", deployment.server.url, "--inventory", deployment.scene.inventory, "--config", CONFIG]
        arguments = [path, "-H", deployment.address, *sources, "--cap", folder, "--min-grade", "p-only"]
        deployment.start_all()
        with viewing(*arguments):
            deployment.play(until=START + 600)
            wait_for(
                lambda: database.value("SELECT 1 FROM deliveries WHERE state = 'sent'"), "the first alert"
            )
        deployment.play()
        expected = deployment.wait_for_results()
        with viewing(*arguments) as view:
            wait_for(lambda: stored(database) == expected, "the events that it missed")
            alerts = {f"{alert.id}.xml" for event in expected for alert in event.alerts}
            wait_for(
                lambda: {file.name for file in folder.iterdir()} == alerts, "a CAP message for each alert"
            )
            for event in expected:
                wait_for(lambda event=event: _is_whole(database, event), "the waveforms")
            assert "no connection to the bus" not in requests.get(view.url).text
            deployment.kill(BROKER)
            wait_for(lambda: "no connection to the bus" in requests.get(view.url).text, "word of the outage")
            view.terminate()
            assert view.wait(60) == 0
    assert len(alerts) >= 2


def _is_whole(database, event):
    waveform = database.event_waveform(event.picks[0].id)
    if waveform is None or waveform.end < wanted_end(event, event.picks[0]) - 1:
        return False
    before, after = np.split(
        np.diff(waveform.motion[0]), [round((event.time - waveform.start) * waveform.rate_hz)]
    )
    return after[:80].std() > 3 * before.std()


def test_a_port_in_use_and_a_missing_database_are_one_line_each(database, tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["view", str(database.path), "--port", str(taken.getsockname()[1])]) == 1
    assert main(["view", str(tmp_path / "typo.db"), "--port", "0"]) == 1
    first, second = capsys.readouterr().err.splitlines()
    assert "Address already in use" in first
    assert "no such database" in second
