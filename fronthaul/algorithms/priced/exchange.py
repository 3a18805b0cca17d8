"""One exchange of `priced`: the mother's quote, and the bid with which an NFP answers it.

Worth and prices are in Mbps. A link is worth its value plus `cell_worth`, which is 0 when the
objective is rate, and outweighs all values together when it is cells.
"""

from collections.abc import Sequence

from msgspec import Struct

from fronthaul.algorithms.priced.knapsack import (
    MAX_PRICE,
    Item,
    clearing_prices,
    most_that_fit,
    pack,
)
from fronthaul.model.problem import SLACK, Limits, Link


class Quote(Struct, frozen=True, array_like=True, gc=False):
    """The SCs that an NFP could take: what each would gain the fleet, and what it needs."""

    items: tuple[Item, ...]


class Bid(Struct, frozen=True, array_like=True, gc=False):
    """An NFP's prices, and the SCs that it would take."""

    mhz_price: float
    link_price: float
    wanted: tuple[int, ...]  # in order of SC


def bid_for(quote: Quote, limits: Limits) -> Bid:
    """An NFP's part. Raises `ValueError` if the quote makes no sense."""
    if not all(_in_range(gain) and _in_range(need) for gain, need, _ in quote.items):
        raise ValueError("a gain or a bandwidth is out of range")
    if not _in_order([sc for _, _, sc in quote.items]):
        raise ValueError("the SCs are not in order")
    mhz = limits.bandwidth_mhz * SLACK
    items = [item for item in quote.items if item[0] > 0 and item[1] <= mhz]
    # A link limit that the bandwidth keeps out of reach is lowered, as it is in the mother's bound.
    needs = [need for _, need, _ in quote.items]
    max_links = min(limits.max_links, most_that_fit(needs, limits.bandwidth_mhz))
    prices = clearing_prices(items, mhz, max_links)
    return Bid(*prices, tuple(sorted(pack(items, mhz, max_links, prices))))


def bid(quote: Quote, nfp: int, asked: Sequence[Sequence[Link]], limits: Limits) -> Bid:
    return bid_for(quote, limits)


def is_answer(bid: Bid) -> bool:
    """Whether the mother can use this bid.

    She need not trust it: any prices in range give a true bound, and she gives an NFP an SC that
    it wants only where their link fits.
    """
    return _in_range(bid.mhz_price) and _in_range(bid.link_price) and _in_order(bid.wanted)


def _in_order(scs: Sequence[int]) -> bool:
    return all(before < sc for before, sc in zip((-1, *scs), scs, strict=False))


def _in_range(number: float) -> bool:
    return 0 <= number <= MAX_PRICE  # NaN is not
