import gzip
import random
import zlib
from contextlib import suppress

import lz4.frame
import pytest

from scpt.bus.scmp import frames
from scpt.bus.scmp.address import BusError
from scpt.bus.scmp.compression import MAX_BODY_BYTES, pack, unpack
from scpt.bus.scmp.frames import Frame
from scpt.bus.scmp.session import Session
from scpt.model.errors import MessageError
from support.caps import refusal_under_caps
from support.wire import SECRET, WELCOME, mutations

BODY = b"<a>\n\n\xff\0</a>" * 50
PACKED = [
    ("deflate", zlib.compress(BODY)),
    ("gzip", gzip.compress(BODY, mtime=0)),
    ("gzip", zlib.compress(BODY)),
    ("lz4", lz4.frame.compress(BODY)),
]


def test_a_frame_comes_back_as_it_was_written():
    frame = Frame("SEND", {"D": "SCPT", "L": str(len(BODY)), "T": "a:b"}, BODY)
    assert frames.parse(bytes(frame)) == frame


def test_a_space_may_follow_the_colon():
    assert frames.parse(b"ENTER\nD: PICK\nC: me\n\n").headers == {"D": "PICK", "C": "me"}


def test_a_frame_does_not_show_the_database_password():
    assert SECRET not in f"{frames.parse(WELCOME.encode())!r} {frames.parse(WELCOME.encode())}"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no empty line"),
        (b"RECV\n" + b"A:b\n" * 10_000 + b"\n", "limit of 16,384 bytes"),
        (b"\xff\n\n", "command"),
        (b"RECV\nL:5\n\nabc", "announces 5 bytes and holds 3"),
        (b"RECV\nL:" + b"9" * 5000 + b"\n\n", "must be a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_is_refused(data, cause):
    with pytest.raises(MessageError, match=cause):
        frames.parse(data)


@pytest.mark.parametrize(
    "data", [WELCOME.encode(), b"ACK\nN:1\n\n", b"RECV\nC:a\nD:SCPT\nL:3\n\nabc", b"ERROR\nN:0\n\n408 x"]
)
def test_damaged_frames_raise_only_our_errors(data):
    refused = 0
    for damaged in mutations(data, random.Random(1), 1000):
        try:
            frame = frames.parse(damaged)
        except MessageError:
            refused += 1
        else:
            with suppress(MessageError, BusError):
                Session("a", "production", ["SCPT"]).take(frame)
    assert 100 < refused < 1000


@pytest.mark.parametrize(
    ("encoding", "data"), PACKED, ids=["deflate", "gzip", "gzip as SeisComP frames it", "lz4"]
)
def test_each_encoding_is_read_and_its_damage_refused(encoding, data):
    assert unpack(encoding, data) == BODY
    with pytest.raises(MessageError, match="cut short"):
        unpack(encoding, data[:-5])
    for damaged in mutations(data, random.Random(2), 500):
        with suppress(MessageError):
            assert len(unpack(encoding, damaged)) <= MAX_BODY_BYTES


def test_an_unknown_encoding_is_named():
    with pytest.raises(MessageError, match="'zstd' is none of"):
        unpack("zstd", b"")


def test_only_large_bodies_are_deflated_and_the_limit_itself_passes():
    assert pack(BODY) == ("identity", BODY)
    encoding, data = pack(bytes(MAX_BODY_BYTES))
    assert (encoding, len(unpack(encoding, data))) == ("deflate", MAX_BODY_BYTES)


def bomb(encoding):
    """Return the start of a stream of 2 GiB of zeros; its blocks are all alike, so one is repeated."""
    zeros = bytes(1 << 22)
    if encoding == "lz4":
        writer = lz4.frame.LZ4FrameCompressor(lz4.frame.BLOCKSIZE_MAX4MB, block_linked=False, auto_flush=True)
        return writer.begin(source_size=1 << 31) + writer.compress(zeros) * 512
    writer = zlib.compressobj(wbits=31 if encoding == "gzip" else 15)
    first, block = (writer.compress(zeros) + writer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    return first + block * 511


@pytest.mark.parametrize("encoding", ["deflate", "gzip", "lz4"])
def test_a_body_that_expands_to_gigabytes_is_refused_quickly(encoding, tmp_path):
    (tmp_path / "bomb").write_bytes(bomb(encoding))
    setup = f"from scpt.bus.scmp.compression import unpack; data = Path('{tmp_path}/bomb').read_bytes()"
    refusal = refusal_under_caps(setup, f"unpack({encoding!r}, data)", memory_mb=64, cpu_s=2)
    assert refusal == f"a body in {encoding} expands past the limit of 8 MiB"
