from dataclasses import replace

import numpy as np
import pytest

from scpt.config.settings import Configuration, Orientation, StationSettings
from scpt.formats.inventory import Inventory
from scpt.model.sensors import Coordinates, Response
from support.packets import (
    COORDINATES,
    NOMINAL,
    START,
    as_recorded,
    assembled,
    cut,
    epochs,
    noise,
    packets,
)

ORIENTATIONS = {
    "turned N and E": {"HHZ": (0, -90), "HHN": (238, 0), "HHE": (328, 0)},
    "Z12": {"HHZ": (0, -90), "HH1": (17, 0), "HH2": (107, 0)},
    "123": {"HH1": (301, 0), "HH2": (31, 0), "HH3": (0, -90)},
    "UVW": {"HHU": (90, -35.26), "HHV": (330, -35.26), "HHW": (210, -35.26)},
    "left-handed": {"HHZ": (0, -90), "HH1": (100, 0), "HH2": (10, 0)},
    "down": {"HHZ": (0, 90), "HHN": (0, 0), "HHE": (90, 0)},
    "Z that lies flat": {"HHZ": (90, 0), "HHN": (0, -90), "HHE": (0, 0)},
}
MOTION = noise(20, sigma=1000)


def recorded(angles):
    return packets(as_recorded(MOTION, angles), list(angles))


def configured(**settings):
    return Configuration({("XX", "STA"): StationSettings(**settings)})


@pytest.mark.parametrize("angles", ORIENTATIONS.values(), ids=ORIENTATIONS)
def test_any_orientation_on_record_gives_true_up_north_and_east(angles):
    (run,), remarks = assembled(recorded(angles), Inventory(epochs(angles)))
    assert run.sensor.oriented
    assert run.sensor.coordinates == COORDINATES
    assert np.abs(run.motion - MOTION).max() < 1e-3
    assert "points down" in remarks if angles is ORIENTATIONS["down"] else not remarks


def test_unequal_and_reversed_gains_are_scaled_to_the_vertical():
    gains = np.array([-2e9, 5e8, -8e9])
    listed = [replace(e, response=Response("m/s", gain)) for e, gain in zip(epochs(), gains, strict=True)]
    (run,), _ = assembled(packets(MOTION * gains[:, None] / 2e9), Inventory(listed))
    assert np.allclose(run.motion, MOTION)
    assert run.sensor.response == Response("m/s", 2e9)


def test_an_epoch_that_begins_in_mid_run_reorients_the_sensor_there_with_a_reset():
    turned = ORIENTATIONS["turned N and E"]
    rows = np.hstack([MOTION[:, :1000], as_recorded(MOTION, turned)[:, 1000:]])
    inventory = Inventory(epochs(end=START + 10) + epochs(turned, start=START + 10))
    (before, after), _ = assembled(cut(packets(rows), 3), inventory)
    assert (before.seconds, after.seconds) == ((0, 10), (10.01, 20))
    assert np.abs(after.motion - MOTION[:, 1001:]).max() < 1e-3


def test_an_epoch_that_changes_nothing_causes_no_reset():
    (run,), _ = assembled(packets(MOTION), Inventory(epochs(end=START + 9.996) + epochs(start=START + 10)))
    assert run.seconds == (0, 20)


@pytest.mark.parametrize("band", ["HH", "EH", ""])
def test_data_with_no_network_code_takes_the_one_sensor_of_that_name(band):
    angles = ORIENTATIONS["Z12"]
    stream = [replace(p, network="", channel=band + p.channel[-1]) for p in recorded(angles)]
    (run,), remarks = assembled(stream, Inventory(epochs(angles)).only("", "STA"))
    assert np.abs(run.motion - MOTION).max() < 1e-3
    assert "taken for XX.STA..HH of the inventory" in remarks
    for other in ({"network": "YY"}, {"location": "10"}):
        (run,), _ = assembled(
            stream, Inventory(epochs(angles) + [replace(e, **other) for e in epochs(angles)])
        )
        assert run.sensor.oriented == (band == "HH" and "location" in other)


def test_zne_without_metadata_is_oriented_by_name_with_one_warning():
    (run,), remarks = assembled(packets(MOTION), Inventory(), configured(latitude=1.0, longitude=2.0))
    assert run.sensor.oriented
    assert run.sensor.coordinates == Coordinates(1, 2, 0)
    assert remarks == "XX.STA..HH: no orientation on record; Z, N and E are taken as up, north and east"


