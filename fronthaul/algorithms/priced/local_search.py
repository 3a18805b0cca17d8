"""The mother's local search: ejection chains, and swaps that use up the backhaul."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from operator import attrgetter

from fronthaul.algorithms.priced.knapsack import pack
from fronthaul.model.problem import Ledger, Link, Problem, sum_rate_mbps, sum_value

_CHAIN_LINKS = 3
# Work is counted, not timed, so that every machine stops at the same place.
_WORK_PER_LINK = 60
_POOL_LINKS = 16

Worth = Callable[[Link], float]

_rate = attrgetter("rate_mbps")
_value = attrgetter("value")


class LocalSearch(Ledger):
    """A ledger whose links can be given back."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._reach = problem.reach
        self._by_nfp: list[list[Link]] = []  # by NFP, during `improve`
        self._worth: Worth = _value
        self._work_left = 0

    def has_room(self, link: Link) -> bool:
        """Whether only the backhaul could keep this link's SC from taking it."""
        return (
            self.held[link.sc] is None
            and self.links_left[link.nfp] > 0
            and link.bandwidth_mhz <= self.mhz_left[link.nfp]
        )

    def drop(self, link: Link) -> None:
        self.held[link.sc] = None
        self.links_left[link.nfp] += 1
        self.mhz_left[link.nfp] += link.bandwidth_mhz
        self.mbps_left += link.rate_mbps

    def improve(self, links: Sequence[Link], worth: Worth) -> None:
        """Try each link as the start of a chain of ejections, for as long as that gains worth."""
        self._worth = worth
        self._work_left = _WORK_PER_LINK * len(links)
        self._by_nfp = [[] for _ in self.links_left]
        for link in self.links():
            self._by_nfp[link.nfp].append(link)
        queue = links
        while queue and self._work_left > 0:
            changed: set[int] = set()
            for link in queue:
                held = self.held[link.sc]
                if self._work_left <= 0:
                    break
                if held is None:
                    changed.update(self._insert(link, 0.0, _CHAIN_LINKS))
                elif worth(link) > worth(held):
                    changed.update(self._move(held, link))
            self._work_left -= len(links)
            queue = [link for link in links if link.nfp in changed] if changed else ()

    def use_up_backhaul(self, links: Sequence[Link], *, keep_count: bool) -> None:
        """Where only the backhaul keeps SCs out, look for rates that add up closer to it."""
        waiting = []
        for link in links:
            if self.has_room(link):
                if self.fits(link):
                    self.take(link)
                else:
                    waiting.append(link)
        if waiting and not keep_count:
            self._repack(waiting)
        served = sorted(self.links(), key=_rate) if waiting else []
        for link in filter(self.has_room, waiting):  # swaps, between any two NFPs
            first = bisect_left(served, link.rate_mbps - self.mbps_left, key=_rate)
            out = min(served[first : first + _POOL_LINKS], key=_value, default=link)
            if out.value < link.value:
                self.drop(served.pop(served.index(out, first)))
                self.take(link)

    def _repack(self, waiting: Sequence[Link]) -> None:
        """A knapsack on the backhaul, over a few served SCs and a few that are waiting."""
        pool = sorted(self.links(), key=lambda link: link.value / link.rate_mbps)[:_POOL_LINKS]
        kept, served_mbps = len(pool), sum_rate_mbps(pool)
        room_mbps = self.mbps_left + served_mbps
        for link in filter(self.has_room, waiting[:_POOL_LINKS]):
            self.take(link)
            pool.append(link)
        items = [
            (link.value, link.rate_mbps, place) for place, link in enumerate(pool) if link.value
        ]
        chosen = [pool[place] for place in pack(items, room_mbps, len(pool), (1.0, 0.0))]
        for link in pool:
            self.drop(link)
        for link in chosen if sum_value(chosen) > sum_value(pool[:kept]) else pool[:kept]:
            self.take(link)

    def _move(self, held: Link, link: Link) -> list[int]:
        """Move a served SC to a better link, if that gains. Gives the NFPs that changed."""
        self.drop(held)
        self._by_nfp[held.nfp].remove(held)
        if chain := self._insert(link, -self._worth(held), _CHAIN_LINKS):
            return [*chain, held.nfp]
        self.take(held)
        self._by_nfp[held.nfp].append(held)
        return []

    def _insert(self, link: Link, gain: float, length: int) -> list[int]:
        """Take the link, ejecting an SC that then tries its other links, if all that gains.

        `gain` is that of the chain so far. Gives the NFPs that changed.
        """
        nfp, worth = link.nfp, self._worth
        gain += worth(link)
        if gain <= 0:
            return []
        own = self._by_nfp[nfp]
        if self.fits(link):
            self.take(link)
            own.append(link)
            return [nfp]
        self._work_left -= len(own)
        short_mhz = link.bandwidth_mhz - self.mhz_left[nfp]
        short_mbps = link.rate_mbps - self.mbps_left
        best, best_gain = None, 0.0
        for place, out in enumerate(own):
            if out.bandwidth_mhz < short_mhz or out.rate_mbps < short_mbps:
                continue
            left = gain - worth(out)
            if left > best_gain:
                best, best_gain = place, left
            others = self._reach[out.sc]
            if length > 1 and len(others) > 1 and self._work_left > 0:
                self._work_left -= len(others)
                self._replace(place, link)
                for other in others:
                    if other is not out and (chain := self._insert(other, left, length - 1)):
                        return [*chain, nfp]
                self._replace(place, out)
        if best is None:
            return []
        self._replace(best, link)
        return [nfp]

    def _replace(self, place: int, link: Link) -> None:
        """Put the link in place of another on the same NFP."""
        own = self._by_nfp[link.nfp]
        out, own[place] = own[place], link
        self.held[out.sc], self.held[link.sc] = None, link
        self.mhz_left[link.nfp] += out.bandwidth_mhz - link.bandwidth_mhz
        self.mbps_left += out.rate_mbps - link.rate_mbps
