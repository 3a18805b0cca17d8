import itertools
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.exact import pricing
from planner.exact.pricing import best_packings

GAINS = st.integers(-2, 9).map(float) | st.floats(-1, 10)
SIZES = st.integers(0, 40).map(lambda quarters: quarters / 4)
ITEMS = st.lists(st.tuples(GAINS, SIZES), max_size=8).map(
    lambda pairs: [(*pair, number) for number, pair in enumerate(pairs)]
)


def gains_of_packings(items, room_mhz, max_links):
    return {
        frozenset(number for *_, number in chosen): sum(gain for gain, *_ in chosen)
        for count in range(max_links + 1)
        for chosen in itertools.combinations(items, count)
        if sum(mhz for _, mhz, _ in chosen) <= room_mhz
    }


@given(ITEMS, st.integers(0, 100).map(lambda quarters: quarters / 4), st.integers(0, 8))
def test_the_last_packing_is_optimal_and_meets_the_bound(items, room_mhz, max_links):
    gains = gains_of_packings(items, room_mhz, max_links)
    found, bound = best_packings(items, room_mhz, max_links)
    assert all(frozenset(packing) in gains for packing in found)
    assert gains[frozenset(found[-1])] == pytest.approx(max(gains.values()))
    assert bound == pytest.approx(max(gains.values()))


def test_a_search_that_is_cut_short_still_gives_a_true_bound():
    """The table takes the first three to fit together, and so leads the search astray."""
    items = [(10.0, 33.4, 0), (10.0, 33.4, 1), (10.0, 33.4, 2), (12.0, 50.0, 3), (12.0, 50.0, 4)]
    with mock.patch.object(pricing, "_MAX_BRANCHES", 1):
        found, bound = best_packings(items, 100.0, 9)
    assert sum(items[number][0] for number in found[-1]) < 24 <= bound
    assert best_packings(items, 100.0, 9).found[-1] == (3, 4)
