"""Simulated annealing, for problems in which SCs have several links each.

A limit may be exceeded for a while, at a penalty that rises for as long as it is. That lets two
SCs replace one, and lets an overload travel from NFP to NFP until it finds room. A link counts at
its worth less most of its price, so a move that only frees a scarce limit is a gain too.

The random numbers have a fixed seed and work is counted, so every machine gives the same answer.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter

from fronthaul.algorithms.priced.bound import net_worths
from fronthaul.algorithms.priced.subgradient import Multipliers
from fronthaul.model.problem import SLACK, Link, Problem

# These are in units of a typical link's worth.
_HOT, _COLD = 0.028, 0.002  # the first and the last temperature
_MAX_REGRET = 0.28  # a link whose net worth is further below its SC's best is not tried
_OVERLOAD_FEE = 0.033  # for any excess of bandwidth or backhaul, however small
_MIN_PRICE = 0.06  # of a typical link's excess, at a limit whose own price is 0

_PRICE_SHARE = 0.82  # of its price, that counts against a link
_MAX_OPTIONS = 6  # links of one SC
_MAX_EJECTIONS = 12  # SCs that one move considers ejecting

_WORK_PER_SC = 6000
_FULL_WORK_SCS = 3000  # more SCs share the work of this many
_MAX_SCS = 30_000  # with less than a tenth of its work, annealing gains nothing
_WORK_PER_EJECTION, _WORK_PER_MOVE = 3, 10  # against 1 for passing over a link

# A limit's penalty is its price times a factor, which changes after each sweep.
_FIRST_FACTOR, _MIN_FACTOR, _MAX_FACTOR = 2.0, 0.28, 1e15
_FIRST_RISE, _LAST_RISE, _FALL = 1.18, 1.5, 0.974


class _Limit:
    """An NFP's bandwidth and links, or the backhaul, and how far they are exceeded."""

    __slots__ = (
        "excess",
        "excess_links",
        "factor",
        "fee",
        "held",
        "link_price",
        "penalty",
        "per_link",
        "per_unit",
        "unit_price",
    )

    def __init__(self, room: float, max_links: float, unit_price: float, link_price: float) -> None:
        self.excess, self.excess_links = -room, -max_links
        self.unit_price, self.link_price = unit_price, link_price
        self.held: list[_Option] = []
        self.factor = _FIRST_FACTOR
        self.fee = self.per_unit = self.per_link = self.penalty = 0.0

    def penalty_with(self, units: float, links: int) -> float:
        excess, excess_links = self.excess + units, self.excess_links + links
        penalty = self.fee + self.per_unit * excess if excess > 0 else 0.0
        return penalty + self.per_link * excess_links if excess_links > 0 else penalty

    def add(self, units: float, links: int) -> None:
        self.penalty = self.penalty_with(units, links)
        self.excess += units
        self.excess_links += links

    def adapt(self, rise: float, fee: float) -> None:
        factor = self.factor * (rise if self.penalty else _FALL)
        self.factor = factor = min(max(factor, _MIN_FACTOR), _MAX_FACTOR)
        self.fee = factor * fee
        self.per_unit, self.per_link = factor * self.unit_price, factor * self.link_price
        self.penalty = self.penalty_with(0.0, 0)


class _Cell:
    """An SC: its options by falling score, and the one that it holds."""

    __slots__ = ("held", "options")
    held: "_Option"
    options: "list[_Option]"


class _Option:
    """A link of an SC, or its being unserved."""

    __slots__ = ("cell", "link", "mbps", "mhz", "nfp", "score", "worth")

    def __init__(
        self, cell: _Cell, link: Link | None, nfp: _Limit, worth: float, score: float
    ) -> None:
        self.cell, self.link, self.nfp, self.worth, self.score = cell, link, nfp, worth, score
        self.mhz, self.mbps = (link.bandwidth_mhz, link.rate_mbps) if link else (0.0, 0.0)


