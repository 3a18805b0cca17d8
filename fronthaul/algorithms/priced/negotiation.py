"""The mother's part of `priced`: quote, hear the bids, seat the SCs, and keep the best."""

from collections.abc import Generator, Mapping, Sequence
from operator import attrgetter

from msgspec.structs import replace

from fronthaul.algorithms import steps
from fronthaul.algorithms.priced.bound import Certificate, net_worths
from fronthaul.algorithms.priced.exchange import Bid, Quote
from fronthaul.algorithms.priced.knapsack import MAX_PRICE, Item, Prices
from fronthaul.algorithms.priced.local_search import LocalSearch
from fronthaul.model.problem import (
    Decision,
    Ledger,
    Link,
    Objective,
    Problem,
    sum_rate_mbps,
    sum_value,
)

Negotiation = Generator[Mapping[int, Quote], Mapping[int, Bid], Decision]

MAX_EXCHANGES = 3

# Under `cells` one SC is worth this many times all rates together, so rate only settles ties.
_CELL_WEIGHT = 1024
# At this price of the backhaul, an NFP that must choose between two SCs takes the lower rate.
_THRIFTY_PRICE = 2.0
# A toll is this share of the way from what an SC would net elsewhere to the mean of its two best
# links. With none, NFPs that tie for an SC would both give it up.
_TOLL_DAMPING = 0.25


def negotiate(problem: Problem, admitted: Sequence[Link], objective: Objective) -> Negotiation:
    """Step 3 of `priced`, after steps 1 and 2 of M(DM)²S. Each yield is one exchange."""

    def merit(links: Sequence[Link]) -> tuple[int, float]:
        return len(links) if objective == "cells" else 0, sum_value(links)

    market = _Market(problem, objective)
    certificate = Certificate(market.problem, market.cell_worth, problem.values_are_rates())
    best = certificate.decision(steps.fill_or_shed(problem, admitted, steps.lowest_rate_first))
    for _ in range(MAX_EXCHANGES):
        if best.optimal or not (quotes := market.new_quotes()):
            break
        market.hear((yield quotes))
        certificate.tighten(market.prices, market.backhaul_price)
        best = certificate.decision(max(best.links, market.seat(), key=merit))
    return best


class _Market:
    """What the mother knows between two exchanges."""

    def __init__(self, problem: Problem, objective: Objective) -> None:
        fits = Ledger(problem).fits
        reach = [tuple(filter(fits, links)) for links in problem.reach]
        self.problem = replace(problem, reach=reach)
        self._links = self.problem.links()
        self._shared = [links for links in reach if len(links) > 1]

        all_mbps = sum_rate_mbps(self._links)
        self.cell_worth = (
            _CELL_WEIGHT * (sum_value(self._links) or 1.0) if objective == "cells" else 0.0
        )
        scarce = objective == "cells" and problem.backhaul_mbps < all_mbps
        self.backhaul_price = _THRIFTY_PRICE if scarce else 0.0
        self.prices: list[Prices] = [(0.0, 0.0)] * len(problem.limits)

        self._quotes: dict[int, Quote] = {}
        self._wanted: dict[int, frozenset[int]] = {}

    def new_quotes(self) -> dict[int, Quote]:
        """The quotes that have changed. An NFP would answer any other as it did before."""
        costs: dict[Link, float] = {}
        # The first quote has no tolls: each NFP prices all whom it can reach, so prices start high.
        for links in self._shared if self._quotes else ():
            nets = self._net_worths(links)
            *_, second, first = sorted([0.0, 0.0, *nets])
            for link, net in zip(links, nets, strict=True):
                elsewhere = second if net == first else first
                if toll := elsewhere + _TOLL_DAMPING * ((first + second) / 2 - elsewhere):
                    costs[link] = toll
        items: dict[int, list[Item]] = {}
        for link in self._links:
            gain = self.cell_worth + link.value - self.backhaul_price * link.rate_mbps
            gain = max(gain - costs.get(link, 0.0), 0.0)
            items.setdefault(link.nfp, []).append((gain, link.bandwidth_mhz, link.sc))
        quotes = {}
        for nfp in sorted(items):
            quote = Quote(tuple(items[nfp]))
            if quote != self._quotes.get(nfp):
                quotes[nfp] = self._quotes[nfp] = quote
        return quotes

    def hear(self, bids: Mapping[int, Bid]) -> None:
        for nfp, bid in bids.items():
            self.prices[nfp] = bid.mhz_price, bid.link_price
            self._wanted[nfp] = frozenset(bid.wanted)

    def seat(self) -> list[Link]:
        """An association built from the bids. What the backhaul refuses sets its next price."""
        nets = self._net_worths(self._links)
        order = sorted(range(len(nets)), key=nets.__getitem__, reverse=True)
        links = [self._links[index] for index in order]
        if self.backhaul_price:
            links.sort(key=attrgetter("rate_mbps"))
        seating = LocalSearch(self.problem)
        seating.fill([link for link in links if link.sc in self._wanted[link.nfp]])
        if self.backhaul_price:  # seat all that can be, before rate uses the backhaul up
            seating.improve(links, self.cell_worth, 1 - _THRIFTY_PRICE)
            self._price_backhaul(next(filter(seating.has_room, links), None))
        seating.improve(links, self.cell_worth, 1.0)
        seating.use_up_backhaul(links, keep_count=self.cell_worth > 0)
        return seating.links()

    def _price_backhaul(self, refused: Link | None) -> None:
        """Make the cheapest link that the backhaul refused break even, or else lower the price.

        Only `cells` needs this. Under `rate` every link breaks even at a price of 1, where the
        bound is the backhaul itself, and any lower price ranks the links as 0 does.
        """
        if refused is not None:
            self.backhaul_price = min(1 + self.cell_worth / refused.rate_mbps, MAX_PRICE)
        elif self.backhaul_price > _THRIFTY_PRICE:
            self.backhaul_price /= 2
        else:
            self.backhaul_price = 0.0

    def _net_worths(self, links: Sequence[Link]) -> list[float]:
        return net_worths(links, self.cell_worth, self.prices, self.backhaul_price)
