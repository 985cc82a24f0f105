import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from scpt.bus.scmp.address import BusError
from scpt.bus.scmp.outbox import Outbox
from support.full_disk import no_room


def contents(outbox):
    found, key = [], 0
    while entry := outbox.after(key):
        found.append(entry.frame)
        key = entry.key
    return found


def test_what_was_added_survives_sigkill_in_whole_batches(tmp_path):
    program = f"""
import itertools, pathlib
from scpt.bus.scmp.outbox import Outbox
outbox = Outbox(pathlib.Path({str(tmp_path / "state/outbox")!r}))
for number in itertools.count():
    outbox.add([("SCPT", b"%d" % number)] * 3)
    print(number, flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        confirmed = [process.stdout.readline().strip() for _ in range(20)]
        process.send_signal(signal.SIGKILL)
        confirmed += process.stdout.read().split()
    with closing(Outbox(tmp_path / "state/outbox")) as outbox:
        found = contents(outbox)
        assert found[: 3 * len(confirmed) : 3] == confirmed
        assert len(found) == len(outbox)
        assert len(found) % 3 == 0


def test_keys_are_not_used_again_after_it_has_been_empty():
    outbox = Outbox(None)
    outbox.add([("SCPT", b"a")])
    outbox.remove(first := outbox.last_key)
    outbox.add([("SCPT", b"b")])
    assert outbox.after(first).frame == b"b"


def test_past_its_limit_the_oldest_go_with_one_warning(caplog):
    outbox = Outbox(None, max_bytes=10)
    for number in range(100, 110):
        outbox.add([("SCPT", b"%d" % number)])
    assert contents(outbox) == [b"107", b"108", b"109"]
    assert caplog.text.count("oldest messages are dropped") == 1


def test_two_processes_cannot_share_one(tmp_path):
    Outbox(tmp_path / "outbox").close()
    with closing(Outbox(tmp_path / "outbox")), pytest.raises(BusError, match="in use"):
        Outbox(tmp_path / "outbox")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("user_version = 2", "of version 2, and this scpt reads version 1"),
        ("application_id = 0", "not an outbox"),
    ],
)
def test_another_version_or_kind_of_file_is_refused_and_left_alone(tmp_path, change, cause):
    Outbox(path := tmp_path / "outbox").close()
    with closing(sqlite3.connect(path)) as db:
        db.execute(f"PRAGMA {change}")
    before = path.read_bytes()
    with pytest.raises(BusError, match=cause):
        Outbox(path)
    assert path.read_bytes() == before


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "outbox").write_text("something else entirely" * 20)
    with pytest.raises(BusError, match="outbox: this outbox is damaged; move it away"):
        Outbox(tmp_path / "outbox")


def test_on_a_full_disk_frames_are_sent_from_memory_and_saved_later(tmp_path, caplog):
    with closing(Outbox(tmp_path / "outbox")) as outbox:
        outbox.add([("SCPT", b"sent"), ("SCPT", b"kept")])
        with no_room():
            outbox.add([("SCPT", b"sent too"), ("SCPT", b"late")])
            outbox.remove(1)
            outbox.remove(3)
            assert (contents(outbox), len(outbox), outbox.save()) == ([b"kept", b"late"], 2, False)
        assert outbox.save()
    with closing(Outbox(tmp_path / "outbox")) as outbox:
        assert contents(outbox) == [b"kept", b"late"]
    assert caplog.text.count("no room to write") == 1


def test_it_starts_on_a_full_disk_and_its_memory_is_bounded(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("scpt.bus.scmp.outbox.MAX_UNSAVED_BYTES", 7)
    with no_room():
        outbox = Outbox(tmp_path / "outbox")
        for number in range(100, 110):
            outbox.add([("SCPT", b"%d" % number)])
    with closing(outbox):
        assert outbox.save()
    with closing(Outbox(tmp_path / "outbox")) as outbox:
        assert contents(outbox) == [b"108", b"109"]
    assert caplog.text.count("oldest messages are dropped") == 1
