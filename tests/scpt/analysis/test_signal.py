import pytest

from scpt.analysis.signal import Signal
from scpt.analysis.update_times import PICKING_UPDATES
from support.buffers import buffer_with_onset
from support.synthetic_runs import buffer_of
from support.templates import folder_of, past_template, repeat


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


@pytest.mark.parametrize(("seed", "matches"), [(0, True), (5, False)])
def test_with_templates_a_faint_update_is_a_contender_only_once_one_matches(tmp_path, seed, matches):
    record = repeat(snr=0.6, seed=seed)
    buffer = buffer_of(record, templates=folder_of(tmp_path, past_template()))
    index = buffer.index(record.truths[0].p_time)
    updates = list(Signal(buffer, index).picking_updates())
    assert max(update.seen_score for update in updates) < 0
    first = next((number for number, update in enumerate(updates) if update.match), None)
    assert (first is not None) == matches
    assert Signal(buffer, index).next_contender(0, 0.0) == first
