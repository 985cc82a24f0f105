import io
import math
import signal
import subprocess
import sys
from dataclasses import replace

from scpt.formats import quakeml
from scpt.model.events import Event, Stage
from scpt.model.times import iso
from scptcli.benchmarks.seedlink_server import records_of
from scptdesk import api
from scptdesk.database.connection import Database
from scptlearn.synthetic import START
from scptrun.live import LiveTable
from scptrun.output import RunOutput
from support.archives import at_the_plant, write_recording
from support.messages import TIME, full_event, p_pick
from support.seedlink import FaultyServer, wait_for


def test_a_signal_is_shown_when_seen_when_it_alerts_and_when_done_and_is_written_once(capsys):
    written = io.BytesIO()
    bulletin = LiveTable(RunOutput(written, with_table=True, only_table=False))
    done = full_event()
    first = Event(done.id, "scptpick", (p_pick(stage=Stage.PRELIMINARY),))
    directed = replace(first, author="scptloc", picks=(p_pick(stage=Stage.DIRECTED),))
    for event in (first, directed, replace(directed, alerts=done.alerts), done, done):
        bulletin.take(event)
    shown = capsys.readouterr().out
    assert (shown.count("XX.MALN"), shown.count("preliminary"), shown.count("ALERT")) == (3, 2, 2)
    bulletin.settle(TIME)
    assert not written.getvalue()
    bulletin.settle(TIME + 100)
    assert written.getvalue() == quakeml.element(done)
    bulletin.settle(math.inf)
    assert written.getvalue() == quakeml.element(done)


def test_a_live_run_shows_results_as_they_come_and_sigterm_ends_it_well(tmp_path):
    recording = write_recording(tmp_path, [at_the_plant(100)], 400)
    expected = api.run(recording.waveforms, recording.inventory, recording.config)
    records = records_of(recording.records[0].packets())
    table, output, database = tmp_path / "table.txt", tmp_path / "events.xml", tmp_path / "desk.db"
    options = [*recording.arguments[1:], "--start", iso(START), "--output", output, "--store", database]
    with FaultyServer(["XX_MALN"]) as server, table.open("w") as shown:
        command = [sys.executable, "-m", "scptcli", "run", server.url, *options]
        with subprocess.Popen(command, stdout=shown, stderr=subprocess.PIPE, text=True) as run:

            def wait_to_see(text):
                wait_for(lambda: text in table.read_text() or run.poll() is not None, text)

            try:
                server.add(record for record in records if record.start < START + 126)
                wait_to_see("preliminary")
                assert "ALERT" not in table.read_text()
                server.add(record for record in records if record.start >= START + 126)
                wait_to_see(expected.table().partition("\n")[2])
                run.send_signal(signal.SIGTERM)
                summary = run.communicate(timeout=60)[1]
            finally:
                run.kill()
    assert run.returncode == 0, summary
    assert "found 1 signal, 1 origin, 1 alert" in summary
    assert quakeml.read(output) == list(expected.events)
    with Database.open(database, create=False) as opened:
        assert opened.event_waveform(expected.picks[0].id)
