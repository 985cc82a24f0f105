import math

import pytest

from scpt.config.calibration_basis import basis_of, changed_since
from scpt.config.settings import LocSettings, StationSettings
from scpt.config.station_file import read_station_file
from scpt.config.station_writer import station_xml
from scpt.earth.magnitude_scales import SCALES
from support.stations import write_station

MILLIMETRE_NM = 1e6 / 2080
AS_PUBLISHED_FOR_A_MILLIMETRE = {
    "iaspei": lambda km: 1.11 * math.log10(km / 100) + 0.00189 * (km - 100) + 3,
    "switzerland": lambda km: 0.018 * km + 2.17 if km <= 60 else 0.0038 * km + 3.02,
    "southwest-germany": lambda km: 1.11 * math.log10(km) + 0.00095 * km + 0.69,
    "fennoscandia": lambda km: 0.91 * math.log10(km) + 0.00087 * km + 1.01,
}


@pytest.mark.parametrize("name", SCALES)
def test_each_scale_is_its_published_formula_in_other_units(name):
    for km in (30, 59, 61, 100, 600):
        expected = AS_PUBLISHED_FOR_A_MILLIMETRE[name](km)
        assert SCALES[name].magnitude(MILLIMETRE_NM, km) == pytest.approx(expected, abs=0.003)


def test_a_scale_gives_nothing_outside_its_distances():
    assert [SCALES["switzerland"].magnitude(100, km) for km in (29, 701)] == [None, None]
    assert math.isfinite(SCALES["iaspei"].magnitude(100, 0))


def test_a_coefficient_in_the_station_file_overrides_that_of_its_scale_and_no_other(tmp_path):
    path = write_station(tmp_path, '<loc ml-scale="fennoscandia" ml-log-distance="1.11"/>')
    settings = read_station_file(path)
    scale = settings.loc.magnitude_scale
    assert (scale.log_distance, scale.distance, scale.constant) == (1.11, 0.00087, -1.672)
    assert b'<loc ml-log-distance="1.11" ml-scale="fennoscandia"/>' in station_xml(settings)


def test_another_scale_voids_a_learned_magnitude_correction():
    swiss = StationSettings(loc=LocSettings(ml_scale="switzerland"))
    assert changed_since(basis_of(StationSettings(), []), swiss) == {"magnitude scale"}
