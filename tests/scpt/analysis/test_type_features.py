import numpy as np

from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.type_features import type_features
from scpt.config.settings import StationSettings
from scpt.model.sensors import Sensor, SensorId
from scpt.model.waveforms import Block

RATE = 100
P, S, STOP = 60 * RATE, 70 * RATE, 90 * RATE
TIME = np.arange(100 * RATE) / RATE


def measured(rg=0.0, shots=1, wanted=("rg", "ripple"), later=0.0):
    random = np.random.default_rng(0)
    envelope = sum(size * (at <= TIME) * np.exp(-np.abs(TIME - at) / 6) for at, size in ((60, 50), (70, 100)))
    waves = envelope * random.normal(size=(3, len(TIME)))
    motion = sum(np.roll(waves, 17 * shot, axis=1) for shot in range(shots)) + random.normal(size=waves.shape)
    motion[0] += rg * np.exp(-(((TIME - 78) / 2) ** 2)) * np.sin(2 * np.pi * TIME)
    motion[:, STOP:] += later
    sensor = Sensor(SensorId("XX", "TEST", "", "HH"), RATE, "HHZ", "HHN")
    buffer = RingBuffer(sensor, StationSettings(), 0)
    buffer.append(Block(sensor, 0, motion.astype(np.float32)), 0, len(TIME))
    return type_features(buffer, P, S, STOP, wanted)


def test_slow_vertical_wave_after_s_is_rg():
    assert measured(rg=100).rg > measured().rg + 0.5


def test_shots_in_a_row_give_ripple():
    assert abs(measured().ripple) < 0.3
    assert measured(shots=3).ripple > 0.7


def test_only_what_is_wanted_is_measured_and_from_no_later_data():
    bare = measured(wanted=())
    assert (bare.rg, bare.ripple, bare.log_snr) == (None, None, measured().log_snr)
    assert measured(later=1e6) == measured()
