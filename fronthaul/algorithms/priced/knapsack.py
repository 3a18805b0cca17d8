"""One NFP's own problem: a knapsack with two limits, bandwidth and links."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

Item = tuple[float, float, int]  # gain (above 0), bandwidth in MHz, SC
Prices = tuple[float, float]  # of a MHz, and of a link

MAX_PRICE = 1e120  # the product of two such numbers is still finite

_MAX_CUTS = 12
_MAX_BACKTRACKS = 60


def most_that_fit(needs: Iterable[float], limit: float) -> int:
    """An upper bound on how many items fit."""
    return bisect_right(list(accumulate(sorted(needs))), limit * (1 + 1e-9))


def clearing_prices(items: Sequence[Item], mhz: float, max_links: int) -> Prices:
    """The prices at which the items that still pay just use up the limits.

    They are the duals of the fractional knapsack. At a given price per MHz, the best `max_links`
    items are in demand, and what they are worth is a falling, convex, piecewise linear function of
    that price. Each cut intersects a piece that needs too much bandwidth with one that does not.
    """

    def demand(price: float) -> tuple[float, float, float]:
        ranked = sorted([(price * need - gain, need, gain) for gain, need, _ in items])
        gains = needs = 0.0
        for loss, need, gain in ranked[:max_links]:
            if loss >= 0:
                break
            gains += gain
            needs += need
        if len(ranked) <= max_links:
            return gains, needs, 0.0
        # Any link price between the last item in and the first one out would do.
        last_in, first_out = -ranked[max(max_links - 1, 0)][0], -ranked[max_links][0]
        return gains, needs, (max(last_in, 0.0) + max(first_out, 0.0)) / 2

    price = 0.0
    over_gain, over_mhz, link_price = demand(price)
    if over_mhz > mhz:
        under_gain = under_mhz = 0.0
        for _ in range(_MAX_CUTS):
            price = min(max(over_gain - under_gain, 0.0) / (over_mhz - under_mhz), MAX_PRICE)
            gains, needs, link_price = demand(price)
            if not under_mhz < needs < over_mhz:
                break
            if needs > mhz:
                over_gain, over_mhz = gains, needs
            else:
                under_gain, under_mhz = gains, needs
    return price, min(link_price, MAX_PRICE)


def pack(items: Sequence[Item], mhz: float, max_links: int, prices: Prices) -> list[int]:
    """The SCs of the best packing that a short depth-first search finds.

    The prices merge both limits into one budget. Items are tried by falling gain per cost, and a
    branch ends when the rest of the budget, spent in that order, cannot beat the best so far.
    """
    mhz_price, link_price = prices
    ranked = sorted(
        [((mhz_price * need + link_price) / gain, -gain, need, sc) for gain, need, sc in items]
    )
    count = len(ranked)
    gains = [-item[1] for item in ranked]
    needs = [item[2] for item in ranked]
    gain_before = [0.0, *accumulate(gains)]
    cost_before = [0.0, *accumulate([mhz_price * need + link_price for need in needs])]

    best: list[tuple[int, float, float]] = []
    best_gain = 0.0
    taken: list[tuple[int, float, float]] = []  # each item, with the gain and room before it
    start, gain, room = 0, 0.0, mhz
    for _ in range(_MAX_BACKTRACKS):
        links = max_links - len(taken)
        for index in range(start, count):
            if not links:
                break
            if needs[index] > room:
                continue
            if best:
                budget = cost_before[index] + mhz_price * room + link_price * links
                end = bisect_right(cost_before, budget, index) - 1
                upper_bound = gain + gain_before[end] - gain_before[index]
                if end < count and ranked[end][0]:
                    upper_bound += (budget - cost_before[end]) / ranked[end][0]
                if upper_bound <= best_gain:
                    break
            taken.append((index, gain, room))
            gain += gains[index]
            room -= needs[index]
            links -= 1
        if gain > best_gain:
            best, best_gain = taken.copy(), gain
        if not taken or len(best) == count:
            break
        start, gain, room = taken.pop()
        start += 1
    return [ranked[index][3] for index, _, _ in best]
