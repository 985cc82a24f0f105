import math
import shutil
from dataclasses import replace

import numpy as np
import obspy
import pytest

from scpt.config.calibration import Calibration
from scpt.config.calibration_file import CalibrationFile, write_calibration_file
from scpt.config.stations import read_configuration
from scpt.config.type_model import Term, TypeModel
from scpt.earth.geodesy import angle_difference, destination
from scpt.formats import quakeml
from scpt.formats.catalogue import read_catalogue
from scpt.model.times import iso
from scptcli.main import main
from scptdesk.database.connection import Database
from scptlearn.synthetic import MALYN, START, Source, synthesize, write_inventory
from support.desk import judge
from support.stations import write_station

TURN_DEG = 14.0
QUARRY = destination(MALYN, 100, 60)
SITE = f'<site id="quarry" latitude="{QUARRY.latitude}" longitude="{QUARRY.longitude}" radius-km="3"/>'


def write_rotated(path, directions, seed):
    """Record events 100 km away on a sensor whose north points TURN_DEG to the east."""
    sources = [Source.towards(angle, 100, START + 60 + 200 * n) for n, angle in enumerate(directions)]
    record = synthesize(sources, duration_s=200 * len(sources) + 60, seed=seed)
    cosine, sine = math.cos(math.radians(TURN_DEG)), math.sin(math.radians(TURN_DEG))
    motion = np.array([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]]) @ record.motion
    replace(record, motion=motion.round().astype(np.float32)).write_mseed(path)
    return record, sources


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    folder = tmp_path_factory.mktemp("past")
    record, sources = write_rotated(folder / "past.mseed", [60, 150, 60, 200, 60, 290, 60, 340, 60, 110], 0)
    write_rotated(folder / "new.mseed", [250], 1)
    write_inventory(folder / "inventory.xml", [record])
    rows = (
        f"{iso(one.time)},{one.latitude},{one.longitude},10,{one.magnitude + 0.5},ML\n" for one in sources
    )
    (folder / "catalog.csv").write_text("time,latitude,longitude,depth,mag,magType\n" + "".join(rows))
    return folder


@pytest.fixture
def scpt(past, tmp_path, monkeypatch, capsys):
    shutil.copytree(past, tmp_path, dirs_exist_ok=True)
    write_station(tmp_path / "config", SITE)
    monkeypatch.chdir(tmp_path)

    def call(line, status=0, common="--config config --inventory inventory.xml"):
        assert main(f"{line} {common}".split()) == status
        return "".join(capsys.readouterr())

    return call


def learned(tmp_path):
    return read_configuration(tmp_path / "config").station("XX", "MALN").calibration("", "BH")


def test_later_run_gains_from_what_a_catalogue_taught(scpt, tmp_path):
    def direction_and_magnitude():
        scpt("run new.mseed --output out.xml")
        (event,) = (event for event in quakeml.read(tmp_path / "out.xml") if event.origins)
        return angle_difference(event.picks[0].bearing.backazimuth_deg, 250), event.origins[0].magnitude.value

    operators = (tmp_path / "config/station_XX_MALN.xml").read_bytes()
    before = direction_and_magnitude()
    report = scpt("calibrate past.mseed --catalog catalog.csv")
    after = direction_and_magnitude()
    assert "10 of 10 known events picked" in report
    assert "clockwise" in report
    assert (before[0], after[0]) == pytest.approx((-TURN_DEG, 0), abs=5)
    assert after[1] == pytest.approx(4.0, abs=0.2)
    assert after[1] - before[1] > 0.3
    assert learned(tmp_path).sites["quarry"].events == 5
    assert (tmp_path / "config/station_XX_MALN.xml").read_bytes() == operators


def test_learning_twice_does_not_correct_twice(scpt, tmp_path):
    scpt("calibrate past.mseed --catalog catalog.csv")
    first = learned(tmp_path)
    scpt("calibrate past.mseed --catalog catalog.csv")
    scpt("calibrate new.mseed")
    assert first.turn_deg == pytest.approx(TURN_DEG, abs=3)
    assert learned(tmp_path) == first


def test_only_confirmed_alerts_of_a_database_are_learned_from(scpt, tmp_path):
    scpt("run past.mseed --store desk.db")
    assert "holds no confirmed alert" in scpt("calibrate --store desk.db")
    with Database.open(tmp_path / "desk.db") as database:
        numbers = [row[0] for row in database.execute("SELECT number FROM alerts ORDER BY time")]
        for number, verdict in zip(numbers, ["confirmed"] * 4 + ["dismissed"], strict=True):
            judge(database, number, verdict, "")
    assert "4 confirmed alerts" in scpt("calibrate --store desk.db")
    site = learned(tmp_path).sites["quarry"]
    assert (site.events, site.backazimuth_deg) == pytest.approx((4, 60 - TURN_DEG), abs=3)
    assert site.events == 4
    for verdict, remark in (("dismissed", "no longer teach: 4"), ("confirmed", "4 confirmed alerts")):
        with Database.open(tmp_path / "desk.db") as database:
            for number in numbers[:4]:
                judge(database, number, verdict, "")
        assert remark in scpt("calibrate --store desk.db")
        assert bool(learned(tmp_path).sites) == (verdict == "confirmed")
    scpt("calibrate past.mseed --catalog catalog.csv --store desk.db")
    assert learned(tmp_path).sites["quarry"].events == 5


def test_papers_thresholds_come_from_continuous_data(scpt, tmp_path):
    synthesize(duration_s=3900, rate_hz=20).write_mseed(tmp_path / "noise.mseed")
    write_station(tmp_path / "config", f'{SITE}<pick detector="covariance"/><mon statistic="ratio"/>')
    scpt("calibrate noise.mseed")
    thresholds = learned(tmp_path).thresholds
    assert set(thresholds) == {"covariance", "ratio:quarry"}
    assert all(0.5 < value < 1 for value in thresholds.values())


