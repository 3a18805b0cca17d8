import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from fronthaul.algorithms.priced.knapsack import clearing_prices, pack

SIZES = st.integers(1, 20).map(float)
ITEMS = st.lists(st.tuples(SIZES, SIZES), min_size=1, max_size=6).map(
    lambda pairs: [(*pair, sc) for sc, pair in enumerate(pairs)]
)
MHZ = st.integers(1, 60).map(float)
LINKS = st.integers(0, 6)


@given(ITEMS, MHZ, LINKS)
def test_prices_are_the_duals_of_the_fractional_knapsack(items, mhz, links):
    mhz_price, link_price = clearing_prices(items, mhz, links)
    kept = sum(max(0, gain - mhz_price * need - link_price) for gain, need, _ in items)
    gains, needs, _ = zip(*items, strict=True)
    primal = linprog(
        [-gain for gain in gains], [needs, [1] * len(items)], [mhz, links], bounds=(0, 1)
    )
    assert mhz_price * mhz + link_price * links + kept == pytest.approx(-primal.fun, abs=1e-9)


@given(ITEMS, MHZ, LINKS)
def test_a_few_items_are_packed_optimally(items, mhz, links):
    packings = {
        tuple(sc for *_, sc in chosen): sum(gain for gain, *_ in chosen)
        for count in range(links + 1)
        for chosen in itertools.combinations(items, count)
        if sum(need for _, need, _ in chosen) <= mhz
    }
    packed = pack(items, mhz, links, clearing_prices(items, mhz, links))
    assert packings[tuple(sorted(packed))] == max(packings.values())
