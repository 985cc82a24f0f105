from itertools import permutations

import pytest

from scptloc.signals.bundles import PickBundles
from scptloc.signals.merging import merge
from support import stages
from support.revisions import LOWERED, RAISED, VERSIONS, WITHDRAWN


def signal_from(messages):
    bundles = PickBundles()
    for message in messages:
        bundles.add(message)
    return merge(bundles.same_onset("scpt.p"))


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_version_that_read_most_wins_in_any_order_though_its_grade_is_lower(count):
    last = VERSIONS[count - 1]
    for order in permutations((stages.PICKED, *VERSIONS[:count])):
        signal = signal_from(order)
        assert (signal.p, signal.amplitudes) == (last.picks[0], last.amplitudes)
        assert {pick.id for pick in signal.later} <= {pick.id for pick in last.picks}
        assert signal == signal_from([last])


def test_the_monitors_revisions_leave_what_scptazi_measured():
    for order in permutations((stages.ANALYSED, RAISED, LOWERED, WITHDRAWN)):
        signal = signal_from(order)
        assert signal.unwatched() == signal_from([stages.ANALYSED]).unwatched()
        assert [alert.withdrawn for alert in signal.alerts] == [True]


def test_an_earlier_version_changes_nothing():
    bundles = PickBundles()
    assert bundles.add(WITHDRAWN) == {"scpt.p"}
    assert bundles.add(LOWERED) == set()
