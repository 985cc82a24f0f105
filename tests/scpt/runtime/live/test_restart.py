from dataclasses import replace

from scpt.runtime.journal import Journal
from scpt.runtime.live.restart import RestartState
from scptlearn.synthetic import START
from support import stages
from support.synthetic_runs import buffer_of, record_of


def test_a_pick_from_before_the_saved_position_waits_until_the_warm_up_has_been_read():
    with Journal(None) as journal:
        journal.move_positions({stages.FIRST_P.sensor[:2]: START + 100})
        journal.commit()
        restart = RestartState(journal, None, None, live=True)
    early, later = (replace(stages.FIRST_P, time=START + after_s) for after_s in (50, 150))
    short, whole = (buffer_of(record_of(duration_s=seconds)) for seconds in (200, 440))
    assert restart.is_reading_back(early, short)
    assert not restart.is_reading_back(later, short)
    assert not restart.is_reading_back(early, whole)


def test_a_restart_replays_no_more_than_so_many_messages_however_fast_they_came():
    with Journal(None) as journal:
        for number in range(5):
            journal.add_received(replace(stages.PICKED, id=str(number)))
        journal.commit()
        assert [entry.event.id for entry in journal.latest("heard", 3600, most=2)] == ["3", "4"]
