"""The certificate: what the prices prove about the optimum."""

import math
from collections.abc import Sequence

from fronthaul.algorithms.priced.knapsack import Prices, most_that_fit
from fronthaul.model.components import component_labels
from fronthaul.model.divisor import common_divisor
from fronthaul.model.problem import SLACK, Decision, Link, Problem, sum_value

# No association serves more than this many SCs, and one that serves as many has at most this rate.
# When the objective is rate, SCs count for nothing: the first is 0, and the second holds for all.
_Ceiling = tuple[int, float]

_LAST_BITS = 1 + 2e-14  # covers a few roundings


class Certificate:
    """The lowest upper bound so far. Every link of `problem` must fit on its own.

    It bounds the whole problem, and also each group of NFPs that share SCs, without the backhaul.
    Each group's bound can be rounded down, which gains more than rounding their sum.
    """

    def __init__(self, problem: Problem, cell_worth: float, plain: bool) -> None:
        self._plain = plain
        self._problem, self._cell_worth = problem, cell_worth
        self._links = problem.links()
        self._divisor = float(common_divisor({link.value for link in self._links}) or 0)
        rate_divisor = float(common_divisor({link.rate_mbps for link in self._links}) or 0)
        per_mbps = max([link.value / link.rate_mbps for link in self._links], default=0.0)
        self._full_backhaul = per_mbps * _round_down(problem.backhaul_mbps * SLACK, rate_divisor)
        if per_mbps != 1:
            self._full_backhaul *= _LAST_BITS
        needs: list[list[float]] = [[] for _ in problem.limits]
        for link in self._links:
            needs[link.nfp].append(link.bandwidth_mhz)
        self._max_links = [
            min(limits.max_links, most_that_fit(own, limits.bandwidth_mhz))
            for own, limits in zip(needs, problem.limits, strict=True)
        ]

        self._group = component_labels(problem.reach)
        self._rates: dict[int, list[float]] = {leader: [] for leader in self._group.values()}
        lowest = []
        for reach in filter(None, problem.reach):
            rates = [link.rate_mbps for link in reach]
            self._rates[self._group[reach[0].nfp]].append(max(link.value for link in reach))
            lowest.append(min(rates))
        for rates in self._rates.values():
            rates.sort(reverse=True)
        self._all_rates = sorted([r for own in self._rates.values() for r in own], reverse=True)

        self._parts = {leader: self._ceiling(math.inf, own) for leader, own in self._rates.items()}
        cells = most_that_fit(lowest, problem.backhaul_mbps) if cell_worth else len(lowest)
        self._whole = self._ceiling(math.inf, self._all_rates[:cells])

    def tighten(self, prices: Sequence[Prices], backhaul_price: float) -> None:
        """Weak duality: the limits at their prices, plus each SC's best net worth.

        That is an upper bound at any prices that are not negative, however they were found.
        """
        for leader, terms in self._dual_terms(prices, 0.0).items():
            ceiling = self._ceiling(_sum_upwards(terms), self._rates[leader])
            self._parts[leader] = min(self._parts[leader], ceiling)
        parts = self._parts.values()
        summed = sum(cells for cells, _ in parts), math.fsum(mbps for _, mbps in parts) * _LAST_BITS
        self._whole = min(self._whole, summed)
        if backhaul_price:
            terms = [t for own in self._dual_terms(prices, backhaul_price).values() for t in own]
            terms.append(backhaul_price * self._problem.backhaul_mbps)
            self._whole = min(self._whole, self._ceiling(_sum_upwards(terms), self._all_rates))

    def decision(self, links: Sequence[Link]) -> Decision:
        """These links, with the bound and whether they meet it."""
        cells, mbps = self._whole
        mbps = _round_down(min(mbps, self._full_backhaul), self._divisor)
        rate = sum_value(links)
        met = rate * SLACK >= mbps
        if self._cell_worth:
            return Decision(links, bound_cells=cells, optimal=met and len(links) == cells)
        return Decision(links, max(mbps, rate) if self._plain else None, None, met, max(mbps, rate))

    def _dual_terms(
        self, prices: Sequence[Prices], backhaul_price: float
    ) -> dict[int, list[float]]:
        """For each group, what its NFPs' limits cost and what its SCs would keep."""
        terms: dict[int, list[float]] = {leader: [] for leader in self._rates}
        for nfp in self._group:
            mhz_price, link_price = prices[nfp]
            mhz, links = self._problem.limits[nfp].bandwidth_mhz, self._max_links[nfp]
            terms[self._group[nfp]].append(mhz_price * mhz + link_price * links)
        nets = net_worths(self._links, self._cell_worth, prices, backhaul_price)
        last_sc = None
        for link, net in zip(self._links, nets, strict=True):
            own = terms[self._group[link.nfp]]
            if link.sc != last_sc:
                last_sc = link.sc
                own.append(0.0)
            if net > own[-1]:
                own[-1] = net
        return terms

    def _ceiling(self, worth: float, rates: Sequence[float]) -> _Ceiling:
        """What a bound on worth means for SCs with these highest rates, in falling order."""
        if not self._cell_worth:
            return 0, min(_round_down(worth, self._divisor), math.fsum(rates))
        cells = int(min(worth / self._cell_worth, len(rates)))
        mbps = _round_down(max(worth - cells * self._cell_worth, 0.0), self._divisor)
        return cells, min(mbps, math.fsum(rates[:cells]))


def _round_down(total: float, divisor: float) -> float:
    """The greatest multiple of the divisor that is at most `total`. A divisor of 0 is none."""
    if not divisor or total > min(divisor * 1e12, 1e14):
        return total
    multiple = math.floor(total / divisor * _LAST_BITS) * divisor
    # Halves and quarters add up exactly. Tenths can end a few bits too high.
    return multiple if (divisor * 64).is_integer() else multiple * _LAST_BITS


def net_worths(
    links: Sequence[Link], cell_worth: float, prices: Sequence[Prices], backhaul_price: float
) -> list[float]:
    """What each link is worth, less what it costs at these prices."""
    return [
        cell_worth
        + link.value
        - backhaul_price * link.rate_mbps
        - mhz_price * link.bandwidth_mhz
        - link_price
        for link in links
        for mhz_price, link_price in [prices[link.nfp]]
    ]


def _sum_upwards(terms: Sequence[float]) -> float:
    """The sum, with a margin for SLACK, for rounding and for underflow.

    An SC's term is off by a few last bits of its link's worth at most. The sum is at least that
    worth, since the link alone is an association.
    """
    return math.fsum(terms) * (1 + 1e-11 + 1e-15 * len(terms)) + 1e-300
