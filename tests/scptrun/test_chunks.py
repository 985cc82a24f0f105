import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scptrun.chunks import DAY_S, plan, seconds_within

ALWAYS = (-math.inf, math.inf)


def network(stations, days):
    return {("XX", f"S{number}"): [(0.0, days * DAY_S)] for number in range(stations)}


@pytest.mark.parametrize(
    ("stations", "days", "jobs", "pieces"),
    [(1, 3, 1, 1), (1, 1, 2, 2), (2, 1, 2, 2), (3, 1, 2, 6), (9, 1, 2, 9), (1, 0.05, 8, 1), (1, 30, 1, 10)],
)
def test_time_is_cut_only_where_that_pays(stations, days, jobs, pieces):
    assert len(plan(network(stations, days), ALWAYS, jobs)) == pieces


def test_a_large_network_is_joined_a_day_at_a_time():
    assert len({piece.end for piece in plan(network(1000, 5), ALWAYS, 1)}) == 5


def test_years_without_data_make_no_chunks_and_the_work_is_shared_evenly():
    spans = [(0.0, DAY_S), (3000 * DAY_S, 3003 * DAY_S)]
    pieces = plan({("XX", "A"): spans}, ALWAYS, jobs=2)
    assert [seconds_within(spans, piece[1:]) for piece in pieces] == [2 * DAY_S] * 2


@given(
    st.lists(st.lists(st.integers(0, 10**7), min_size=2, max_size=8, unique=True), min_size=1, max_size=4),
    st.integers(1, 9),
    st.sampled_from([ALWAYS, (2e6, 7e6)]),
)
def test_every_wanted_second_is_in_exactly_one_chunk(edges, jobs, wanted):
    spans = {("XX", str(n)): list(pairwise(sorted(own)))[::2] for n, own in enumerate(edges)}
    pieces = plan(spans, wanted, jobs)
    assert [piece.end for piece in pieces] == sorted(piece.end for piece in pieces)
    for station, own in spans.items():
        windows = [piece[1:] for piece in pieces if piece.station == station]
        assert all(one[1] <= other[0] for one, other in pairwise(windows))
        assert sum(seconds_within(own, window) for window in windows) == seconds_within(own, wanted)
