import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scpt.earth.geodesy import KM_PER_DEGREE
from scpt.earth.profiles import Level, Profile, stack
from scpt.earth.travel_times import VelocityModel, load_model

IASP91 = load_model("iasp91")


@pytest.fixture(scope="module")
def taup():
    from obspy.taup import TauPyModel

    model = TauPyModel("iasp91")
    return lambda depth_km, km, *phases: model.get_travel_times(depth_km, km / KM_PER_DEGREE, phases)[0]


def layered(*layers):
    return VelocityModel(Profile("test", stack([Level(*layer) for layer in layers])))


@pytest.mark.parametrize("depth_km", [0, 1, 13, 34, 36, 145, 433, 700])
def test_first_arrivals_are_taups(taup, depth_km):
    curves = IASP91.at(depth_km)
    for km in (3.0, 47.0, 230.0, 610.0, 1500.0, 1900.0):
        p, s = taup(depth_km, km, "p", "P"), taup(depth_km, km, "s", "S")
        assert curves.time("P", km) == pytest.approx(p.time, abs=0.08)
        assert curves.time("S", km) == pytest.approx(s.time, abs=0.15)
        assert curves.slowness("P", km) == pytest.approx(p.ray_param_sec_degree / KM_PER_DEGREE, rel=0.03)


@pytest.mark.parametrize("km", [120.0, 400.0, 900.0])
def test_head_waves_are_taups_even_where_they_come_second(taup, km):
    assert IASP91.at(10).time("Pn", km) == pytest.approx(taup(10, km, "Pn").time, abs=0.1)
    assert IASP91.at(10).time("Sn", km) == pytest.approx(taup(10, km, "Sn").time, abs=0.3)


@pytest.mark.parametrize("km", [60.0, 250.0, 600.0])
def test_guided_waves_keep_near_taups_rays_in_the_crust(taup, km):
    assert IASP91.at(0).time("Pg", km) == pytest.approx(taup(0, km, "Pg").time, rel=0.04)
    assert km / IASP91.at(0).time("Lg", km) == pytest.approx(3.45, abs=0.1)


def test_phases_that_do_not_exist_are_nan():
    assert math.isnan(IASP91.at(10).time("Pn", 20.0))
    assert math.isnan(IASP91.at(145).time("Lg", 500.0))
    assert math.isnan(IASP91.at(145).distance("Lg", 60.0))
    assert math.isnan(IASP91.at(145).distance("S", 5.0))


@given(st.floats(0, 700), st.sampled_from(["S", "Lg"]))
def test_distance_undoes_delay(depth_km, phase):
    curves = IASP91.at(depth_km if phase == "S" else depth_km / 20)
    km = np.array([5.0, 80.0, 333.0, 1500.0, 4000.0])
    assert curves.distance(phase, curves.delay(phase, km)) == pytest.approx(km, abs=0.01)


def test_phases_get_their_bulletin_names():
    def names(depth_km, km):
        return [IASP91.at(depth_km).name(phase, km) for phase in ("P", "S", "Lg")]

    assert names(10, 50) == ["Pg", "Sg", "Sg"]
    assert names(10, 400) == ["Pn", "Sn", "Lg"]
    assert names(145, 400) == ["P", "S", "S"]


def test_emergence_is_near_what_the_papers_measured_at_malyn():
    assert IASP91.at(0).emergence(np.array([92.0, 530.0])) == pytest.approx([25, 46], abs=3)
    assert IASP91.at(145).emergence(0.0) == pytest.approx(90, abs=0.1)


def test_one_layer_over_the_mantle_gives_the_textbook_times():
    curves = layered((0, 6.0, 3.5), (30, 8.0, 4.6)).at(8)
    assert curves.time("P", 6.0) == pytest.approx(10 / 6, abs=0.005)
    flat_head_wave = 200 / 8 + (2 * 30 - 8) * math.sqrt(1 / 6**2 - 1 / 8**2)
    assert curves.time("P", 200.0) == pytest.approx(flat_head_wave, abs=0.15)


@pytest.mark.parametrize("depth_km", [0, 5, 12, 25, 60])
def test_a_slow_layer_leaves_no_shadow(depth_km):
    curves = layered((0, 6.2, 3.6), (10, 5.2, 2.9), (18, 6.6, 3.8), (40, 8.1, 4.6)).at(depth_km)
    pace = np.diff(curves.time("P", np.arange(0.0, 2000.0)))
    assert pace.min() > 0
    assert pace.max() < 1 / 5.2


def test_a_model_survives_the_way_to_another_process():
    assert pickle.loads(pickle.dumps(IASP91)).at(10).time("S", 99.0) == IASP91.at(10).time("S", 99.0)


def test_no_slow_library_is_imported():
    code = "import sys, scpt.earth.travel_times as t; t.load_model().at(10); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"obspy", "scipy", "yaml", "numba"} & set(modules.split())
