"""The compiled readers, held to ObsPy's."""

import io

import numpy as np
import obspy
import pytest

from scpt.formats.waveforms import libmseed
from scpt.formats.waveforms.mseed import packets_of
from scpt.formats.waveforms.steim import LANES, decode_steim
from scpt.numerics.compiled import kernel
from support.packets import RATE, START, records

RECORD_BYTES = 512

steim_alone = kernel(decode_steim)


def written(encoding, byteorder=">"):
    """Return records whose differences have every width, so that each packing of a word occurs."""
    random = np.random.default_rng(1)
    widths = np.repeat(random.permutation(np.tile(np.arange(27), 4)), 37)
    samples = (random.integers(-(2**widths), 2**widths + 1) - 2**30).astype(np.int32)
    trace, file = obspy.Trace(samples, {"sampling_rate": RATE, "starttime": START}), io.BytesIO()
    trace.write(file, "MSEED", reclen=RECORD_BYTES, encoding=encoding, byteorder=byteorder)
    return file.getvalue()


def decoded(data):
    return libmseed.decode(data, np.full(len(data) // RECORD_BYTES, RECORD_BYTES), 2 * len(data), RATE)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT32"])
def test_samples_are_those_that_obspy_reads(encoding, byteorder):
    data = written(encoding, byteorder)
    ((start, rate_hz, samples),) = decoded(data)
    assert (start, rate_hz) == (START, RATE)
    assert np.array_equal(samples, obspy.read(io.BytesIO(data))[0].data)


@pytest.mark.parametrize(("version", "encoding"), [(1, "STEIM1"), (2, "STEIM2")])
def test_sound_steim_needs_no_help_from_libmseed(version, encoding):
    """It is called by itself here, since `decode` would hide a refusal by falling back."""
    for record in records(written(encoding)):
        (packet,) = packets_of(record)
        words, out = np.frombuffer(record, np.uint32), np.zeros(len(packet.samples) + LANES, np.int32)
        assert steim_alone(words, 16, len(words), version, out, 0, len(packet.samples))
        assert np.array_equal(out[:-LANES], packet.samples)


def test_headers_are_those_that_obspy_reads():
    data = written("STEIM2")
    headers, offsets, stop = libmseed.read_headers(b"junk" + data, at_end=True)
    assert (offsets.tolist(), stop) == (list(range(4, len(data), RECORD_BYTES)), len(data) + 4)
    stats = [obspy.read(io.BytesIO(data[at - 4 :][:RECORD_BYTES]))[0].stats for at in offsets[:5]]
    assert headers["starttime"][:5].tolist() == [each.starttime.ns for each in stats]
    assert headers["samplecnt"][:5].tolist() == [each.npts for each in stats]


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2"])
def test_a_damaged_record_gets_the_verdict_of_libmseed(encoding):
    data, random, verdicts = written(encoding), np.random.default_rng(2), set()
    for _ in range(1000):
        record = bytearray(data[RECORD_BYTES * random.integers(10) :][:RECORD_BYTES])
        record[random.choice([30, 31, 44, 45, random.integers(64, 80), random.integers(64, 512)])] ^= (
            1 << random.integers(8)
        )
        ((_, _, samples),) = decoded(bytes(record))
        expected = [packet.samples.tolist() for packet in packets_of(bytes(record))]
        assert ([] if samples is None or not len(samples) else [samples.tolist()]) == expected
        verdicts.add(bool(expected))
    assert verdicts == {True, False}
