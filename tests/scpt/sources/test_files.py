import bz2
import gzip
import io
import pickle
import subprocess
import sys
import tarfile
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymseed import DataEncoding, MS3Record

from scpt.formats.inventory import Inventory
from scpt.formats.waveforms import libmseed
from scpt.formats.waveforms.mseed import packets_of
from scpt.formats.waveforms.streams import packets_from_stream
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.sources import chunks
from scpt.sources import index as index_module
from scpt.sources.files import scan
from support.caps import refusal_under_caps
from support.packets import (
    START,
    assembled,
    cut,
    moved,
    mseed,
    noise,
    obspy_stream,
    packets,
    records,
    without,
)

MOTION = noise(120)
WHOLE = packets(MOTION)
STATION = ("XX", "STA")


@pytest.fixture(scope="module")
def data():
    return mseed(WHOLE)


def read(*inputs):
    """Return the runs in some files, and what their reading remarked."""
    summary = RunSummary()
    runs, _ = assembled(scan(inputs, summary).packets())
    return runs, "\n".join(summary.remarks())


def saved(folder, content, name="data"):
    (folder / name).write_bytes(content)
    return folder / name


def mseed3(packet, encoding, kind):
    record = MS3Record(reclen=600, encoding=encoding)
    record.sourceid = f"FDSN:XX_STA__{'_'.join(packet.channel)}"
    record.samprate, record.starttime, record.formatversion = packet.rate_hz, int(packet.start) * 10**9, 3
    return b"".join(record.generate(packet.samples.astype(kind), np.dtype(kind).char))


@pytest.mark.parametrize("reclen", [256, 512, 4096])
def test_the_length_of_records_makes_no_difference_from_a_file_or_one_by_one(reclen, tmp_path):
    content, expected = mseed(WHOLE, reclen), assembled(WHOLE)[0]
    assert read(saved(tmp_path, content)) == (expected, "")
    single = [packet for record in records(content, reclen) for packet in packets_of(record)]
    assert assembled(sorted(single, key=lambda packet: packet.end), live=True)[0] == expected


