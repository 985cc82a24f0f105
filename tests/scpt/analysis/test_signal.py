import pytest

from scpt.analysis.signal import Signal
from scpt.analysis.update_times import PICKING_UPDATES
from support.buffers import buffer_with_onset


@pytest.mark.parametrize("before_s", [0, 40])
def test_no_update_that_reaches_a_score_is_ruled_out(before_s):
    buffer, _, onset = buffer_with_onset(40.0, seconds=290)
    index = onset - 40 * before_s
    scores = [update.own_score for update in Signal(buffer, index).picking_updates()]
    assert 0 < len(scores) <= PICKING_UPDATES
    for number, score in enumerate(scores):
        assert Signal(buffer, index).next_contender(number, score) == number
    assert Signal(buffer, index).next_contender(0, 1000.0) is None


def test_an_update_whose_data_is_yet_to_come_is_a_contender():
    buffer, _, onset = buffer_with_onset(40.0, seconds=192)
    assert Signal(buffer, onset).next_contender(0, 1000.0) == 2
