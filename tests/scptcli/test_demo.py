import shlex
from contextlib import redirect_stdout
from io import StringIO

import pytest

from scpt.earth.geodesy import angle_difference
from scpt.formats import quakeml
from scpt.model.times import parse_iso
from scptcli.demo import SOURCES, outcome
from scptcli.main import main
from scptlearn.synthetic import MALYN
from scptlearn.synthetic.sources import trace

TRUTHS = [trace(source, MALYN) for source in SOURCES.values()]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "my demo"
    with redirect_stdout(StringIO()) as printed:
        assert main(["demo", str(folder)]) == 0
    return folder, printed.getvalue()


def test_the_real_earthquake_is_picked_and_located_near_the_station(demo):
    (event,) = quakeml.read(demo[0] / "real" / "events.xml")
    assert event.time == pytest.approx(parse_iso("2009-08-24T00:20:07.70Z"), abs=0.15)
    assert event.origins[0].arrivals[0].distance_km < 30


def test_vrancea_and_the_blast_raise_their_alerts_and_the_nearer_event_none(demo):
    events = quakeml.read(demo[0] / "synthetic" / "events.xml")
    assert [event.time for event in events] == pytest.approx([truth.p_time for truth in TRUTHS], abs=0.3)
    assert [[alert.site_id for alert in event.alerts] for event in events] == [["vrancea"], ["rivne-npp"], []]
    vrancea, _, nearer = events
    assert (
        abs(
            angle_difference(
                nearer.picks[0].bearing.backazimuth_deg, vrancea.picks[0].bearing.backazimuth_deg
            )
        )
        < 15
    )
    assert nearer.origins[0].arrivals[0].distance_km == pytest.approx(120, rel=0.15)


def test_the_summary_says_what_happened_and_not_what_should_have(demo):
    assert "west of Malyn. Rivne NPP lies within the possible area." in demo[1]
    assert "detected, and no incident" in demo[1]
    assert outcome(TRUTHS[0], [], {}) == "not detected"


def test_the_demo_ends_by_pointing_to_the_drill(demo):
    assert "scpt drill" in demo[1].splitlines()[-1]


def test_the_synthetic_hour_is_labelled_on_the_screen_and_in_its_report(demo):
    report = (demo[0] / "synthetic" / "report.html").read_text(encoding="utf-8")
    assert "SYNTHETIC data" in demo[1]
    assert "SYNTHETIC data" in report
    assert "Rivne NPP" in report


def test_the_printed_command_gives_the_same_results_again(demo):
    output = demo[0] / "synthetic" / "events.xml"
    before = output.read_bytes()
    output.unlink()
    command = [line for line in demo[1].splitlines() if line.startswith("$ scpt run")][-1]
    assert main(shlex.split(command)[2:]) == 0
    assert output.read_bytes() == before


def test_a_folder_with_other_files_is_left_alone(tmp_path, capsys):
    (tmp_path / "README.txt").write_text("mine")
    assert main(["demo", str(tmp_path)]) == 1
    assert "holds other files" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
