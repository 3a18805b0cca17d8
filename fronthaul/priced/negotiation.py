"""The mother's part of `priced`."""

from collections.abc import Generator, Mapping, Sequence

from msgspec.structs import replace

from fronthaul import steps
from fronthaul.priced.bound import Certificate
from fronthaul.priced.exchange import Bid, Quote
from fronthaul.priced.seating import Seating
from fronthaul.problem import Decision, Ledger, Link, Objective, Problem, sum_rate_mbps

Negotiation = Generator[Mapping[int, Quote], Mapping[int, Bid], Decision]

MAX_EXCHANGES = 4


def negotiate(problem: Problem, admitted: Sequence[Link], objective: Objective) -> Negotiation:
    """Step 3 of `priced`."""
    best = steps.fill_or_shed(problem, admitted, steps.lowest_rate_first)
    fits = Ledger(problem).fits
    problem = replace(problem, reach=[tuple(filter(fits, reach)) for reach in problem.reach])
    links = problem.links()
    cell_worth = 1024 * sum_rate_mbps(links) if objective == "cells" else 0.0
    certificate = Certificate(problem, cell_worth)
    quotes = {link.nfp: Quote(cell_worth, 0.0) for link in links}
    prices = [(0.0, 0.0)] * len(problem.limits)
    if quotes:
        bids = yield dict(sorted(quotes.items()))
        for nfp, bid in bids.items():
            prices[nfp] = bid.mhz_price, bid.link_price
        seating = Seating(problem, cell_worth, 1.0)
        seating.fill(link for link in links if link.sc in bids[link.nfp].wanted)
        seating.improve(links)
        best = max(best, seating.links(), key=lambda x: cell_worth * len(x) + sum_rate_mbps(x))
    certificate.tighten(prices, 0.0)
    return certificate.decision(best)