def anneal(
    problem: Problem,
    cell_worth: float,
    typical_worth: float,
    prices: Multipliers,
    effort: float = 1.0,
    stop: Callable[[], bool] = lambda: False,
) -> Iterator[list[Link]]:
    """Ever better associations, until the work is done or `stop()` is true.

    Sums are kept as they change and so pick up rounding. The caller must check the limits.
    """
    if (scs := sum(map(bool, problem.reach))) > _MAX_SCS:
        return
    work = effort * _WORK_PER_SC * min(scs, _FULL_WORK_SCS)
    search = _Search(problem, cell_worth, typical_worth, prices)
    best = 0.0
    while search.work < work and not stop():
        done = search.work / work
        temperature = typical_worth * (_HOT + (_COLD - _HOT) * done)
        rise = _FIRST_RISE + (_LAST_RISE - _FIRST_RISE) * done * done * done
        for limit in (*search.nfps, search.backhaul):
            limit.adapt(rise, _OVERLOAD_FEE * typical_worth)
        for _ in search.sweep(temperature):
            if search.worth > best and search.within_limits():
                best = search.worth
                yield search.links(())
        if search.worth > best:
            shed = search.to_shed()
            if (worth := search.worth - math.fsum(option.worth for option in shed)) > best:
                best = worth
                yield search.links(shed)


