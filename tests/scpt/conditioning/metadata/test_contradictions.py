from dataclasses import replace

import numpy as np
import pytest

from scpt.config.settings import Configuration, Orientation, StationSettings
from scpt.formats.inventory import Inventory, StationEpoch
from scpt.formats.waveforms.streams import DescribedPacket, packets_from_stream
from scpt.model.sensors import Coordinates, Response
from support.packets import START, assembled, epochs, noise, obspy_stream, packets

MOTION = noise(10, sigma=1000)
TRUE = epochs(response=Response("m/s", 6e8), rate_hz=100.0, source="true.xml")
ELSEWHERE = Coordinates(51.7, 29.22)


def configured(**settings):
    return Configuration({("XX", "STA"): StationSettings(**settings)})


def changed(number, **changes):
    return [replace(epoch, **changes) if k == number else epoch for k, epoch in enumerate(TRUE)]


def with_headers(**changes):
    return [
        DescribedPacket("XX", "STA", "", p.channel, START, 100.0, p.samples, (replace(e, **changes),))
        for p, e in zip(packets(MOTION), epochs(), strict=True)
    ]


@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ({"response": Response("m/s", 1.92e10)}, ("1.92e+10 counts per m/s", "6e+08 counts per m/s")),
        ({"response": Response("m/s", -6e8)}, ("-6e+08", "6e+08")),
        ({"response": None}, ("no response", "6e+08")),
        ({"azimuth_deg": 100.0}, ("azimuth 100°", "azimuth 90°")),
        ({"coordinates": ELSEWHERE}, ("the coordinates 51.7000", "the coordinates 50.7000")),
    ],
)
def test_overlapping_epochs_that_disagree_are_both_named(changes, values):
    later = replace(TRUE[2], start=START - 80_000, source="later.xml", **changes)
    _, remarks = assembled(packets(MOTION), Inventory([*TRUE, later]))
    assert f"the one from 2023-11-14 to an open end in later.xml has {values[0]}" in remarks
    assert f"in true.xml has {values[1]}" in remarks


def test_epochs_that_agree_or_do_not_overlap_the_data_raise_no_warning():
    rounded = replace(TRUE[0], start=0.0, response=Response("m/s", 6.01e8))
    ended = replace(TRUE[0], end=START - 1, response=Response("m/s", 1e6))
    bare = replace(TRUE[1], response=None, azimuth_deg=None)
    assert assembled(with_headers(), Inventory([*TRUE, rounded, ended, bare]))[1] == ""


CONTRADICTIONS = {
    "rate": (
        {"inventory": Inventory(changed(0, rate_hz=40.0))},
        "the data has 100 Hz, but the inventory 40 Hz",
    ),
    "response": ({"inventory": Inventory(changed(1, caveats=("a doubt",)))}, "XX.STA..HHN: a doubt"),
    "one gain": (
        {"inventory": Inventory(changed(2, response=Response("m/s", 6e9)))},
        "far apart (HHZ 6e+08, HHN 6e+08, HHE 6e+09",
    ),
    "station and channel": (
        {"inventory": Inventory(TRUE, [StationEpoch("XX", "STA", coordinates=ELSEWHERE)])},
        "puts it at 51.7000, 29.2200, 111 km from the inventory's channel HHZ at 50.7000",
    ),
    "place in the station file": (
        {"configuration": configured(latitude=29.22, longitude=50.7)},
        "the station file puts it at 29.2200, 50.7000",
    ),
    "zero place": (
        {"inventory": Inventory(), "configuration": configured(latitude=0.0, longitude=0.0)},
        "the station file puts it at 0°, 0°",
    ),
    "orientation in the station file": (
        {"configuration": configured(orientations=(Orientation("HHN", 45, 0),))},
        "the station file gives it azimuth 45°, dip 0°, but the inventory azimuth 0°",
    ),
    "place in the header": (
        {"stream": with_headers(coordinates=ELSEWHERE)},
        "the file's header puts it at 51.7000",
    ),
    "angle in the header": ({"stream": with_headers(azimuth_deg=30.0)}, "header gives it azimuth 30°"),
    "unit in the header": ({"stream": with_headers(unit="nm/s")}, "says that the samples are in nm/s"),
    "calib in the header": (
        {"stream": with_headers(calib=5.0)[:1] + with_headers()[1:]},
        "headers (5, 1, 1)",
    ),
    "one strong component": ({"stream": packets(MOTION * [[1], [400], [1]])}, "HHN: over 30 times as strong"),
}


@pytest.mark.parametrize(("given", "cause"), CONTRADICTIONS.values(), ids=CONTRADICTIONS)
def test_what_is_stated_twice_is_compared(given, cause):
    runs, remarks = assembled(**{"stream": packets(MOTION), "inventory": Inventory(TRUE)} | given)
    assert cause in remarks
    assert np.array_equal(runs[0].motion[0], MOTION[0])


def test_a_vertical_that_points_down_is_followed_until_the_station_file_overrides_it():
    inventory = Inventory(changed(0, dip_deg=90.0))
    (run,), remarks = assembled(packets(MOTION), inventory)
    assert np.array_equal(run.motion[0], -MOTION[0])
    assert '<orientation channel="HHZ" azimuth="0" dip="-90"/>' in remarks
    (run,), remarks = assembled(
        packets(MOTION), inventory, configured(orientations=(Orientation("HHZ", 0, -90),))
    )
    assert np.array_equal(run.motion, MOTION)
    assert remarks == ""


@pytest.mark.parametrize(
    "fault", [{"azimuth_deg": None, "dip_deg": None, "unoriented": True}, {"azimuth_deg": 0.0}]
)
def test_impossible_or_parallel_angles_give_no_direction_until_the_station_file_corrects_them(fault):
    inventory = Inventory(changed(2, **fault))
    assert not assembled(packets(MOTION), inventory)[0][0].sensor.oriented
    (run,), _ = assembled(packets(MOTION), inventory, configured(orientations=(Orientation("HHE", 90, 0),)))
    assert run.sensor.oriented
    assert np.array_equal(run.motion, MOTION)


@pytest.mark.parametrize(
    "header",
    [
        {"calib": 5.0},
        {"calib": 2.5, "gse2": {"calper": 0.5}},
        {"calib": 5.0, "sac": {}},
    ],
)
def test_with_no_inventory_calib_in_the_headers_scales_the_components(header):
    stream = obspy_stream(packets(MOTION / [[1], [1], [5]]))
    stream[2].stats.update(header)
    (run,), remarks = assembled(packets_from_stream(stream), Inventory())
    assert np.allclose(run.motion, MOTION)
    assert "scaled by calib" in remarks


def test_a_sensitivity_in_sacs_scale_divides():
    stream = obspy_stream(packets(MOTION * [[1], [1], [5]]))
    for trace, scale in zip(stream, (4e8, 4e8, 2e9), strict=True):
        trace.stats.update({"calib": scale, "sac": {}})
    assert np.allclose(assembled(packets_from_stream(stream), Inventory())[0][0].motion, MOTION)


@pytest.mark.parametrize("names", ["UD NS EW", "UD2 NS2 EW2", "U-D N-S E-W", "hhz hhn hhe"])
def test_components_that_are_spelled_otherwise_make_one_sensor(names):
    (run,), _ = assembled(packets(MOTION, names.split())[::-1], Inventory())
    assert run.sensor.oriented
    assert run.sensor.vertical_channel == names.split()[0]
    assert np.array_equal(run.motion, MOTION)
