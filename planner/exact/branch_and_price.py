"""Branch and price, for problems in which SCs have several links each.

Give each SC, and the backhaul, a multiplier, and the problem falls into one knapsack for each
NFP. Their sum bounds the optimum more tightly than the LP does, since no NFP may split a link.
Column generation looks for the multipliers that give the lowest bound, and a branch bans or
fixes one link. Every bound is worked out from the knapsacks, so it holds whatever the LP gave.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fronthaul.algorithms.priced.bound import net_worths
from fronthaul.algorithms.priced.subgradient import Multipliers
from fronthaul.model.problem import SLACK, Ledger, Link, Problem, sum_rate_mbps, sum_value
from planner.engines import clock
from planner.engines.glop_engine import MasterLp
from planner.exact.pricing import best_packings

# A multiplier moves in one step by at most these shares of a typical value, and of the gap.
_BOX_PER_VALUE, _BOX_PER_GAP = 0.017, 0.05
_CONVERGED = 0.3  # a branch is split once its bound can fall by less than this share of the box
_MAX_PRICINGS = 70  # in one branch
_NEW_COLUMNS = 3  # from one knapsack
_FRACTION = 1e-4  # a share of a link that is nearer to 0 or 1 is whole
_ROUNDING = 1 + 1e-12


class _Branch(NamedTuple):
    """Sets of links are the bits of an integer."""

    bound: int
    banned: int
    fixed: int
    multipliers: Sequence[float]  # for each SC, and last for the backhaul, in typical values


class _Knapsack(NamedTuple):
    """What a branch leaves of one NFP."""

    fixed: tuple[int, ...]
    free: list[int]
    room_mhz: float
    max_links: int


class BranchAndPrice:
    """The search tree. Values must be whole numbers, and each link must fit on its own."""

    def __init__(
        self,
        problem: Problem,
        typical_value: float,
        prices: Multipliers,
        bound: int,
        reaches: Callable[[int, int], bool],
    ) -> None:
        self._problem, self._unit, self._reaches = problem, typical_value, reaches
        self._links = links = problem.links()
        scs = list(filter(None, problem.reach))
        self._row = {reach[0].sc: row for row, reach in enumerate(scs)}
        self._of_sc = dict.fromkeys(self._row, 0)
        self._of_nfp: dict[int, list[int]] = {}
        for number, link in enumerate(links):
            self._of_sc[link.sc] |= 1 << number
            self._of_nfp.setdefault(link.nfp, []).append(number)

        # The backhaul's row counts in average rates, so that one box suits all multipliers.
        self._mbps = sum_rate_mbps(links) / len(links)
        backhaul = min(problem.backhaul_mbps * SLACK, sum_rate_mbps(links)) / self._mbps
        self._limits = [1.0] * len(scs) + [backhaul]
        self._master = MasterLp(self._limits, len(self._of_nfp))
        self._columns: dict[tuple[int, int], tuple[int, ...]] = {}  # by block and set of links
        self._allowed: list[bool] = []

        first = [max(0.0, *net_worths(reach, 0.0, *prices)) for reach in scs]
        first.append(prices.backhaul * self._mbps)
        self._open = [_Branch(bound, 0, 0, [price / typical_value for price in first])]
        self._closed_bound = 0
        self.best: Sequence[Link] = ()
        self.value = 0

    def offer(self, links: Sequence[Link]) -> None:
        if (value := round(sum_value(links))) > self.value:
            self.best, self.value = links, value

    def bound(self) -> int:
        return max(self.value, self._closed_bound, *(branch.bound for branch in self._open))

    def finished(self) -> bool:
        """Whether no branch is left. The bound meets the value unless one was given up."""
        return not self._open

    def step(self, deadline: float) -> None:
        """Bound one branch, and split it. The search dives, then goes on at the highest bound."""
        branch, shares = self._open.pop(), None
        if not self._reaches(self.value, branch.bound):
            branch, shares = self._generate_columns(branch, deadline)
        if shares is not None:
            ledger = Ledger(self._problem)
            ledger.fill(
                self._links[n] for n in sorted(range(len(shares)), key=lambda n: -shares[n])
            )
            self.offer(ledger.links())
        if shares is None or self._reaches(self.value, branch.bound):
            self._closed_bound = max(self._closed_bound, branch.bound)
            self._open.sort(key=lambda other: other.bound)
        else:
            self._split(branch, shares)

    def _split(self, branch: _Branch, shares: Sequence[float]) -> None:
        """On the link with the most bandwidth in doubt."""
        number = max(
            _fractional(shares),
            key=lambda n: min(shares[n], 1 - shares[n]) * self._links[n].bandwidth_mhz,
            default=None,
        )
        if number is None:
            self._closed_bound = max(self._closed_bound, branch.bound)
            return
        bit = 1 << number
        others = self._of_sc[self._links[number].sc] & ~bit
        without = branch._replace(banned=branch.banned | bit)
        with_it = branch._replace(banned=branch.banned | others, fixed=branch.fixed | bit)
        self._open += (without, with_it) if shares[number] > 0.4 else (with_it, without)

    def _generate_columns(
        self, branch: _Branch, deadline: float
    ) -> tuple[_Branch, list[float] | None]:
        """The branch with a lower bound, and the LP's share of each link if it is to be split."""
        if (knapsacks := self._knapsacks(branch)) is None:
            return branch._replace(bound=0), None
        self._allow_columns(branch)
        multipliers, shares = branch.multipliers, None
        lowest, promised, box, stretch = math.inf, -math.inf, 0.0, 1
        for _ in range(_MAX_PRICINGS):
            columns = len(self._columns)
            bound = self._price(knapsacks, multipliers)
            if bound < lowest * (2 - _ROUNDING):
                # While the bound falls as far as the LP promises, the box is too small.
                stretch = 2 * stretch if bound - promised < 0.1 * (lowest - promised) else 1
                lowest = bound
                whole = min(branch.bound, math.floor(bound * self._unit * _ROUNDING))
                branch = branch._replace(bound=whole, multipliers=multipliers)
                if self._reaches(self.value, whole):
                    return branch, None
                box = min(_BOX_PER_VALUE, _BOX_PER_GAP * (bound - self.value / self._unit))
                self._master.centre_on(multipliers, box * stretch)
            elif len(self._columns) == columns:
                return branch, shares or self._shares()
            left_s = deadline - clock.now_s()
            if left_s <= 0 or (optimum := self._master.solve(left_s)) is None:
                return branch, None
            promised = optimum
            shares = self._shares() if lowest - promised < _CONVERGED * box else None
            if shares and _fractional(shares):
                return branch, shares
            multipliers = self._master.multipliers()
        # Where even the root is slow to converge, the search is given up.
        return branch, self._shares() if branch.banned | branch.fixed else None

    def _knapsacks(self, branch: _Branch) -> list[_Knapsack] | None:
        """None if the fixed links are over a limit."""
        ledger, knapsacks = Ledger(self._problem), []
        decided = branch.banned | branch.fixed
        for nfp, numbers in self._of_nfp.items():
            fixed = tuple(n for n in numbers if branch.fixed >> n & 1)
            for number in fixed:
                if not ledger.fits(self._links[number]):
                    return None
                ledger.take(self._links[number])
            free = [n for n in numbers if not decided >> n & 1]
            knapsacks.append(_Knapsack(fixed, free, ledger.mhz_left[nfp], ledger.links_left[nfp]))
        return knapsacks

    def _allow_columns(self, branch: _Branch) -> None:
        fixed = [branch.fixed & _bits(numbers) for numbers in self._of_nfp.values()]
        for column, (block, bits) in enumerate(self._columns):
            allowed = not (bits & branch.banned or fixed[block] & ~bits)
            if allowed != self._allowed[column]:
                self._allowed[column] = allowed
                self._master.allow(column, allowed)

    def _price(self, knapsacks: Sequence[_Knapsack], multipliers: Sequence[float]) -> float:
        """The Lagrangian bound, in typical values. Each knapsack's best become columns."""
        links, per_mbps = self._links, multipliers[-1] / self._mbps
        gains = [
            link.value / self._unit - multipliers[self._row[link.sc]] - per_mbps * link.rate_mbps
            for link in links
        ]
        terms = [price * limit for price, limit in zip(multipliers, self._limits, strict=True)]
        for block, (fixed, free, room_mhz, max_links) in enumerate(knapsacks):
            items = [(gains[n], links[n].bandwidth_mhz, n) for n in free]
            found, bound = best_packings(items, room_mhz, max_links)
            terms += [bound, *(gains[n] for n in fixed)]
            for packing in found[-_NEW_COLUMNS:]:
                self._add_column(block, fixed + packing)
        return math.fsum(terms)

    def _add_column(self, block: int, numbers: tuple[int, ...]) -> None:
        if (key := (block, _bits(numbers))) in self._columns:
            return
        self._columns[key] = numbers
        self._allowed.append(True)
        links = [self._links[n] for n in numbers]
        weights = [(self._row[link.sc], 1.0) for link in links]
        weights.append((len(self._row), sum_rate_mbps(links) / self._mbps))
        self._master.add(block, sum_value(links) / self._unit, weights)

    def _shares(self) -> list[float]:
        shares = [0.0] * len(self._links)
        for column, numbers in enumerate(self._columns.values()):
            if self._allowed[column] and (share := self._master.share(column)):
                for number in numbers:
                    shares[number] += share
        return shares


def _bits(numbers: Sequence[int]) -> int:
    return sum(1 << number for number in numbers)


def _fractional(shares: Sequence[float]) -> list[int]:
    return [number for number, share in enumerate(shares) if _FRACTION < share < 1 - _FRACTION]
