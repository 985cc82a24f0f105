import json
from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.templates.library import read_library
from scpt.config.calibration_file import CalibrationFile, write_calibration_file
from scpt.config.stations import read_configuration, with_new_templates
from scpt.config.templates import folder_name, read_template, write_template
from scpt.model.errors import SettingsError
from support.stations import write_station
from support.templates import folder_of, past_template

TEMPLATE = past_template(type="explosion")


def test_a_template_is_read_as_it_was_written(tmp_path):
    path = write_template(tmp_path, replace(TEMPLATE, gain=1e9, clipped=True, pick_id="p"))
    assert path.name.endswith(".XX.MALN..BH.catalogue.npz")
    read = read_template(path)
    assert (read.event, read.sensor, read.start) == (TEMPLATE.event, TEMPLATE.sensor, TEMPLATE.start)
    assert (read.gain, read.clipped, read.pick_id) == (1e9, True, "p")
    np.testing.assert_array_equal(read.motion, TEMPLATE.motion)


@pytest.mark.parametrize(
    ("about", "motion", "cause"),
    [
        ({"version": 2}, TEMPLATE.motion, "it has version 2, and this scpt reads version 1"),
        ({"format": "other"}, TEMPLATE.motion, "it is not a template"),
        ({"rate_hz": 0}, TEMPLATE.motion, "its rate cannot be 0 Hz"),
        ({"start": 0}, TEMPLATE.motion, "its motion must hold its P"),
        ({"event": {"time": "noon"}}, TEMPLATE.motion, "cannot be"),
        ({}, TEMPLATE.motion[:2], "three rows of finite numbers"),
        ({}, TEMPLATE.motion * np.nan, "three rows of finite numbers"),
        ({}, np.zeros((3, 2_000_000), np.float32), "larger than the limit of 16 MiB"),
        ({}, np.array([{}], object), "allow_pickle"),
    ],
)
def test_a_faulty_template_is_refused_with_its_cause(tmp_path, about, motion, cause):
    path = write_template(tmp_path, TEMPLATE)
    with np.load(path) as arrays:
        fields = json.loads(str(arrays["about"]))
    np.savez_compressed(path, about=json.dumps(fields | about), motion=motion)
    with pytest.raises(SettingsError, match=cause):
        read_template(path)


def test_a_damaged_template_is_named_and_the_others_are_used(tmp_path, caplog):
    path = write_template(tmp_path, past_template(1))
    path.write_bytes(path.read_bytes()[:500])
    library = read_library(folder_of(tmp_path, TEMPLATE), TEMPLATE.sensor)
    assert [each.event for each in library.templates] == [TEMPLATE.event]
    assert f"{path}: it is damaged" in caplog.text


def test_an_event_from_both_has_the_catalogues_epicentre_and_the_desks_site(tmp_path):
    confirmed = past_template(by_person=True, site_id="quarry", distance_km=80.0)
    (only,) = read_library(folder_of(tmp_path, TEMPLATE, confirmed), TEMPLATE.sensor).templates
    assert only.event == replace(TEMPLATE.event, site_id="quarry", by_person=True)


def test_new_templates_are_noticed_and_a_catalogues_need_a_calibration(tmp_path):
    def counts(configuration):
        folder = configuration.station("XX", "MALN").templates
        return [len(folder.of(TEMPLATE.sensor, by_person)) for by_person in (False, True)]

    write_station(tmp_path)
    before = read_configuration(tmp_path)
    assert with_new_templates(before) is before
    folder_of(tmp_path / folder_name("XX", "MALN"), TEMPLATE, past_template(1, by_person=True))
    assert (counts(before), counts(with_new_templates(before))) == ([0, 0], [0, 1])
    write_calibration_file(tmp_path, CalibrationFile("XX", "MALN", {}))
    assert counts(read_configuration(tmp_path)) == [1, 1]
