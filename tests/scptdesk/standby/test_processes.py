"""A live `scpt run`, with `scpt view` beside it, through a full disk and a kill."""

import requests

from scpt.model.times import iso
from scptcli.benchmarks.seedlink_server import records_of
from scptdesk import api
from scptdesk.database.connection import Database
from scptlearn.synthetic import START
from support.archives import at_the_plant, write_recording
from support.desk import Listener, running, stored, viewing
from support.full_disk import limit_files
from support.seedlink import FaultyServer, wait_for


def test_a_live_run_notifies_on_a_full_disk_and_loses_nothing_to_a_kill(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    recording = write_recording(tmp_path, [at_the_plant(100), at_the_plant(700)], 1100)
    expected = list(api.run(recording.waveforms, recording.inventory, recording.config).events)
    records = records_of(recording.records[0].packets())
    path, cap = tmp_path / "desk.db", tmp_path / "cap"
    with FaultyServer(["XX_MALN"]) as server, Listener() as hook, Database.open(path) as database:
        command = ["run", server.url, *recording.arguments[1:], "--start", iso(START), "--store", path]
        command += ["--state", tmp_path / "state", "--messages", "incident", "--silence-after", 3600]
        command += ["--webhook", hook.url, "--cap", cap, "--retries", 0]

        def ids(kind):
            return [post["message_id"] for post in hook.posts if post["kind"] == kind]

        with running(*command) as run:
            wait_for(lambda: database.value("SELECT 1 FROM modules"), "the start")
            limit_files(0, run.pid)
            server.add(record for record in records if record.end < START + 600)
            wait_for(lambda: ids("first") and ids("disk-full"), "the messages")
        assert (stored(database), list(cap.glob("*.xml"))) == ([], [])

        with running(*command) as run, viewing(path, "--silence-after", 3600) as view:
            wait_for(lambda: stored(database) == expected[:1] and len(ids("first")) == 2, "the lost event")
            limit_files(0, run.pid)
            server.add(records[len(server.records) :])
            wait_for(lambda: len(ids("first")) == 3 and len(ids("disk-full")) == 2, "the next messages")
            assert 'id="disk-full"' in requests.get(f"{view.url}incident?number=2").text
            limit_files(pid=run.pid)
            wait_for(lambda: ids("disk-back") and stored(database) == expected, "all to be stored")
            wait_for(lambda: all((cap / f"{name}.xml").exists() for name in ids("first")), "the CAP files")
    again, first, second = ids("first")
    assert again == first != second
