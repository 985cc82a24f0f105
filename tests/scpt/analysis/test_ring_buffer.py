from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from scpt.analysis.packed_past import pack, unpack
from scpt.analysis.ring_buffer import KEEP_S, RingBuffer
from scpt.config.settings import StationSettings
from scpt.model.waveforms import Block
from support.synthetic_runs import record_of

ROTATION = np.array([[1, 0, 0], [0, 0.8, 0.6], [0, -0.6, 0.8]], np.float32)


def filled(record, packed, sizes_s):
    (whole,), rate_hz = record.blocks(), record.sensor.rate_hz
    buffer = RingBuffer(record.sensor, StationSettings(), whole.first, packed=packed)
    block = Block(record.sensor, whole.first, whole.motion)
    while buffer.stop < block.stop:
        buffer.append(block, buffer.stop, min(buffer.stop + round(sizes_s() * rate_hz) + 1, block.stop))
    return buffer


@given(arrays(np.float32, st.tuples(st.just(3), st.integers(1, 9)), elements=st.floats(width=32)))
def test_packing_loses_no_bit_of_any_samples(samples):
    assert unpack(pack(samples)).tobytes() == samples.tobytes()


@pytest.mark.parametrize(("rate_hz", "usual_s"), [(100, 4), (31.25, 0.7), (20, 60)])
def test_a_packed_buffer_gives_the_samples_and_frames_of_a_plain_one(rate_hz, usual_s):
    record, random = record_of(duration_s=700, rate_hz=rate_hz), np.random.default_rng(0)
    record = replace(record, motion=ROTATION @ record.motion)
    packed, plain = (
        filled(record, True, lambda: random.exponential(usual_s)),
        filled(record, False, lambda: 700),
    )
    assert packed.began < packed.first <= packed.stop - KEEP_S * rate_hz
    for _ in range(40):
        start, stop = random.integers(packed.first - 500, packed.stop + 500, 2).tolist()
        expected = plain.samples(max(start, packed.first), stop)
        assert np.array_equal(packed.samples(start, stop), expected)
        held, first, last = packed.held(start, stop)
        assert np.array_equal(held[:, : last - first], plain.samples(first, last))
        assert not expected.size or (first <= max(start, packed.first) and last >= min(stop, packed.stop))
        start, stop = packed.frame(start), packed.frame(stop)
        assert np.array_equal(packed.frames(start, stop), plain.frames(max(start, packed.first_frame), stop))


def test_whole_counts_shrink_to_a_quarter_and_rotated_ones_to_three_fifths():
    counts = record_of(duration_s=30, rate_hz=100).motion.round() + np.float32(0)
    assert len(pack(counts).planes) < counts.nbytes / 4
    assert len(pack(ROTATION @ counts).planes) < counts.nbytes * 0.6
