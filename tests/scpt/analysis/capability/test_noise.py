from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.capability.magnitudes import Unknown, site_threshold
from scpt.analysis.capability.noise import USUAL_SCORE, capability_of
from scpt.analysis.detection.thresholds import MEMORY_S, ONCE_A_DAY
from scpt.analysis.tracker import Tracker
from scpt.config.calibration import Calibration
from scpt.config.settings import AziSettings, LocSettings, PickSettings
from scpt.earth.magnitude_scales import SCALES
from scpt.model.health import Capability
from scpt.model.sensors import Response
from scptpick.picker import Picker
from support.synthetic_runs import buffer_of, messages_of, p_picks_of, quake, record_of

NOISE = record_of(duration_s=90)


def threshold(record=NOISE, distance_km=200, depth_km=0, **settings):
    return site_threshold(capability_of(buffer_of(record, **settings)), distance_km, depth_km)


def with_response(response, motion=NOISE.motion):
    return replace(NOISE, sensor=replace(NOISE.sensor, response=response), motion=motion)


def test_ten_times_the_noise_costs_one_unit_of_magnitude():
    assert threshold(replace(NOISE, motion=10 * NOISE.motion)) == pytest.approx(threshold() + 1, abs=0.011)


def test_an_accelerometer_on_the_same_ground_has_the_same_threshold():
    hz = np.fft.rfftfreq(NOISE.motion.shape[1], 1 / NOISE.sensor.rate_hz)
    counts = 50 * np.fft.irfft(np.fft.rfft(NOISE.motion) * 2j * np.pi * hz).astype(np.float32)
    assert threshold(with_response(Response("m/s2", 50e9), counts)) == pytest.approx(threshold(), abs=0.06)


@pytest.mark.parametrize("before_end_s", [0.5, 30])
def test_a_spike_does_not_raise_it(before_end_s):
    motion = NOISE.motion.copy()
    motion[:, -round(before_end_s * NOISE.sensor.rate_hz)] += 1e6
    assert threshold(replace(NOISE, motion=motion)) == pytest.approx(threshold(), abs=0.05)


def test_an_event_raises_it_until_its_coda_has_passed():
    during, after = (threshold(record_of(quake(snr=300), duration_s=end_s)) for end_s in (140, 700))
    assert during > threshold() + 1
    assert after == pytest.approx(threshold(), abs=0.1)


@pytest.mark.parametrize("distance_km", [80, 300])
def test_an_event_above_it_is_picked_and_one_far_below_is_not(distance_km):
    def is_picked(magnitude):
        record = record_of(quake(distance_km=distance_km, snr=None, magnitude=magnitude), duration_s=240)
        picks = p_picks_of(messages_of(record, Picker()))
        return any(abs(pick.time - record.truths[0].p_time) < 3 for pick in picks)

    smallest = threshold(distance_km=distance_km, depth_km=10)
    assert is_picked(smallest + 0.3)
    assert not is_picked(smallest - 1.5)


def test_it_rises_with_distance_and_with_depth():
    assert threshold(distance_km=50) < threshold() < threshold(depth_km=150) < threshold(distance_km=500)


def test_it_is_on_the_stations_own_scale_with_its_correction():
    shift = SCALES["fennoscandia"].magnitude(1, 200) - SCALES["iaspei"].magnitude(1, 200)
    assert threshold(loc=LocSettings(ml_scale="fennoscandia")) == pytest.approx(threshold() + shift)
    corrected = threshold(calibrations={".BH": Calibration(magnitude_correction=-0.4)})
    assert corrected == pytest.approx(threshold() - 0.4, abs=0.011)


def test_fewer_false_alarms_cost_small_events():
    assert 0.15 < threshold(pick=PickSettings(false_alarms_per_day=1)) - threshold() < 0.8


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ({"record": with_response(None)}, Unknown.NO_RESPONSE),
        ({"record": with_response(Response("m/s", 1e18))}, Unknown.IMPOSSIBLE_NOISE),
        ({"record": with_response(Response("m/s", 1.0))}, Unknown.IMPOSSIBLE_NOISE),
        ({"record": replace(NOISE, motion=0 * NOISE.motion)}, Unknown.IMPOSSIBLE_NOISE),
        ({"record": replace(NOISE, motion=NOISE.motion[:, :300])}, Unknown.TOO_LITTLE_DATA),
        ({"pick": PickSettings(detector="covariance")}, Unknown.UNTESTED_PICKER),
        ({"pick": PickSettings(threshold=USUAL_SCORE + 20)}, Unknown.UNTESTED_PICKER),
        ({"distance_km": None}, Unknown.NO_COORDINATES),
        ({"distance_km": 1200}, Unknown.OUT_OF_RANGE),
        ({"azi": AziSettings(max_distance_km=150)}, Unknown.OUT_OF_RANGE),
    ],
)
def test_what_cannot_be_known_gives_its_cause_and_no_number(case, cause):
    assert threshold(**case) is cause


@pytest.mark.parametrize("sent", [None, Capability(unknown="a-later-cause"), Capability(1.0, (1.0, 2.0))])
def test_a_report_of_another_release_gives_no_number(sent):
    assert site_threshold(sent, 200, 0) is Unknown.NOT_REPORTED


def test_measuring_it_leaves_the_pickers_memory_of_triggers_alone():
    buffer = buffer_of(NOISE)
    buffer.shared(Tracker)
    memory, earlier = buffer.history["onsets"], NOISE.end - 5
    for _ in range(50):
        memory.add(earlier - MEMORY_S + 1, ONCE_A_DAY - 1, ONCE_A_DAY)
    before = memory.threshold(earlier, ONCE_A_DAY, 20, 0)
    capability_of(buffer)
    assert memory.threshold(earlier, ONCE_A_DAY, 20, 0) == before > USUAL_SCORE + 1