class _Search:
    """An association that may exceed the limits. At first each SC holds its best option."""

    def __init__(
        self, problem: Problem, cell_worth: float, typical_worth: float, prices: Multipliers
    ) -> None:
        links, least = problem.links(), _MIN_PRICE * typical_worth
        mhz = _median([link.bandwidth_mhz for link in links])
        mbps = _median([link.rate_mbps for link in links])
        self.nfps = [
            _Limit(own.bandwidth_mhz * SLACK, own.max_links, per_mhz + least / mhz, link + least)
            for own, (per_mhz, link) in zip(problem.limits, prices.nfps, strict=True)
        ]
        room_mbps = problem.backhaul_mbps * SLACK
        self.backhaul = _Limit(room_mbps, math.inf, prices.backhaul + least / mbps, 0.0)
        self._unserved = _Limit(math.inf, math.inf, 0.0, 0.0)
        self._random = random.Random(0).random
        self.worth, self.work = 0.0, 0

        self._cells: list[_Cell] = []
        for reach in filter(None, problem.reach):
            cell = _Cell()
            cell.options = [_Option(cell, None, self._unserved, 0.0, 0.0)]
            nets = net_worths(reach, cell_worth, prices.nfps, prices.backhaul)
            ranked = sorted(zip(nets, reach, strict=True), key=lambda pair: -pair[0])
            for net, link in ranked[:_MAX_OPTIONS]:
                if net >= max(ranked[0][0], 0.0) - _MAX_REGRET * typical_worth:
                    worth = cell_worth + link.value
                    score = worth - _PRICE_SHARE * (worth - net)
                    cell.options.append(_Option(cell, link, self.nfps[link.nfp], worth, score))
            self._take(cell.options[ranked[0][0] > 0])
            cell.options.sort(key=attrgetter("score"), reverse=True)
            self._cells.append(cell)
        self._options = [option for cell in self._cells for option in cell.options]

    def within_limits(self) -> bool:
        return not self.backhaul.penalty and not any(nfp.penalty for nfp in self.nfps)

    def links(self, without: Sequence[_Option]) -> list[Link]:
        shed = set(without)
        return [link for cell in self._cells if (link := cell.held.link) and cell.held not in shed]

    def to_shed(self) -> list[_Option]:
        """Links of little worth, without which all limits are met."""
        shed: list[_Option] = []
        for nfp in self.nfps:
            if nfp.penalty:
                shed += _cheapest(nfp.held, attrgetter("mhz"), nfp.excess, nfp.excess_links)
        excess_mbps = self.backhaul.excess - math.fsum(option.mbps for option in shed)
        if excess_mbps > 0:
            gone = set(shed)
            left = [option for nfp in self.nfps for option in nfp.held if option not in gone]
            shed += _cheapest(left, attrgetter("mbps"), excess_mbps, 0)
        return shed

    def sweep(self, temperature: float) -> Iterator[None]:
        """Offer each option to its SC once, alone or with an ejection. Yields after each move."""
        backhaul, draw, log = self.backhaul, self._random, math.log
        cutoff = -6 * temperature  # one such move in 400 would pass, so none is drawn for
        self.work += len(self._options)
        for new in self._options:
            old = new.cell.held
            if old is new:
                continue
            source, target = old.nfp, new.nfp
            # What the move would gain beyond the Metropolis threshold, if it left no penalty.
            margin = new.score - old.score + source.penalty + target.penalty + backhaul.penalty
            if margin < cutoff or (margin := margin - temperature * log(1 - draw())) <= 0:
                continue
            penalty = target.penalty_with(new.mhz, 1)
            others = source.penalty_with(-old.mhz, -1)
            if margin <= penalty + others + backhaul.penalty_with(new.mbps - old.mbps, 0):
                if not penalty or (ejected := self._best_ejection(old, new, margin)) is None:
                    continue
                self._move(ejected)
            self._move(new)
            yield

    def _best_ejection(self, old: _Option, new: _Option, margin: float) -> _Option | None:
        """The option for an SC at the new NFP, that makes the two moves gain the most."""
        source, target, backhaul = old.nfp, new.nfp, self.backhaul
        held = target.held
        if len(held) > _MAX_EJECTIONS:
            start = int(self._random() * len(held))
            held = (held[start : start + _MAX_EJECTIONS] + held[:_MAX_EJECTIONS])[:_MAX_EJECTIONS]
        self.work += _WORK_PER_EJECTION * len(held)
        source_penalty = source.penalty_with(-old.mhz, -1)
        # `penalty_with` is written out here, since this loop takes most of the time.
        excess, fee, per_mhz = target.excess + new.mhz, target.fee, target.per_unit
        if target.excess_links > 0:
            margin -= target.per_link * target.excess_links
        best, best_gain = None, 0.0
        for out in held:
            left = margin - out.score
            if excess > out.mhz:
                left -= fee + per_mhz * (excess - out.mhz)
            for option in out.cell.options:
                gain = left + option.score
                if gain <= best_gain:
                    break
                if option is out:
                    continue
                nfp = option.nfp
                if nfp is source:
                    gain -= nfp.penalty_with(option.mhz - old.mhz, 0)
                else:
                    gain -= source_penalty + nfp.penalty_with(option.mhz, 1) - nfp.penalty
                if gain > best_gain:
                    gain -= backhaul.penalty_with(new.mbps - old.mbps + option.mbps - out.mbps, 0)
                    if gain > best_gain:
                        best, best_gain = option, gain
        return best

    def _move(self, new: _Option) -> None:
        old = new.cell.held
        if old.link:
            old.nfp.held.remove(old)
            old.nfp.add(-old.mhz, -1)
            self.backhaul.add(-old.mbps, 0)
            self.worth -= old.worth
        self._take(new)
        self.work += _WORK_PER_MOVE

    def _take(self, new: _Option) -> None:
        new.cell.held = new
        if new.link:
            new.nfp.held.append(new)
            new.nfp.add(new.mhz, 1)
            self.backhaul.add(new.mbps, 0)
            self.worth += new.worth


def _cheapest(
    held: Sequence[_Option], size: Callable[[_Option], float], excess: float, excess_links: float
) -> list[_Option]:
    """The cheapest one that clears the excess, or else the cheapest few."""
    ranked = sorted(held, key=attrgetter("worth"))
    for option in ranked if excess_links <= 1 else ():
        if size(option) >= excess:
            return [option]
    shed: list[_Option] = []
    for option in ranked:
        if excess <= 0 and len(shed) >= excess_links:
            break
        shed.append(option)
        excess -= size(option)
    return shed


def _median(sizes: list[float]) -> float:
    return sorted(sizes)[len(sizes) // 2] or 1.0
