import io
import os
import signal
import subprocess
import sys
import time
from itertools import product

import obspy
import pytest

from scpt.formats import quakeml
from scpt.model.times import iso
from scptcli.main import main
from scptlearn.synthetic import START, Source, synthesize
from scptrun import archive
from support.archives import at_the_plant, write_recording
from support.messages import assert_references_hold, assert_valid_quakeml

SCPT_RUN = [sys.executable, "-m", "scptcli", "run"]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    sources = [at_the_plant(100), Source.towards(140, 200, START + 400, snr=30)]
    return write_recording(tmp_path_factory.mktemp("run"), sources, 600, ("MALN", "EAST"))


@pytest.fixture
def run(capsys):
    def call(*arguments):
        status = main(["run", *map(str, arguments)])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def old_output(tmp_path):
    (tmp_path / "out").mkdir()
    (path := tmp_path / "out/events.xml").write_text("old")
    return path


def is_intact(output):
    return output.read_text() == "old" and list(output.parent.iterdir()) == [output]


def test_a_run_gives_a_table_valid_quakeml_and_a_run_summary(recording, run, old_output):
    status, table, summary = run(*recording.arguments, "--output", old_output)
    assert status == 0
    assert table.startswith("P time (UTC)")
    assert table.count("ALERT The plant") == 2
    assert "JOINT origin of the 2 stations" in table
    assert "XX.MALN..BH: used 10.0 min" in summary
    assert "found 4 signals, 2 origins, 2 alerts" in summary
    assert_valid_quakeml(old_output.read_bytes())
    assert_references_hold(catalog := obspy.read_events(old_output))
    times = [pick.time.timestamp for event in catalog for pick in event.picks if pick.phase_hint == "P"]
    truths = [truth.p_time for record in recording.records for truth in record.truths]
    assert sorted(times) == pytest.approx(sorted(truths), abs=0.5)


def test_standard_input_and_output_carry_what_files_do(recording, run, old_output, monkeypatch):
    path = recording.waveforms / "MALN.mseed"
    run(f"file://{path}", "--output", old_output)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    assert run("-", "--output", "-")[:2] == (0, old_output.read_text())
    assert len(quakeml.read(old_output)) == 2


def test_a_file_alone_gives_direction_and_distance_and_says_what_is_lacking(recording, run, tmp_path):
    status, table, summary = run(recording.waveforms / "MALN.mseed", "--config", tmp_path)
    assert "holds no station_NET_STA.xml" in summary
    row = table.splitlines()[1].split()
    assert (status, row[8:10]) == (0, ["-", "-"])
    assert float(row[3].rstrip("°")) == pytest.approx(300, abs=10)
    assert float(row[7]) == pytest.approx(120, rel=0.2)
    assert "no site is watched" in summary


def test_start_end_and_stations_choose_among_the_same_results(recording, run):
    whole = run(*recording.arguments, "--stations", "XX.M*")[1].splitlines()
    status, table, summary = run(*recording.arguments, "--stations", "XX.M*", "--end", iso(START + 125))
    assert (status, table.splitlines()) == (0, whole[:3])
    assert "EAST" not in table + summary
    later = run(*recording.arguments, "--stations", "XX.M*", "--start", iso(START + 125))[1]
    assert later.splitlines()[1:] == whole[3:]


