import logging
import pickle

from scpt.model import run_summary as module
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId

SENSOR = SensorId("XX", "STA", "", "HH")


def filled(summary):
    summary.use(SENSOR, 0, 7200)
    summary.note("XX.STA..HHZ", "gap", 100)
    summary.note("XX.STA..HHN", "gap", 5000)
    summary.note("notes.txt", "skipped")
    return summary


def test_lines_say_what_was_used_and_give_one_line_to_each_cause():
    assert filled(RunSummary()).lines() == [
        "XX.STA..HH: used 2.0 h, from 1970-01-01 00:00:00 to 1970-01-01 02:00:00",
        "notes.txt: skipped",
        "XX.STA..HHN, XX.STA..HHZ: gap (2 times, first at 1970-01-01 00:01:40)",
    ]


def test_pieces_that_overlap_in_their_warm_up_add_up_to_the_whole():
    merged = RunSummary()
    for piece in (RunSummary(end=3600), RunSummary(start=3600)):
        merged.merge(pickle.loads(pickle.dumps(filled(piece))))
    assert merged.lines() == filled(RunSummary()).lines()


def test_an_echo_logs_each_remark_once(caplog):
    with caplog.at_level(logging.WARNING):
        filled(filled(RunSummary(echo=True)))
        filled(RunSummary())
    assert caplog.messages == ["XX.STA..HHZ: gap", "XX.STA..HHN: gap", "notes.txt: skipped"]


def test_remarks_are_bounded(monkeypatch):
    monkeypatch.setattr(module, "MAX_REMARKS", 10)
    summary = RunSummary()
    for number in range(100):
        summary.note(f"file{number}", "skipped")
    assert len(summary.notes) == 11
    assert summary.remarks()[0].endswith("file5 and 4 more: skipped")