def test_miniseed_3_in_each_type_of_sample_even_within_one_channel(tmp_path):
    kinds = (DataEncoding.STEIM1, "i4"), (DataEncoding.FLOAT32, "f4"), (DataEncoding.FLOAT64, "f8")
    content = b"".join(mseed3(p, *kinds[round(p.start - START) // 15 % 3]) for p in cut(WHOLE, 15))
    assert read(saved(tmp_path, content)) == (assembled(WHOLE)[0], "")
    assert assembled(packets_of(content))[0] == assembled(WHOLE)[0]


@given(random=st.randoms(use_true_random=False))
def test_records_shuffled_repeated_and_spread_over_files_give_the_same_blocks(random, data, tmp_path_factory):
    folder, some = tmp_path_factory.mktemp("shuffled"), records(data)
    some += random.sample(some, 10)
    random.shuffle(some)
    split = random.randrange(1, len(some))
    saved(folder, b"".join(some[:split]), "a")
    saved(folder, b"".join(some[split:]), "b")
    starts = [packet.start for packet in scan([folder], RunSummary()).packets()]
    assert starts == sorted(starts)
    assert read(folder)[0] == assembled(WHOLE)[0]


@pytest.mark.parametrize(
    ("where", "junk"),
    [(0, b"\xff" * 512), (6, b"?"), (200, b"\x55\xaa" * 4)],
    ids=["all", "header", "samples"],
)
@pytest.mark.parametrize("number", [0, 7])
def test_a_corrupt_record_is_skipped_and_counted(number, where, junk, data, tmp_path):
    lost = len(packets_of(records(data)[number])[0].samples)
    content = bytearray(data)
    content[512 * number + where : 512 * number + where + len(junk)] = junk
    summary = RunSummary()
    assert (
        sum(len(p.samples) for p in scan([saved(tmp_path, content)], summary).packets()) == MOTION.size - lost
    )
    assert ["corrupt record skipped (once" in line for line in summary.remarks()] == [True]
    summary = RunSummary()
    assert sum(len(packet.samples) for packet in packets_of(bytes(content), summary)) == MOTION.size - lost
    assert len(summary.remarks()) == 1


def test_a_file_cut_off_in_mid_record_is_read_up_to_there(data, tmp_path):
    runs, said = read(saved(tmp_path, data[:-100]))
    assert runs[0].seconds[1] > 110
    assert "cut off" in said


@given(seed=st.integers(0, 10**6))
def test_random_damage_to_the_bytes_never_raises_or_gives_a_nan(seed, data, tmp_path_factory):
    random, content = np.random.default_rng(seed), np.frombuffer(data, np.uint8).copy()
    hits = random.integers(len(data) // 512, size=60) * 512 + random.integers(
        random.choice([64, 512]), size=60
    )
    content[hits] = random.integers(256, size=60)
    read(saved(tmp_path_factory.mktemp("damaged"), content.tobytes()))
    single = [packet for record in records(content.tobytes()) for packet in packets_of(record)]
    assembled(single, live=True)


def test_records_that_straddle_the_pieces_of_a_scan_are_read(data, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "MAX_RECORD_BYTES", 3000)
    assert read(saved(tmp_path, data)) == (assembled(WHOLE)[0], "")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_compressed_files_are_read(pack, data, tmp_path):
    assert read(saved(tmp_path, pack(data))) == (assembled(WHOLE)[0], "")


def test_a_file_that_swells_to_gigabytes_is_refused_quickly(tmp_path):
    path = saved(tmp_path, gzip.compress(bytes(1 << 24), 9) * 200)
    setup = "from scpt.sources.files import scan; from scpt.model.run_summary import RunSummary"
    assert "unpacks to more than the limit" in refusal_under_caps(
        setup, f"scan([{str(path)!r}], RunSummary())"
    )


def test_standard_input_is_read_also_in_another_process(data, monkeypatch):
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(gzip.compress(data))))
    index = scan(["-"], RunSummary())
    copy = pickle.loads(pickle.dumps(index.only(STATION)))
    assert assembled(copy.packets())[0] == assembled(WHOLE)[0]


def test_a_folder_may_hold_other_things_and_each_is_named(data, tmp_path):
    (tmp_path / "deep" / "er").mkdir(parents=True)
    (tmp_path / "deep" / "loop").symlink_to(tmp_path)
    (tmp_path / "dangling").symlink_to(tmp_path / "nowhere")
    saved(tmp_path / "deep" / "er", data, "a[1]*.mseed")
    others = {
        "README.md": b"# Data",
        "stations.xml": b"<?xml version='1.0'?><FDSNStationXML/>",
        "empty": b"",
        "noise.bin": np.random.default_rng(0).bytes(5000),
        "broken.gz": gzip.compress(data)[:3000],
    }
    for name, content in others.items():
        saved(tmp_path, content, name)
    runs, said = read(tmp_path)
    assert runs == assembled(WHOLE)[0]
    assert all(name in said for name in [*others, "dangling"])
    assert "stations.xml: skipped: an inventory" in said


def test_a_pickle_is_never_loaded(tmp_path):
    marker = tmp_path / "ran"
    code = b"Vobspy.core.stream\n0cos\nmkdir\n(V" + bytes(marker) + b"\ntR."
    with pytest.raises(DataError, match="not waveforms"):
        scan([saved(tmp_path, code)], RunSummary())
    assert not marker.exists()


@pytest.mark.parametrize(("name", "cause"), [("missing", "no such file"), (".", "an empty folder")])
def test_no_input_is_an_error_that_names_the_cause(name, cause, tmp_path):
    with pytest.raises(DataError, match=cause):
        scan([tmp_path / name], RunSummary())


def test_the_index_tells_stations_spans_and_channels(tmp_path):
    stream = WHOLE + moved(WHOLE, 86400) + packets(MOTION, station="OTHER")
    index = scan([saved(tmp_path, mseed(stream))], RunSummary())
    assert index.stations == [("XX", "OTHER"), STATION]
    assert index.spans(STATION) == [(START, START + 120), (START + 86400, START + 86520)]
    assert index.channels(STATION)[0] == (*STATION, "", "HHE", 100, START, START + 86520, 24_000)
    assert index.paths == [tmp_path / "data"]


def test_a_slice_of_time_is_exact_and_decodes_little_else(data, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_SAMPLES", 1000)
    index, decoded, decode = scan([saved(tmp_path, data)], RunSummary()), [], libmseed.decode
    monkeypatch.setattr(
        libmseed, "decode", lambda data, *more: decoded.append(len(data)) or decode(data, *more)
    )
    (run,), _ = assembled(index.packets(STATION, START + 50, START + 60))
    assert np.array_equal(run.motion, MOTION[:, 5000:6000])
    assert 0 < sum(decoded) < len(data) / 3


def test_a_file_stored_one_channel_after_another_is_read_side_by_side_in_small_packets(
    data, tmp_path, monkeypatch
):
    monkeypatch.setattr(index_module, "MAX_DECODED_SAMPLES", 3000)
    stream = list(scan([saved(tmp_path, data)], RunSummary()).packets())
    assert {packet.channel for packet in stream[:3]} == {"HHZ", "HHN", "HHE"}
    assert max(len(packet.samples) for packet in stream) <= 1100
    assert assembled(stream)[0] == assembled(WHOLE)[0]


def test_masked_samples_of_a_merged_stream_are_a_gap():
    stream = without(cut(packets(MOTION.astype(np.int32)), 10), 50, 60)
    assert assembled(packets_from_stream(obspy_stream(stream).merge()))[0] == assembled(stream)[0]


def test_a_sac_header_without_angles_or_coordinates_leaves_the_sensor_unoriented(tmp_path):
    for trace in obspy_stream(packets(MOTION, ["HHZ", "HH1", "HH2"])):
        trace.write(str(tmp_path / trace.id), "SAC")
    (run,), _ = assembled(scan([tmp_path], RunSummary()).packets(), Inventory())
    assert not run.sensor.oriented
    assert run.sensor.coordinates is None


@pytest.mark.parametrize("rate_hz", [40.0, 75.19, 150.0, 300.0])
def test_the_rate_of_a_sac_file_survives_its_single_precision(rate_hz, tmp_path):
    obspy_stream(packets(MOTION[:1], ["HHZ"], rate_hz=rate_hz)).write(str(tmp_path / "z"), "SAC")
    assert [packet.rate_hz for packet in scan([tmp_path], RunSummary()).packets()] == [rate_hz]


def test_plain_miniseed_with_its_bystanders_is_read_without_obspy(data, tmp_path):
    saved(tmp_path, data)
    saved(tmp_path, b"# Data", "README.md")
    program = (
        "import sys; from scpt.conditioning import assembly; from scpt.sources import files;"
        "from scpt.model.run_summary import RunSummary;"
        "assert list(assembly.assemble(files.scan(sys.argv[1:], RunSummary()).packets()));"
        "assert not {'obspy', 'scipy.signal'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path], check=True)


def test_a_tar_archive_is_to_be_unpacked(tmp_path):
    (tmp_path / "a.sac").write_bytes(bytes(700))
    with tarfile.open(tmp_path / "records.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "a.sac", "a.sac")
    with pytest.raises(DataError, match="unpack it first"):
        scan([tmp_path / "records.tar.gz"], RunSummary())
