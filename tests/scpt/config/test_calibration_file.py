from dataclasses import replace

import pytest

from scpt.config.calibration import Calibration, LearnedSite, Sector
from scpt.config.calibration_basis import basis_of
from scpt.config.calibration_file import CalibrationFile, write_calibration_file
from scpt.config.station_file import read_station_file
from scpt.config.stations import read_configuration
from scpt.model.errors import SettingsError
from support.stations import write_station

SITE = '<site id="рівне" latitude="51" longitude="26"/>'
LEARNED = Calibration(
    turn_deg=12.5,
    mirrored=True,
    sectors=(Sector(40.0, 45.0, (1.0, -2.0), (0.5, 1.0), 30.0),),
    distance_factor=1.05,
    magnitude_correction=-0.3,
    thresholds={"energy": 2.5, "scan": 0.9, "ratio:рівне": 0.8},
    sites={"рівне": LearnedSite(7, 286.0, 4.0, 32.0, 5.0)},
)


@pytest.fixture
def path(tmp_path):
    basis = basis_of(read_station_file(write_station(tmp_path, SITE)), [LEARNED])
    return write_calibration_file(tmp_path, CalibrationFile("XX", "MALN", {"00.HH": LEARNED}, basis))


def learned_in(folder):
    return read_configuration(folder).station("XX", "MALN").calibration("00", "HH")


def test_what_was_learned_is_read_with_the_station_file(path, caplog):
    write_station(path.parent, SITE.replace("/>", ' name="Rivne"/><mon p-only="false"/>'))
    assert learned_in(path.parent) == LEARNED
    assert not caplog.records


def test_calibration_needs_no_station_file(path):
    (path.parent / "station_XX_MALN.xml").unlink()
    assert learned_in(path.parent).turn_deg == 12.5


@pytest.mark.parametrize(
    ("body", "void"),
    [
        (SITE.replace("51", "52"), {"sites": {}, "thresholds": {"energy": 2.5, "scan": 0.9}}),
        (f'{SITE}<loc ml-constant="-2"/>', {"magnitude_correction": 0}),
        (f'{SITE}<loc depth-km="3"/>', {"distance_factor": 1}),
        (f'{SITE}<pick low-hz="3"/>', {"thresholds": {"energy": 2.5, "ratio:рівне": 0.8}}),
        (
            f'{SITE}<orientation channel="HHN" azimuth="12"/>',
            {
                "turn_deg": 0,
                "mirrored": False,
                "sectors": (),
                "sites": {},
                "thresholds": {"energy": 2.5, "scan": 0.9},
            },
        ),
    ],
)
def test_changed_setting_voids_what_was_learned_with_it_and_no_more(path, caplog, body, void):
    write_station(path.parent, body)
    assert learned_in(path.parent) == replace(LEARNED, **void)
    assert "run `scpt calibrate` again" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 2', '"version": 3', "it has version 3"),
        ("12.5", "NaN", "turn_deg cannot be nan"),
        ("12.5", '"east"', "turn_deg cannot be 'east'"),
        ("12.5", "12,5", r"json:\d+: not valid JSON"),
        ("1.05", "0", "distance_factor must be above 0"),
        ("45.0", "0", "must be above 0"),
        ("-2.0", "-2.0, 3.0", "one turn and one weight for each band"),
        ("mirrored", "mirror", "unknown entry 'mirror'"),
        ('"events": 7,', "", "lacks some of events"),
        ('"MALN"', '"KIEV"', r"was learned for XX\.KIEV"),
    ],
)
def test_damaged_file_is_refused(path, old, new, cause):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(SettingsError, match=cause):
        learned_in(path.parent)
