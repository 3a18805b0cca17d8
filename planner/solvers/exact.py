"""`exact`: the optimum of problem (5), or under a time limit the best answer and a bound.

The ways to a proof are tried from the cheapest on, and the first to meet a bound ends the solve:

1. A greedy association that can be cut to fill the backhaul exactly is optimal.
2. So is the optimum without the backhaul, if it fits or can be cut likewise. Without the
   backhaul the problem splits into small groups of NFPs, which are solved one by one.
3. `priced`, whose prices bound the optimum.
4. The whole integer program.

The clock may end this sequence but never changes it, so a proved answer is always the same one.
"""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from fronthaul import steps
from fronthaul.algorithms import ALGORITHMS, run_offline
from fronthaul.problem import SLACK, Decision, Link, Objective, Problem, sum_rate_mbps
from planner.solvers import clock
from planner.solvers.grid import Grid, grid_of
from planner.solvers.groups import Reach, fitting_reach, settle_uncontested, split
from planner.solvers.standing import Standing
from planner.solvers.tables import solve_group
from planner.solvers.trim import trim

_MAX_PRICED_LINKS = 3000  # `priced` cannot be stopped: with more it would overrun a short limit


def solve_exact(problem: Problem, objective: Objective, time_limit_s: float) -> Decision:
    """The best association found in the time, with a bound, and whether it is proved optimal."""
    deadline = clock.now_s() + time_limit_s
    scs = fitting_reach(problem)
    links = [link for reach in scs for link in reach]
    grid = grid_of(links)
    known = _unsolved(scs, grid, objective).bounded(units=grid.ceiling(problem.backhaul_mbps))

    unlimited = Problem(_by_sc(problem, scs), problem.limits, math.inf, problem.sinr_min_db)
    greedy = steps.fill(unlimited)
    known = known.offered(_within_backhaul(problem, grid, greedy))

    if not known.proved() and _fits_backhaul(problem, greedy):
        relaxed = _solve_without_backhaul(unlimited, scs, known, greedy, deadline)
        # For `cells`, its bound on the rate goes with a count that the backhaul may forbid.
        binds = objective == "rate" or _fits_backhaul(problem, relaxed.links)
        known = known.offered(_within_backhaul(problem, grid, relaxed.links)).bounded(
            units=relaxed.most_units if binds else None, cells=relaxed.most_cells
        )
        if not relaxed.proved():
            return replace(_with_heuristics(problem, known).decision(), optimal=False)

    if not known.proved():
        known = _with_heuristics(problem, known)
    if not known.proved():
        known = _with_mip(problem, links, known, deadline)
    return known.decision()


def solve_apart(
    problem: Problem, group: Sequence[Reach], known: Standing, deadline: float
) -> Standing:
    """Improve on what is known of one group of NFPs, in a problem with no backhaul limit."""
    if not known.proved():
        known = _with_tables(problem, group, known, deadline)
    if not known.proved():
        known = _with_mip(problem, [link for reach in group for link in reach], known, deadline)
    return known


def _solve_without_backhaul(
    problem: Problem, scs: Sequence[Reach], whole: Standing, start: Sequence[Link], deadline: float
) -> Standing:
    grid, objective = whole.grid, whole.objective
    links, contested = settle_uncontested(problem, scs)
    units, cells = grid.total(links), len(links)
    held = {link.sc: link for link in start}
    for group in split(contested):
        own = [held[reach[0].sc] for reach in group if reach[0].sc in held]
        known = solve_apart(problem, group, _unsolved(group, grid, objective, own), deadline)
        links += known.links
        units, cells = units + known.most_units, cells + known.most_cells
    return Standing(grid, objective, links, units, cells)


def _unsolved(
    scs: Sequence[Reach], grid: Grid, objective: Objective, links: Sequence[Link] = ()
) -> Standing:
    """No association beats every SC on its best link."""
    units = sum(grid.units[max([link.rate_mbps for link in reach])] for reach in scs)
    return Standing(grid, objective, links, units, len(scs))


def _with_tables(
    problem: Problem, group: Sequence[Reach], known: Standing, deadline: float
) -> Standing:
    if clock.now_s() > deadline:
        return known
    grid, worth = known.grid, known.grid.units
    if known.objective == "cells":  # one more SC outweighs all rates together
        rates = {link.rate_mbps for reach in group for link in reach}
        worth = {rate: known.most_units + 1 + grid.units[rate] for rate in rates}
    if (links := solve_group(problem, group, worth)) is None:
        return known
    cells = len(links) if known.objective == "cells" else known.most_cells
    return Standing(grid, known.objective, links, grid.total(links), cells)


def _with_heuristics(problem: Problem, known: Standing) -> Standing:
    known = known.offered(steps.fill(problem))
    small = sum(map(len, problem.reach)) <= _MAX_PRICED_LINKS
    decision = run_offline(ALGORITHMS["priced" if small else "mdm2s"], problem, known.objective)
    units = None if decision.bound_mbps is None else known.grid.ceiling(decision.bound_mbps)
    return known.offered(decision.links).bounded(units=units, cells=decision.bound_cells)


def _with_mip(problem: Problem, links: list[Link], known: Standing, deadline: float) -> Standing:
    if clock.now_s() > deadline:
        return known
    with clock.paused():
        from planner.solvers.mip import improve

    return improve(problem, links, known, deadline)


def _by_sc(problem: Problem, scs: Sequence[Reach]) -> list[Reach]:
    reach: list[Reach] = [()] * len(problem.reach)
    for own in scs:
        reach[own[0].sc] = own
    return reach


def _fits_backhaul(problem: Problem, links: Sequence[Link]) -> bool:
    return sum_rate_mbps(links) <= problem.backhaul_mbps * SLACK


def _within_backhaul(problem: Problem, grid: Grid, links: Sequence[Link]) -> Sequence[Link]:
    if _fits_backhaul(problem, links):
        return links
    return trim(links, grid, grid.within(problem.backhaul_mbps))