@pytest.mark.parametrize(("seconds", "reason"), [(120, "no onset rose above the noise"), (8, "too short")])
def test_an_empty_result_is_explained_and_is_no_failure(
    seconds, reason, recording, run, tmp_path, old_output
):
    synthesize(duration_s=seconds, station="OTHR").write_mseed(tmp_path / "noise.mseed")
    status, table, summary = run(tmp_path / "noise.mseed", "--config", recording.config, "-o", old_output)
    assert (status, table, quakeml.read(old_output)) == (0, "", [])
    assert reason in summary
    assert "none for XX.OTHR" in summary


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["{folder}/nothing"], "no such file"),
        (["{inventory}"], "an inventory, not waveforms"),
        (["{waveforms}", "--inventory", "{folder}/nothing"], "nothing"),
        (["{waveforms}", "--config", "{folder}/nothing"], "nothing"),
        (["{waveforms}", "--start", "2030-01-01"], "it runs from 2024-01-01"),
        (["{waveforms}", "--stations", "YY.*"], "such as XX.EAST"),
        (["{waveforms}", "--report", "{folder}/nothing/report.html"], "report.html"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_the_old_output(arguments, cause, recording, run, old_output):
    paths = {name: getattr(recording, name) for name in ("folder", "waveforms", "inventory")}
    status, table, message = run(*(word.format(**paths) for word in arguments), "--output", old_output)
    assert (status, table, message.count("\n")) == (1, "", 1)
    assert cause in message
    assert is_intact(old_output)


def test_data_that_cannot_be_processed_is_a_failure_with_its_cause(run, tmp_path, old_output):
    stream = synthesize(duration_s=60).stream()
    stream.select(component="N").write(tmp_path / "north.mseed", "MSEED")
    status, _, message = run(tmp_path / "north.mseed", "--output", old_output)
    assert (status, message.count("\n")) == (1, 1)
    assert "a lone horizontal" in message
    assert is_intact(old_output)


def test_a_bad_output_or_band_is_refused_before_any_work(recording, run, tmp_path, monkeypatch):
    monkeypatch.delattr(archive, "process_chunk")
    waveform = recording.waveforms / "MALN.mseed"
    inputs = waveform, recording.inventory, recording.config / "station_XX_MALN.xml"
    for option, path in product(("--output", "--report"), (tmp_path / "no/events.xml", tmp_path, *inputs)):
        status, _, message = run(*recording.arguments, option, path)
        assert (status, message.count("\n")) == (1, 1)
        assert str(path) in message
    station = '<station xmlns="urn:scpt:station:1" network="XX" code="MALN"><pick high-hz="30"/></station>'
    (tmp_path / "station_XX_MALN.xml").write_text(station)
    status, _, message = run(waveform, "--config", tmp_path)
    assert (status, "30" in message) == (1, True)


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["x", "--jobs", "0"],
        ["x", "--start", "soon"],
        ["x", "--start", "2024-01-02", "--end", "2024-01-01"],
        ["x", "--state", "y"],
        ["x", "--cap", "y"],
        ["x", "--keep-days", "3"],
        ["x", "--store", "y", "--report", "y"],
        ["x", "--store", "y", "--output", "./y"],
        ["x", "--report", "y", "--output", "y"],
        ["x", "--stations", "MALN"],
        ["x", "--on-alert", "true"],
        ["x", "--jobs", "2", "--scheduler", "y"],
        ["-", "--resume", "y"],
    ],
)
def test_a_wrong_call_has_status_2(arguments, run):
    with pytest.raises(SystemExit) as stop:
        run(*arguments)
    assert stop.value.code == 2


def test_database_and_report_are_filled_by_workers_too(recording, run, tmp_path, capsys):
    database, report = tmp_path / "desk.db", tmp_path / "report.html"
    assert run(*recording.arguments, "--store", database, "--report", report, "--jobs", 2)[0] == 0
    assert "The plant" in report.read_text()
    from scptdesk.database.connection import Database

    events = quakeml.loads(run(*recording.arguments, "--output", "-")[1].encode())
    with Database.open(database, create=False) as opened:
        assert all(
            opened.event_waveform(pick.id)
            for event in events
            for pick in event.picks
            if pick.is_first_arrival
        )


def test_a_closed_pipe_does_not_cost_the_output_file_and_no_slow_library_is_loaded(recording, old_output):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-X", "importtime", *SCPT_RUN[1:], *recording.arguments, "-o", old_output]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, len(quakeml.read(old_output))) == (0, 2)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"obspy", "scipy.signal", "matplotlib", "flask", "distributed", "requests"}


def test_sigterm_leaves_the_old_output_and_no_draft(old_output):
    with subprocess.Popen(
        [*SCPT_RUN, "-", "-o", old_output], stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        run.stdin.write(bytes(1 << 20))  # returns once the run is reading
        run.send_signal(signal.SIGTERM)
        time.sleep(0.1)
        assert run.communicate(timeout=60)[1] == b"scpt: interrupted\n"
    assert run.returncode == 130
    assert is_intact(old_output)
