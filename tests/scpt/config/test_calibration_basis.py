import json
from dataclasses import replace

import pytest

from scpt.conditioning.metadata.layout import lay_out
from scpt.config.calibration import Calibration
from scpt.config.calibration_basis import calibration_of, learned_with
from scpt.config.calibration_file import CalibrationFile, read_calibration_file, write_calibration_file
from scpt.config.settings import StationSettings
from scpt.formats.inventory import Inventory
from scpt.model.sensors import Response, SensorId, Setup
from support.packets import NOMINAL, START, epochs

LEARNED = Calibration(turn_deg=180.0, magnitude_correction=-0.6, distance_factor=1.1)


def laid_out(calibration=LEARNED, angles=NOMINAL, gain=6e8, channels=tuple(NOMINAL)):
    inventory = Inventory(epochs(angles, response=Response("m/s", gain)))
    settings = StationSettings(calibrations={".HH": calibration})
    layout = lay_out(SensorId("XX", "STA", "", "HH"), 100.0, channels, START, inventory, settings)
    return layout.sensor.setup, calibration_of(settings, layout.sensor), str(layout.remarks)


@pytest.mark.parametrize(
    ("now", "void", "cause"),
    [
        ({"angles": NOMINAL | {"HHZ": (0, 90)}}, {"turn_deg": 0.0}, "learned directions and sites are void"),
        ({"angles": NOMINAL | {"HHN": (20, 0), "HHE": (110, 0)}}, {"turn_deg": 0.0}, "its orientation"),
        ({"gain": -6e8}, {"turn_deg": 0.0}, "its orientation"),
        ({"gain": 2.4e9}, {"magnitude_correction": 0.0}, "from 6e+08 to 2.4e+09 counts per m/s"),
    ],
)
def test_only_the_part_whose_metadata_has_changed_is_void(now, void, cause, tmp_path):
    content = CalibrationFile("XX", "STA", {".HH": learned_with(LEARNED, [laid_out()[0]])})
    stored = read_calibration_file(write_calibration_file(tmp_path, content)).sensors[".HH"]
    _, valid, message = laid_out(stored, **now)
    assert valid == replace(LEARNED, **void)
    assert cause in message


@pytest.mark.parametrize("now", [{}, {"gain": 6.1e8}, {"gain": 3e8}, {"channels": ["HHZ"]}])
def test_a_rounded_gain_another_learned_epoch_or_a_missing_component_voids_nothing(now):
    _, valid, message = laid_out(learned_with(LEARNED, [laid_out()[0], laid_out(gain=3e8)[0]]), **now)
    assert valid == LEARNED
    assert "calibrat" not in message


def test_learning_from_waveforms_with_no_gain_keeps_the_gain_on_record():
    setup = laid_out()[0]
    assert learned_with(learned_with(LEARNED, [setup]), [Setup(setup.rotation)]).setups == (setup,)


def test_a_calibration_with_no_record_of_its_metadata_is_used_with_a_warning():
    _, valid, message = laid_out(gain=2.4e9)
    assert valid == LEARNED
    assert "does not record the orientation and gain" in message


def test_an_impossible_correction_in_a_file_is_left_out_and_the_rest_is_read(tmp_path, caplog):
    path = write_calibration_file(tmp_path, CalibrationFile("XX", "STA", {".HH": LEARNED}))
    document = json.loads(path.read_text())
    document["sensors"][".HH"]["magnitude_correction"] = -14
    path.write_text(json.dumps(document))
    assert read_calibration_file(path).sensors[".HH"] == replace(LEARNED, magnitude_correction=0.0)
    assert "the magnitude correction -14 is beyond" in caplog.text
