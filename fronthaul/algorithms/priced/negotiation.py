"""Step 3 of `priced`, in the mother: exchanges with the NFPs, and on dense links a search."""

from collections.abc import Generator, Mapping, Sequence
from statistics import median_high

from msgspec.structs import replace

from fronthaul.algorithms import steps
from fronthaul.algorithms.priced.annealing import anneal
from fronthaul.algorithms.priced.bound import Certificate
from fronthaul.algorithms.priced.exchange import Bid, Quote
from fronthaul.algorithms.priced.market import Market
from fronthaul.algorithms.priced.subgradient import find_multipliers
from fronthaul.model.problem import (
    Decision,
    Link,
    Objective,
    Problem,
    sum_value,
    with_worthless_links,
)

Negotiation = Generator[Mapping[int, Quote], Mapping[int, Bid], Decision]

MAX_EXCHANGES = 3

# A problem is dense if it has more links than this for each SC, and this many more besides.
_DENSE_LINKS_PER_SC, _DENSE_EXTRA_LINKS = 1.5, 15


def negotiate(
    problem: Problem, admitted: Sequence[Link], objective: Objective, anneals: bool = True
) -> Negotiation:
    """It follows steps 1 and 2 of M(DM)²S. Each yield is one exchange."""
    market = Market(problem, objective)
    best = _Best(market, objective, problem.values_are_rates())
    best.offer(steps.fill_or_shed(problem, admitted, steps.lowest_rate_first))
    for _ in range(MAX_EXCHANGES):
        if best.decision.optimal or not (quotes := market.new_quotes()):
            break
        market.hear((yield quotes))
        best.certificate.tighten(market.prices, market.backhaul_price)
        best.offer(market.repair())
    if anneals and not best.decision.optimal and is_dense(market.problem.reach):
        _search(market, best)
    return replace(best.decision, links=with_worthless_links(problem, best.decision.links))


def is_dense(scs: Sequence[Sequence[Link]]) -> bool:
    """Whether these SCs have so many links that a few exchanges leave much to gain."""
    return sum(map(len, scs)) > _DENSE_LINKS_PER_SC * sum(map(bool, scs)) + _DENSE_EXTRA_LINKS


class _Best:
    """The best association so far, and the bound on it."""

    def __init__(self, market: Market, objective: Objective, values_are_rates: bool) -> None:
        self._counts_cells = objective == "cells"
        self.certificate = Certificate(market.problem, market.cell_worth, values_are_rates)
        self.decision = Decision([])

    def offer(self, links: Sequence[Link]) -> None:
        kept = self.decision.links
        self.decision = self.certificate.decision(
            max(kept, links, key=self._merit) if kept else links
        )

    def _merit(self, links: Sequence[Link]) -> tuple[int, float]:
        return len(links) if self._counts_cells else 0, sum_value(links)


def _search(market: Market, best: _Best) -> None:
    """The mother alone: prices by the subgradient method, and annealing guided by them."""
    problem, cell_worth = market.problem, market.cell_worth
    worths = [cell_worth + link.value for link in best.decision.links]
    typical_worth = median_high([worth for worth in worths if worth] or [1.0])
    prices = find_multipliers(problem, cell_worth, typical_worth)
    best.certificate.tighten(*prices)
    best.offer(())
    if best.decision.optimal:
        return
    found: Sequence[Link] = ()
    for found in anneal(problem, cell_worth, typical_worth, prices):
        if best.certificate.decision(found).optimal:
            break
    best.offer(market.improved(found))
