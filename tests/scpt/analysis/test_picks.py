from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.picks import first_arrival
from scpt.model.events import Stage
from support.buffers import buffer_with_onset, butterworth
from support.synthetic_runs import buffer_of, record_of


@pytest.mark.parametrize(("first", "polarity"), [(-3e3, "positive"), (-2e5, "negative"), (0, "positive")])
def test_a_precursor_is_no_first_motion_but_a_small_first_swing_is(first, polarity):
    record = record_of(duration_s=20, rate_hz=20)
    motion = record.motion.copy()
    motion[0, 200:210] += np.array([first, first, first, 1.6e4, 4e4, 1e5, 4e5, 1.2e6, 2e6, 1.2e6])
    buffer = buffer_of(replace(record, motion=motion))
    assert first_arrival(buffer, buffer.first + 200, "", Stage.PRELIMINARY, "").polarity == polarity


def test_snr_polarity_and_linearity_are_as_stated():
    buffer, motion, onset = buffer_with_onset(100.0)
    noise, p = np.split(butterworth(motion[:, onset - 900 : onset + 100], 1, 12, 100)[:, 500:], [400], axis=1)
    swing = p[0, np.argmax(abs(p[0]) > max(4 * np.sqrt(np.mean(noise[0] ** 2)), 0.02 * abs(p[0]).max()))]
    shortest, _, longest = np.sqrt(np.linalg.eigvalsh(np.cov(p)))
    pick = first_arrival(buffer, onset, "", Stage.PRELIMINARY, "")
    assert pick.snr == pytest.approx(np.sqrt(np.mean(p**2) / np.mean(noise**2)), rel=0.005)
    assert pick.polarity == ("positive" if swing > 0 else "negative")
    assert pick.linearity == pytest.approx(1 - shortest / longest, abs=0.001)
