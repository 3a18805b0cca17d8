"""The certificate: what the prices prove about the optimum."""

import math
from collections.abc import Sequence

from fronthaul.priced.knapsack import Prices
from fronthaul.problem import SLACK, Decision, Link, Problem, sum_rate_mbps


class Certificate:
    """The lowest upper bound so far on the worth of any association.

    Every link of `problem` must fit on its own.
    """

    def __init__(self, problem: Problem, cell_worth: float) -> None:
        self._problem = problem
        self._cell_worth = cell_worth
        self._links = [link for reach in problem.reach for link in reach]
        self._divisor = _common_divisor({link.rate_mbps for link in self._links})
        self._rates = sorted(
            [max([link.rate_mbps for link in reach]) for reach in problem.reach if reach],
            reverse=True,
        )
        self._worth = math.inf

    def tighten(self, prices: Sequence[Prices], backhaul_price: float) -> None:
        """Weak duality: the limits at their prices, plus each SC's best net worth.

        This holds for any prices that are not negative, however they were found.
        """
        problem, cell_worth, per_mbps = self._problem, self._cell_worth, 1 - backhaul_price
        best = [0.0] * len(problem.reach)
        for link in self._links:
            mhz_price, link_price = prices[link.nfp]
            net = cell_worth + per_mbps * link.rate_mbps
            net -= mhz_price * link.bandwidth_mhz + link_price
            if net > best[link.sc]:
                best[link.sc] = net
        best.append(backhaul_price * problem.backhaul_mbps)
        best += [
            mhz_price * limits.bandwidth_mhz + link_price * limits.max_links
            for (mhz_price, link_price), limits in zip(prices, problem.limits, strict=True)
        ]
        # The margin covers SLACK, a few roundings in each term, and underflow. No term rounds by
        # more than its link's worth does, and that is at most the optimum, since the link fits.
        worth = math.fsum(best) * (1 + 1e-11 + 1e-15 * len(best)) + 1e-300
        self._worth = min(self._worth, worth)

    def decision(self, links: Sequence[Link]) -> Decision:
        """These links, with the bound and whether they meet it."""
        rate = sum_rate_mbps(links)
        cells = len(self._rates)
        if self._cell_worth and self._worth < cells * self._cell_worth:
            cells = int(self._worth / self._cell_worth)
        # Under `cells` this bounds only the associations that serve that many SCs.
        mbps = min(self._worth - cells * self._cell_worth, self._problem.backhaul_mbps * SLACK)
        mbps = min(self._round_down(mbps), math.fsum(self._rates[:cells]))
        met = rate * SLACK >= mbps
        if self._cell_worth:
            return Decision(links, bound_cells=cells, optimal=met and len(links) == cells)
        return Decision(links, bound_mbps=max(mbps, rate), optimal=met)

    def _round_down(self, mbps: float) -> float:
        """The greatest sum of rates that is at most `mbps`, as far as their divisor tells."""
        divisor = self._divisor
        if not divisor or mbps > divisor * 1e12:
            return mbps
        multiple = math.floor(mbps / divisor * (1 + 1e-15)) * divisor
        # Whole numbers add up exactly. Decimals such as 0.1 can end a few bits too high.
        return multiple if divisor.is_integer() and mbps < 2**53 else multiple * (1 + 1e-15)


def _common_divisor(rates_mbps: set[float]) -> float:
    """The greatest whole number of bit/s that divides all rates, in Mbps, or else 0."""
    divisor = 0
    for rate in rates_mbps:
        bits = round(rate * 1e6)
        if bits / 10**6 != rate:
            return 0.0
        divisor = math.gcd(divisor, bits)
    return divisor / 10**6
