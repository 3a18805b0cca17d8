"""One exchange of `priced`: the mother's quote, and the bid with which an NFP answers it.

Worth and prices are in Mbps. A link is worth its rate plus `cell_worth`, which is 0 when the
objective is rate, and outweighs all rates together when it is cells.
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
    """What an NFP must know of the rest of the fleet."""

    cell_worth: float
    backhaul_price: float  # per Mbps
    guests: tuple[Link, ...] = ()  # links to this NFP from SCs that asked another
    tolls: tuple[tuple[int, float], ...] = ()  # (SC, what it costs to keep it from other NFPs)


class Bid(Struct, frozen=True, array_like=True, gc=False):
    """An NFP's prices, and the SCs that it would take."""

    mhz_price: float
    link_price: float
    wanted: tuple[int, ...]  # in order of SC


def bid(quote: Quote, nfp: int, asked: Sequence[Sequence[Link]], limits: Limits) -> Bid:
    """An NFP's part. `asked` has the whole reach of each SC that asked it in step 1.

    Raises `ValueError` if the quote makes no sense.
    """
    links = {link.sc: link for reach in asked for link in reach if link.nfp == nfp}
    for link in quote.guests:
        if link.nfp != nfp or link.sc in links:
            raise ValueError(f"SC {link.sc} cannot be a guest of NFP {nfp}")
        if not (_in_range(link.rate_mbps) and _in_range(link.bandwidth_mhz)):
            raise ValueError(f"the link of SC {link.sc} is out of range")
        links[link.sc] = link
    tolls = dict(quote.tolls)
    if not tolls.keys() <= links.keys():
        raise ValueError(f"a toll names an SC that has no link to NFP {nfp}")
    if not all(map(_in_range, (quote.cell_worth, quote.backhaul_price, *tolls.values()))):
        raise ValueError("a price is out of range")

    mhz = limits.bandwidth_mhz * SLACK
    per_mbps = 1 - quote.backhaul_price
    items: list[Item] = []
    for sc, link in links.items():
        gain = quote.cell_worth + per_mbps * link.rate_mbps - tolls.get(sc, 0.0)
        if gain > 0 and link.bandwidth_mhz <= mhz:
            items.append((gain, link.bandwidth_mhz, sc))
    # Links that the bandwidth could never fill are not for sale. The mother's bound agrees.
    needs = [link.bandwidth_mhz for link in links.values()]
    max_links = min(limits.max_links, most_that_fit(needs, limits.bandwidth_mhz))
    prices = clearing_prices(items, mhz, max_links)
    return Bid(*prices, tuple(sorted(pack(items, mhz, max_links, prices))))


def is_answer(bid: Bid) -> bool:
    """Whether the mother can use this bid.

    She need not trust it: any prices in range give a true bound, and she seats a wanted SC only
    where it has a link that fits.
    """
    return (
        _in_range(bid.mhz_price)
        and _in_range(bid.link_price)
        and all(before < sc for before, sc in zip((-1, *bid.wanted), bid.wanted, strict=False))
    )


def _in_range(number: float) -> bool:
    return 0 <= number <= MAX_PRICE  # NaN is not