def test_the_station_file_orients_what_the_inventory_does_not():
    angles = ORIENTATIONS["Z12"]
    typed = tuple(Orientation(channel, *pair) for channel, pair in angles.items())
    (run,), _ = assembled(recorded(angles), Inventory(), configured(orientations=typed))
    assert np.abs(run.motion - MOTION).max() < 1e-3


def test_the_inventory_counts_for_more_than_the_station_file():
    settings = configured(orientations=(Orientation("HHN", 45, 0),), latitude=1.0, longitude=2.0)
    (run,), _ = assembled(packets(MOTION), configuration=settings)
    assert np.array_equal(run.motion, MOTION)
    assert run.sensor.coordinates == COORDINATES


UNORIENTED = {
    "Z12 with no metadata": (
        ORIENTATIONS["Z12"],
        epochs({"HHZ": (0, -90)}),
        "HH1, XX.STA..HH2: no orientation",
    ),
    "no epoch": (NOMINAL, epochs(end=START - 1), "HHZ: the inventory has no epoch"),
    "parallel": (NOMINAL, epochs(NOMINAL | {"HHE": (180, 0)}), "HHE, XX.STA..HHN: on record as parallel"),
    "all angles zero": (NOMINAL, epochs(dict.fromkeys(NOMINAL, (0, 0))), "on record as parallel"),
    "half known": (NOMINAL, epochs({"HHZ": (0, -90), "HHN": (238, 0)}), "HHE: no orientation"),
    "a vertical alone": ({"HHZ": (0, -90)}, epochs(), "HHZ: a vertical alone"),
    "one horizontal": ({"HHZ": (0, -90), "HHN": (0, 0)}, epochs(), "only HHZ and HHN"),
}


@pytest.mark.parametrize(("angles", "listed", "cause"), UNORIENTED.values(), ids=UNORIENTED)
def test_without_a_sure_orientation_the_vertical_goes_on_and_one_line_says_why(angles, listed, cause):
    (run,), remarks = assembled(recorded(angles), Inventory(listed))
    assert not run.sensor.oriented
    assert run.sensor.vertical_channel == "HHZ"
    assert np.abs(run.motion[0] - MOTION[0]).max() < 1e-3
    assert cause in remarks
    assert "\n" not in remarks


@pytest.mark.parametrize(
    ("east", "cause"),
    [
        (np.full(2000, 812.0), "HHE: dead"),
        (noise(20, sigma=2, seed=4)[0] + 7e6, "HHE: all but dead"),
        (-0.5 * MOTION[1] + 40, "HHE, XX.STA..HHN: these record the same motion"),
    ],
    ids=["flat", "digitizer noise", "wired to north"],
)
def test_a_faulty_horizontal_that_the_metadata_hides_costs_the_direction(east, cause):
    (run,), remarks = assembled(packets([MOTION[0], MOTION[1], east]))
    assert not run.sensor.oriented
    assert np.array_equal(run.motion[:2], MOTION[:2])
    assert cause in remarks
    assert "\n" not in remarks


def test_a_horizontal_that_fades_in_mid_run_is_noticed_within_a_minute():
    motion = noise(200, sigma=1000)
    motion[2, 6000:] = noise(140, sigma=3)[0]
    (before, after), _ = assembled(packets(motion))
    assert (before.sensor.oriented, after.sensor.oriented) == (True, False)
    assert 60 < after.seconds[0] < 120


def test_a_strong_wave_along_one_line_is_no_fault():
    motion = noise(120)
    motion[:, 3000:6000] += np.outer([0.7, 0.7, 0], noise(30, sigma=1e5)[0])
    (run,), _ = assembled(packets(motion))
    assert run.sensor.oriented


def test_a_lone_horizontal_is_refused_by_name():
    assert assembled(packets(MOTION[2:], ["HHE"])) == (
        [],
        "XX.STA..HHE: a lone horizontal cannot be processed",
    )


def test_a_fourth_component_is_not_used():
    (run,), remarks = assembled(packets(MOTION[:1] * 3, ["HHX"]) + packets(MOTION))
    assert np.array_equal(run.motion, MOTION)
    assert "HHX: a fourth component" in remarks


def test_a_channel_that_its_stations_inventory_lacks_is_named_as_the_cause_of_no_magnitude():
    _, remarks = assembled(recorded(NOMINAL), Inventory(epochs({"BHZ": (0, -90)})))
    assert "has its station but not this channel, so it gives no magnitude" in remarks
