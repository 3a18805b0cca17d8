"""The bounds from the generalized assignment problem (GAP): no backhaul and no link limits.

`gap-u0` and `gap-u1` are the paper's U0 and U1. `gap` is the optimum of the GAP, by the branch
and bound of Ross and Soland.
"""

import math
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fronthaul.problem import SLACK, Limits, Link, Problem
from planner.solvers.bound import Bound
from planner.solvers.grid import Grid, grid_of
from planner.solvers.groups import Reach, fitting_reach, settle_uncontested, split
from planner.solvers.knapsack import Item, TooManyPackings, fractional_worth, packings


class _Node(NamedTuple):
    """A branch: the open SCs with their links by falling rate, and what is fixed so far."""

    scs: Sequence[Reach]
    room_mhz: Mapping[int, float]
    units: int = 0
    cells: int = 0


class _U1(NamedTuple):
    units: int
    kept: list[Link]  # these fit their NFPs together
    moved: list[Reach]  # SCs that a knapsack took off their best NFP
    whole: bool  # every knapsack was solved, and none replaced by its fractional bound


def u0_bound(problem: Problem) -> Bound:
    """U0: every SC on the link with its highest rate."""
    scs = fitting_reach(_relaxed(problem))
    return Bound(math.fsum(max(link.rate_mbps for link in reach) for reach in scs), len(scs))


def u1_bound(problem: Problem) -> Bound:
    """U1: U0 less the least penalty that clears each overloaded NFP."""
    problem = _relaxed(problem)
    scs = fitting_reach(problem)
    grid = grid_of(link for reach in scs for link in reach)
    u1 = _u1(_root(problem, scs), grid)
    cells = len(u1.kept) + sum(len(reach) > 1 for reach in u1.moved)
    reason = None if u1.whole else "a knapsack was too large, and its linear bound stands in"
    return Bound(min(grid.mbps(u1.units), u0_bound(problem).rate_mbps), cells, reason=reason)


def gap_bound(problem: Problem, time_limit_s: float) -> Bound:
    """The optimum of the GAP, or at the time limit the highest bound of an open branch."""
    deadline = time.monotonic() + time_limit_s
    problem = _relaxed(problem)
    scs = fitting_reach(problem)
    grid = grid_of(link for reach in scs for link in reach)
    settled, contested = settle_uncontested(problem, scs)
    units, cells, finished = grid.total(settled), len(settled), True
    for group in split(contested):
        most, served, closed = _branch_and_bound(_root(problem, group), grid, deadline)
        units, cells, finished = units + most, cells + served, finished and closed
    reason = None if finished else "stopped at the time limit, above the relaxed optimum"
    return Bound(min(grid.mbps(units), u0_bound(problem).rate_mbps), cells, reason=reason)


def _relaxed(problem: Problem) -> Problem:
    limits = [Limits(own.bandwidth_mhz, len(problem.reach)) for own in problem.limits]
    return Problem(problem.reach, limits, math.inf, problem.sinr_min_db)


def _root(problem: Problem, scs: Sequence[Reach]) -> _Node:
    return _Node(
        [sorted(reach, key=lambda link: (-link.rate_mbps, link.bandwidth_mhz)) for reach in scs],
        {link.nfp: problem.limits[link.nfp].bandwidth_mhz * SLACK for own in scs for link in own},
    )


def _u1(node: _Node, grid: Grid) -> _U1:
    units_of = grid.units
    units, whole = node.units, True
    lists: dict[int, list[tuple[Reach, Item]]] = defaultdict(list)
    kept, moved = [], []
    for reach in node.scs:
        best = reach[0]
        second = units_of[reach[1].rate_mbps] if len(reach) > 1 else 0
        units += second
        if penalty := units_of[best.rate_mbps] - second:
            lists[best.nfp].append((reach, (best.bandwidth_mhz, penalty)))
        else:
            moved.append(reach)
    # To move the least penalty off an NFP is to keep the most on it.
    for nfp, asking in lists.items():
        items, room_mhz = tuple(item for _, item in asking), node.room_mhz[nfp]
        try:
            front = packings(items, room_mhz)
            _, loss, held = front[-1]
        except TooManyPackings:
            loss, held, whole = -fractional_worth(items, room_mhz), 0, False
        units -= loss
        for index, (reach, _) in enumerate(asking):
            if held >> index & 1:
                kept.append(reach[0])
            else:
                moved.append(reach)
    return _U1(units, kept, moved, whole)


def _branch_and_bound(root: _Node, grid: Grid, deadline: float) -> tuple[int, int, bool]:
    best, cells = 0, 0
    stack = [(root, math.inf)]
    while stack:
        node, above = stack.pop()
        if above <= best:
            continue
        u1 = _u1(node, grid)
        if u1.units <= best:
            continue
        room = dict(node.room_mhz)
        for link in u1.kept:
            room[link.nfp] -= link.bandwidth_mhz
        links = list(u1.kept)
        for reach in sorted(u1.moved, key=lambda own: -own[0].ratio):
            for link in reach:
                if link.bandwidth_mhz <= room[link.nfp]:
                    room[link.nfp] -= link.bandwidth_mhz
                    links.append(link)
                    break
        if (units := node.units + grid.total(links)) > best:
            best, cells = units, node.cells + len(links)
        if u1.units <= best:
            continue
        if time.monotonic() > deadline:
            return int(max([u1.units, *(bound for _, bound in stack)])), cells, False
        reach = max(u1.moved, key=lambda own: (len(own) > 1, own[0].bandwidth_mhz))
        link = reach[0]
        others = [own for own in node.scs if own is not reach]
        stack.append((node._replace(scs=[*others, reach[1:]] if reach[1:] else others), u1.units))
        room = {**node.room_mhz, link.nfp: node.room_mhz[link.nfp] - link.bandwidth_mhz}
        fitting = ([o for o in own if o.bandwidth_mhz <= room[o.nfp]] for own in others)
        scs = [own for own in fitting if own]
        stack.append((_Node(scs, room, node.units + grid.total([link]), node.cells + 1), u1.units))
    return best, cells, True
