"""A module's journal, lock file, log, output and compiled code on a full disk."""

import logging
import subprocess
import sys

import pytest

from scpt.runtime import daemon
from scpt.runtime.journal import Journal
from scpt.system import files
from support.desk import event
from support.full_disk import limit_files, no_room

STATION = ("XX", "MALN")


def work(journal, number):
    journal.add_sent(event(f"e{number}"))
    journal.move_positions({STATION: number})
    journal.move_cursor("peer", number)
    journal.commit()


def saved(path):
    with Journal(path) as journal:
        serials = [entry.serial for entry in journal.sent_after(0)]
        return serials, journal.positions()[STATION].settled, journal.cursors["peer"], journal.last_serial


def test_a_journal_answers_recalls_from_memory_and_catches_up(tmp_path, caplog):
    with Journal(tmp_path / "journal") as journal:
        work(journal, 1)
        with no_room():
            work(journal, 2)
            work(journal, 3)
            assert [entry.event for entry in journal.sent_after(0, limit=2)] == [event("e1"), event("e2")]
        journal.commit()
    assert saved(tmp_path / "journal") == ([1, 2, 3], 3, 3, 3)
    assert [path.name for path in tmp_path.iterdir()] == ["journal"]
    assert [record.levelname for record in caplog.records] == ["ERROR", "WARNING"]


def test_after_a_stop_on_a_full_disk_the_work_is_done_again_under_new_numbers(tmp_path):
    with Journal(tmp_path / "journal") as journal:
        work(journal, 1)
    with no_room():
        with Journal(tmp_path / "journal") as again:
            work(again, 2)
            work(again, 3)
        assert again.token == journal.token
        assert saved(tmp_path / "journal") == ([1], 1, 1, 3)


def test_a_first_start_on_a_full_disk_keeps_its_token_and_a_bounded_backlog(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("scpt.runtime.journal.MAX_UNSAVED_EVENTS", 2)
    with no_room():
        journal = Journal(tmp_path / "journal")
        for number in (1, 2, 3, 4):
            work(journal, number)
    with journal:
        journal.commit()
    assert saved(tmp_path / "journal") == ([3, 4], 4, 4, 4)
    with Journal(tmp_path / "journal") as again:
        assert again.token == journal.token
    assert caplog.text.count("the oldest are dropped") == 1


def test_a_journal_waits_for_results_that_are_only_in_memory(tmp_path):
    with Journal(tmp_path / "journal") as journal:
        work(journal, 1)
        journal.move_positions({STATION: 2})
        journal.commit(results_are_stored=False)
    assert saved(tmp_path / "journal")[1] == 1


def test_the_lock_holds_and_the_log_says_what_it_lost(tmp_path, capsys):
    with no_room(), daemon.locked(tmp_path / "lock"):
        log = daemon._LogFile(tmp_path / "log/module.log")
        for _ in range(3):
            log.handle(logging.makeLogRecord({"msg": "lost"}))
    log.handle(logging.makeLogRecord({"msg": "kept"}))
    log.close()
    lines = (tmp_path / "log/module.log").read_text().splitlines()
    assert lines == ["the disk was full; lines lost from this log: 3", "kept"]
    assert capsys.readouterr().err == ""


def test_an_output_file_catches_up_and_drops_only_whole_entries(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(files, "MAX_WAITING_BYTES", 12)
    with files.replacing(path := tmp_path / "events") as file, files.PatientFile(file, path) as patient:
        with no_room():
            limit_files(2)
            for word in (b"first ", b"second ", b"third ", b"last"):
                patient.write(word)
        assert not path.exists()
    assert path.read_bytes() == b"first last"
    assert "entries dropped while the disk was full: 2" in caplog.text


@pytest.mark.parametrize(("limit", "is_cached"), [(0, False), (-1, True)])
def test_a_kernel_runs_whether_or_not_there_is_room_to_cache_it(tmp_path, monkeypatch, limit, is_cached):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "program.py").write_text(
        f"import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, -1))\n"
        "from scpt.numerics.compiled import kernel\n@kernel\ndef double(x): return 2 * x\nprint(double(21))"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "program.py"]) == b"42\n"
    assert any(tmp_path.rglob("*.nbc")) == is_cached
