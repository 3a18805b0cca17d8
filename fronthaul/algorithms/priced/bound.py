"""The certificate: what the prices prove about the optimum."""

import math
from collections.abc import Sequence

from fronthaul.algorithms.priced.knapsack import Prices, most_that_fit
from fronthaul.model.components import component_labels
from fronthaul.model.divisor import common_divisor
from fronthaul.model.problem import SLACK, Decision, Link, Problem, sum_value

# An upper bound on the SCs served, and one on the value of associations that serve that many.
# When the objective is rate the first is 0, and the second holds for every association.
_Bound = tuple[int, float]

_ROUNDING = 1 + 2e-14  # covers a few roundings


class Certificate:
    """The lowest upper bound so far. Every link of `problem` must fit on its own.

    It bounds the whole problem, and also each group of NFPs that share SCs, without the backhaul.
    Each group's bound can be rounded down, which gains more than rounding their sum.
    """

    def __init__(self, problem: Problem, cell_worth: float, values_are_rates: bool) -> None:
        self._values_are_rates = values_are_rates
        self._problem, self._cell_worth = problem, cell_worth
        self._links = problem.links()
        self._divisor = float(common_divisor({link.value for link in self._links}) or 0)
        rate_divisor = float(common_divisor({link.rate_mbps for link in self._links}) or 0)
        self._backhaul_mbps = _round_down(problem.backhaul_mbps * SLACK, rate_divisor)
        per_mbps = max([link.value / link.rate_mbps for link in self._links], default=0.0)
        self._full_backhaul = per_mbps * self._backhaul_mbps
        if per_mbps != 1:
            self._full_backhaul *= _ROUNDING
        needs: list[list[float]] = [[] for _ in problem.limits]
        for link in self._links:
            needs[link.nfp].append(link.bandwidth_mhz)
        self._max_links = [
            min(limits.max_links, most_that_fit(own, limits.bandwidth_mhz))
            for own, limits in zip(needs, problem.limits, strict=True)
        ]

        self._group = component_labels(problem.reach)
        self._values: dict[int, list[float]] = {group: [] for group in self._group.values()}
        lowest = []
        for reach in filter(None, problem.reach):
            self._values[self._group[reach[0].nfp]].append(max(link.value for link in reach))
            lowest.append(min(link.rate_mbps for link in reach))
        for values in self._values.values():
            values.sort(reverse=True)
        self._all_values = sorted([r for own in self._values.values() for r in own], reverse=True)

        self._parts = {group: self._as_bound(math.inf, own) for group, own in self._values.items()}
        cells = most_that_fit(lowest, problem.backhaul_mbps) if cell_worth else len(lowest)
        self._whole = self._as_bound(math.inf, self._all_values[:cells])

    def tighten(self, prices: Sequence[Prices], backhaul_price: float) -> None:
        """Weak duality: the limits at their prices, plus each SC's best net worth.

        That is an upper bound at any prices that are not negative, however they were found.
        """
        for group, terms in self._dual_terms(prices, 0.0).items():
            bound = self._as_bound(_sum_upwards(terms), self._values[group])
            self._parts[group] = min(self._parts[group], bound)
        parts = self._parts.values()
        summed = sum(cells for cells, _ in parts), math.fsum(mbps for _, mbps in parts) * _ROUNDING
        self._whole = min(self._whole, summed)
        if backhaul_price:
            terms = [t for own in self._dual_terms(prices, backhaul_price).values() for t in own]
            terms.append(backhaul_price * self._backhaul_mbps)
            self._whole = min(self._whole, self._as_bound(_sum_upwards(terms), self._all_values))

    def decision(self, links: Sequence[Link]) -> Decision:
        """These links, with the bound and whether they meet it."""
        cells, mbps = self._whole
        mbps = _round_down(min(mbps, self._full_backhaul), self._divisor)
        value = sum_value(links)
        met = value * SLACK >= mbps
        if self._cell_worth:
            return Decision(links, bound_cells=cells, optimal=met and len(links) == cells)
        bound = max(mbps, value)
        return Decision(links, bound if self._values_are_rates else None, None, met, bound)

    def _dual_terms(
        self, prices: Sequence[Prices], backhaul_price: float
    ) -> dict[int, list[float]]:
        """For each group, what its NFPs' limits cost and what its SCs would keep."""
        terms: dict[int, list[float]] = {group: [] for group in self._values}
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

    def _as_bound(self, worth: float, values: Sequence[float]) -> _Bound:
        """What a bound on worth means for SCs with these highest values, in falling order."""
        if not self._cell_worth:
            return 0, min(_round_down(worth, self._divisor), math.fsum(values))
        cells = int(min(worth / self._cell_worth, len(values)))
        mbps = _round_down(max(worth - cells * self._cell_worth, 0.0), self._divisor)
        return cells, min(mbps, math.fsum(values[:cells]))


def _round_down(total: float, divisor: float) -> float:
    """The greatest multiple of the divisor that is at most `total`. A divisor of 0 is none."""
    if not divisor or total > min(divisor * 1e12, 1e14):
        return total
    multiple = math.floor(total / divisor * _ROUNDING) * divisor
    # Halves and quarters add up exactly. Tenths can end a few bits too high.
    return multiple if (divisor * 64).is_integer() else multiple * _ROUNDING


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
