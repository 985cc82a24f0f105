import numpy as np
import pytest

from scpt.analysis.source.phases import later_phases, strongest_rise
from support.synthetic_runs import buffer_of, quake, record_of


def test_the_rise_is_the_ratio_of_mean_energies():
    frames = np.ones((200, 3, 5), np.float32)
    frames[120:] = 9
    assert strongest_rise(frames, 5, False, 100, 150, 20) == pytest.approx((120, 9))
    assert strongest_rise(frames, 5, False, 30, 60, 20)[1] == pytest.approx(1)


def test_regional_phases_are_told_apart():
    record = record_of(quake(distance_km=450, snr=60))
    (truth,), buffer = record.truths, buffer_of(record)
    phases = later_phases(buffer, buffer.index(truth.p_time), truth.s_time - truth.p_time, 1200)
    found = {phase.name: truth.p_time + phase.delay_s for phase in phases}
    assert found["S"] == pytest.approx(truth.s_time, abs=2)
    assert found["Lg"] == pytest.approx(truth.lg_time, abs=3)
    assert found.get("Pg", truth.pg_time) == pytest.approx(truth.pg_time, abs=2)


@pytest.mark.parametrize(("with_vertical", "bands"), [(False, 5), (True, 3)])
def test_the_strongest_rise_is_as_stated(with_vertical, bands):
    frames = np.random.default_rng(0).exponential(size=(200, 3, 5)).astype(np.float32)
    energy = (frames[:, 1:].sum(1) + (1 if with_vertical else 0.01) * frames[:, 0])[:, :bands]
    rises = np.array([energy[at : at + 15].mean(0) / energy[at - 15 : at].mean(0) for at in range(40, 161)])
    pairs = np.sqrt(rises[:, 1:] * rises[:, :-1]).max(1)
    expected = 40 + pairs.argmax(), pairs.max()
    assert strongest_rise(frames, bands, with_vertical, 40, 160, 15) == pytest.approx(expected, rel=1e-5)
