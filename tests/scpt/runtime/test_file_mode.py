"""--ep, and the other ways to run a module with no bus."""

import pytest

from scpt.formats import quakeml
from scpt.formats.seiscomp import documents
from scpt.model.events import Event, Pick, Stage
from scpt.model.sensors import SensorId
from scpt.model.times import iso
from scptazi.cli import main as scptazi
from scptloc.cli import main as scptloc
from scptmon.cli import main as scptmon
from scptpick.cli import main as scptpick
from support.deployment import CONFIG, scene
from support.seedlink import write_sds

pytestmark = pytest.mark.usefixtures("no_seiscomp")


@pytest.fixture
def no_seiscomp(tmp_path, monkeypatch):
    for name in ("SEISCOMP_ROOT", "SEISCOMP_LOCAL_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(
        "scpt.runtime.main.start_logging", lambda *_: None
    )  # it would unseat pytest's handlers


def call(main, *arguments, records=None):
    records = [] if main is scptloc else ["-I", records or scene().waveforms]
    return main(
        [
            str(each)
            for each in (*records, "--config", CONFIG, "--inventory-db", scene().inventory, *arguments)
        ]
    )


@pytest.mark.parametrize("form", ["quakeml", "scml"])
def test_the_four_chained_by_files_give_what_scpt_run_gives(tmp_path, form):
    before = []
    for number, main in enumerate((scptpick, scptazi, scptmon, scptloc)):
        output = tmp_path / f"{number}.xml"
        assert call(main, "--ep", *before, "--format", form, "-o", output) == 0
        before = [output]
    events = (documents if form == "scml" else quakeml).loads(output.read_bytes())
    assert events == scene().expected


@pytest.mark.parametrize("option", ["-I", "--inventory-db"])
def test_the_output_never_replaces_the_records_or_the_inventory(option, tmp_path, capsys):
    content = (scene().waveforms if option == "-I" else scene().inventory).read_bytes()
    path = tmp_path / "input"
    path.write_bytes(content)
    assert call(scptpick, option, path, "--ep", "-o", path) == 1
    assert "is also an input" in capsys.readouterr().err
    assert path.read_bytes() == content


def test_the_monitor_works_alone_on_an_archive_and_keeps_to_the_times_given(tmp_path, capsysbinary):
    write_sds(tmp_path / "sds", scene().records)
    deep = scene().truths[1]
    capsysbinary.readouterr()
    span = "--start-time", iso(deep.p_time - 5), "--end-time", iso(deep.p_time + 5)
    assert call(scptmon, "--ep", *span, records=f"sdsarchive://{tmp_path}/sds") == 0
    (event,) = quakeml.loads(capsysbinary.readouterr().out)
    assert event.alerts[0].site_id == "vrancea"


def test_another_authors_pick_is_refined_and_passed_through_unaltered(tmp_path, caplog):
    truth = scene().truths[2]
    picks = (
        Pick(
            "smi:other/1", SensorId("XX", "MALN", "", "BH"), "BHZ", round(truth.p_time, 2), "P", Stage.FOREIGN
        ),
        Pick(
            "smi:other/2", SensorId("XX", "ELSE", "", "BH"), "BHZ", round(truth.p_time, 2), "P", Stage.FOREIGN
        ),
    )
    (source := tmp_path / "in.xml").write_bytes(quakeml.dumps([Event("smi:other/e", "", picks)]))
    assert call(scptazi, "--ep", source, "-o", tmp_path / "out.xml") == 0
    found = {pick.source_id or pick.id: pick for e in quakeml.read(tmp_path / "out.xml") for pick in e.picks}
    everything = [pick for event in quakeml.read(tmp_path / "out.xml") for pick in event.picks]
    assert set(picks) <= set(everything)
    (refined,) = (pick for pick in everything if pick.source_id == picks[0].id and pick.is_first_arrival)
    assert refined.bearing.backazimuth_deg == pytest.approx(truth.backazimuth_deg, abs=15)
    assert any(pick.parent_id == refined.id for pick in found.values())
    assert caplog.text.count("XX.ELSE..BH") == 1


@pytest.mark.parametrize(
    ("main", "arguments", "cause"),
    [
        (scptloc, ["--ep", "missing.xml"], "missing.xml: No such file"),
        (scptloc, ["--ep", __file__], "test_file_mode.py"),
        (scptpick, ["--ep", "-I", "slink://127.0.0.1:1"], "needs records that end"),
        (scptpick, ["--ep", "-I", __file__], "nothing could be processed"),
        (scptpick, ["--ep", "--stations", "YY.*"], "none of its stations is selected"),
        (scptpick, ["--ep", "--config", "nowhere"], "no such folder"),
    ],
)
def test_bad_input_gives_one_line_and_leaves_the_output_as_it_was(tmp_path, capsys, main, arguments, cause):
    scene()
    capsys.readouterr()
    (output := tmp_path / "out.xml").write_text("before")
    assert call(main, *arguments, "-o", output) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert output.read_text() == "before"


def test_offline_prints_the_results_and_ends_with_the_records(capsys):
    assert call(scptmon, "--offline") == 0
    assert "ALERT vrancea" in capsys.readouterr().out