@pytest.mark.parametrize(
    ("line", "common", "words"),
    [
        ("calibrate new.mseed", "--config config", "give --catalog"),
        ("calibrate past.mseed --catalog catalog.csv", "--config config", "the station has no coordinates"),
        ("calibrate past.mseed --catalog catalog.csv --dry-run", None, "a dry run"),
        ("calibrate past.mseed --catalog late.csv", None, "are its times UTC?"),
    ],
)
def test_little_to_learn_is_explained_and_no_failure(scpt, tmp_path, line, common, words):
    (tmp_path / "late.csv").write_text(f"time,lat,lon\n{iso(START + 10)},51,29\n")
    assert words in scpt(line, common=common or "--config config --inventory inventory.xml")
    assert [path.name for path in (tmp_path / "config").iterdir()] == ["station_XX_MALN.xml"]


def test_batches_add_up_until_the_calibration_is_deleted_or_the_sensor_reinstalled(scpt, tmp_path):
    batch = "calibrate past.mseed --catalog catalog.csv --start {} --end {}".format
    first, second = batch(iso(START), iso(START + 600)), batch(iso(START + 600), iso(START + 1200))
    assert "there are 3" in scpt(first)
    assert learned(tmp_path) == Calibration()
    assert "6 events in all" in scpt(f"{second} --keep-earlier")
    assert learned(tmp_path).magnitude_correction > 0.3
    assert "6 events in all" in scpt(f"{second} --keep-earlier")
    assert "forgotten: 3 before --start" in scpt(f"{second} --dry-run")
    assert "in all" not in scpt(f"{second} --afresh --dry-run")
    (tmp_path / "config/calibration_XX_MALN.json").unlink()
    assert "in all" not in scpt(f"{second} --keep-earlier")
    assert learned(tmp_path) == Calibration()


def test_corrected_catalogue_revises_the_kept_events_without_their_waveforms(scpt, tmp_path):
    scpt("calibrate past.mseed --catalog catalog.csv")
    first = learned(tmp_path).magnitude_correction
    catalogue = tmp_path / "catalog.csv"
    catalogue.write_text(catalogue.read_text().replace("4.0,ML", "4.2,ML"))
    assert "revised by the catalogue: 9" in scpt("calibrate new.mseed --catalog catalog.csv")
    assert learned(tmp_path).magnitude_correction == pytest.approx(first + 0.2, abs=0.011)
    catalogue.write_text(catalogue.read_text().replace("4.2,ML", "8.2,ML"))
    assert "which no ground explains" in scpt("calibrate new.mseed --catalog catalog.csv")
    assert learned(tmp_path).magnitude_correction == pytest.approx(first + 0.2, abs=0.011)


def test_type_features_are_measured_only_as_far_as_a_model_uses_them(scpt, tmp_path):
    def features():
        scpt("run new.mseed --output out.xml")
        return (
            next(event for event in quakeml.read(tmp_path / "out.xml") if event.origins)
            .picks[0]
            .type_features
        )

    assert features() is None
    calibration = Calibration(type_model=TypeModel({"ripple": Term(0.2, 0.0, 0.0, 0.2)}, ()))
    write_calibration_file(tmp_path / "config", CalibrationFile("XX", "MALN", {".BH": calibration}))
    found = features()
    assert found.rg is None
    assert abs(found.ripple) < 0.7


def test_bad_catalogue_stops_it_before_any_work(scpt, tmp_path):
    (tmp_path / "bad.csv").write_text("time,lat,lon\nyesterday,51,29\n")
    assert scpt("calibrate past.mseed --catalog bad.csv", 1).startswith("scpt: bad.csv:2: time 'yesterday'")


def test_a_catalogue_in_local_time_is_named_as_such_and_then_read(scpt, tmp_path):
    rows = (
        f"{iso(event.time + 3 * 3600)[:-1]},{event.latitude},{event.longitude}\n"
        for event in read_catalogue(tmp_path / "catalog.csv")
    )
    text = "time,lat,lon\n" + "".join(rows)
    (tmp_path / "local.csv").write_text(text)
    assert "if so, head them time (UTC+3)" in scpt("calibrate past.mseed --catalog local.csv")
    assert learned(tmp_path) == Calibration()
    (tmp_path / "local.csv").write_text(text.replace("time", "time (UTC+3)"))
    assert "10 of 10 known events picked" in scpt("calibrate past.mseed --catalog local.csv")


def test_a_rotation_is_not_corrected_twice_once_the_inventory_has_it(scpt, tmp_path):
    scpt("run past.mseed --store desk.db")
    with Database.open(tmp_path / "desk.db") as database:
        for (number,) in database.execute("SELECT number FROM alerts"):
            judge(database, number, "confirmed", "")
    scpt("calibrate past.mseed --catalog catalog.csv")
    assert "calibrat" not in scpt("run new.mseed")
    inventory = obspy.read_inventory("inventory.xml")
    for channel in inventory.select(channel="BH[NE]")[0][0]:
        channel.azimuth = channel.azimuth + TURN_DEG
    inventory.write("inventory.xml", "STATIONXML")
    assert "the learned directions and sites are void" in scpt("run new.mseed")
    assert "5 were stored with another orientation" in scpt("calibrate new.mseed --store desk.db")
    assert (learned(tmp_path).turn_deg, learned(tmp_path).sites) == (0, {})
    assert learned(tmp_path).magnitude_correction > 0.3
    assert "5 were stored with another orientation" in scpt("calibrate --store desk.db")
