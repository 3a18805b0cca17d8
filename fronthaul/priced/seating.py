"""The mother's local search: an association that SCs can join, leave and move within."""

from collections.abc import Iterable, Sequence

from fronthaul.problem import Ledger, Link, Problem

_DEPTH = 3
_TRIES_PER_LINK = 60


class Seating(Ledger):
    """A ledger whose links can be given back. A link is worth `per_cell + per_mbps * rate`."""

    def __init__(self, problem: Problem, per_cell: float, per_mbps: float) -> None:
        super().__init__(problem)
        self.reach = problem.reach
        self.per_cell, self.per_mbps = per_cell, per_mbps

    def fill(self, links: Iterable[Link]) -> None:
        """Take each link that fits."""
        held = self.held
        for link in links:
            if held[link.sc] is None and self.fits(link):
                self.take(link)

    def drop(self, link: Link) -> None:
        self.held[link.sc] = None
        self.links_left[link.nfp] += 1
        self.mhz_left[link.nfp] += link.bandwidth_mhz
        self.mbps_left += link.rate_mbps

    def improve(self, queue: Sequence[Link]) -> None:
        """Seat unserved SCs by chains of ejections, for as long as that gains."""
        self.seated: list[list[Link]] = [[] for _ in self.links_left]
        for link in self.links():
            self.seated[link.nfp].append(link)
        self.tries = _TRIES_PER_LINK * len(queue)
        held = self.held
        while queue:
            changed = set()
            for link in queue:
                if held[link.sc] is None and self.tries > 0:
                    chain = self._seat(link, 0.0, _DEPTH)
                    changed.update(chain)
            queue = (
                [link for link in queue if any(o.nfp in changed for o in self.reach[link.sc])]
                if changed
                else []
            )

    def _seat(self, link: Link, gain: float, depth: int) -> list[int]:
        nfp = link.nfp
        per_cell, per_mbps = self.per_cell, self.per_mbps
        gain += per_cell + per_mbps * link.rate_mbps
        if gain <= 0:
            return []
        seated = self.seated[nfp]
        short_mhz = link.bandwidth_mhz - self.mhz_left[nfp]
        short_mbps = link.rate_mbps - self.mbps_left
        if short_mhz <= 0 and short_mbps <= 0 and self.links_left[nfp]:
            self.take(link)
            seated.append(link)
            return [nfp]
        self.tries -= len(seated)
        best, best_gain = -1, 0.0
        for place, out in enumerate(seated):
            if out.bandwidth_mhz < short_mhz or out.rate_mbps < short_mbps:
                continue
            left = gain - (per_cell + per_mbps * out.rate_mbps)
            if left > best_gain:
                best, best_gain = place, left
            if depth > 1 and len(self.reach[out.sc]) > 1 and self.tries > 0:
                self.drop(out)
                self.take(link)
                seated[place] = link
                for other in self.reach[out.sc]:
                    if other is not out and (chain := self._seat(other, left, depth - 1)):
                        return [*chain, nfp]
                seated[place] = out
                self.drop(link)
                self.take(out)
        if best < 0:
            return []
        self.drop(seated[best])
        self.take(link)
        seated[best] = link
        return [nfp]
