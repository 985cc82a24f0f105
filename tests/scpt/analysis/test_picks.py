from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.picks import first_arrival
from scpt.model.events import Stage
from support.synthetic_runs import buffer_of, record_of


@pytest.mark.parametrize(("first", "polarity"), [(-3e3, "positive"), (-2e5, "negative"), (0, "positive")])
def test_a_precursor_is_no_first_motion_but_a_small_first_swing_is(first, polarity):
    record = record_of(duration_s=20, rate_hz=20)
    motion = record.motion.copy()
    motion[0, 200:210] += np.array([first, first, first, 1.6e4, 4e4, 1e5, 4e5, 1.2e6, 2e6, 1.2e6])
    buffer = buffer_of(replace(record, motion=motion))
    assert first_arrival(buffer, buffer.first + 200, "", Stage.PRELIMINARY, "").polarity == polarity
