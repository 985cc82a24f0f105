import io
from dataclasses import replace

import numba
from numba.core.event import install_listener

from scpt.model.events import Bearing, Event, Stage
from scptrun import progress_bar, table
from support.messages import TIME, full_event, p_pick


def test_a_row_holds_the_result_and_the_alert_stands_under_it():
    row, alert = table.lines(full_event())
    assert " ".join(row.split()) == (
        "2024-05-17 08:30:00.25 XX.MALN..HH 205° ±6 62.0 Sn 589 45.90 26.10 145 4.1"
        " suspected explosion; doubtful: weak S"
    )
    assert alert == (
        "  ALERT Зона Вранча [strong]: ratio 3 (threshold 2), from 205° (expected 200° ±24),"
        " Lg after 62.0 s (expected 61.0 ±8.0), seen by 3 stations, fit 2 of 2"
    )
    assert row.index("4.1") + 3 == table.HEADING.index("ML") + 2


def test_rounding_makes_no_360th_degree_and_no_60th_second():
    pick = p_pick(time=TIME + 59.749, bearing=Bearing(359.7, 5))
    (row,) = table.lines(Event("e", "scptloc", (pick,), note="no S was found"))
    assert row.split()[1:4] == ["08:31:00.00", "XX.MALN..HH", "0°"]
    assert row.endswith("no S was found")


def test_work_that_is_not_over_says_so():
    (row,) = table.lines(Event("e", "scptloc", (p_pick(stage=Stage.PRELIMINARY),)))
    assert row.endswith("preliminary")
    (row,) = table.lines(Event("e", "scptloc", (p_pick(stage=Stage.MONITORED),)))
    assert row.endswith("from the site monitor alone")


def test_a_site_name_cannot_steer_the_terminal_and_many_alerts_are_cut_short():
    event = full_event()
    alerts = tuple(replace(event.alerts[0], site_name="a\n\x1b[2Jb", rank=rank) for rank in range(1, 9))
    lines = list(table.lines(replace(event, alerts=alerts)))
    assert all(line.isprintable() for line in lines)
    assert (len(lines), lines[-1].split()[:3]) == (7, ["and", "3", "more"])


def test_progress_shows_on_a_terminal_only_and_only_once_a_run_is_long(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(progress_bar.time, "monotonic", lambda: clock[0])
    pipe, terminal = io.StringIO(), io.StringIO()
    terminal.isatty = lambda: True
    bars = progress_bar.ProgressBar(pipe), progress_bar.ProgressBar(terminal)
    for clock[0], share in ((0.5, 0.001), (100.0, 0.25)):
        for bar in bars:
            bar.show(share)
    assert pipe.getvalue() == ""
    assert terminal.getvalue() == "[######..................]  25%  about 5 min left\r"
    bars[1].clear()
    assert terminal.getvalue().split("\r")[-2].isspace()


def test_a_terminal_is_told_once_that_the_wait_is_for_compiling():
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    double = numba.njit(lambda x: 2 * x)
    with install_listener("numba:compile", progress_bar.CompilingNotice(terminal)):
        assert (double(1), double(1.5)) == (2, 3)
    assert terminal.getvalue().count("compiling") == 1
