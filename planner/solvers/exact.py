"""`exact`: the optimum of problem (5), or under a time limit the best answer and a bound."""

import time

from fronthaul import steps
from fronthaul.problem import Decision, Objective, Problem, sum_rate_mbps
from planner.solvers.grid import grid_of
from planner.solvers.groups import fitting_reach
from planner.solvers.progress import Progress


def solve_exact(problem: Problem, objective: Objective, time_limit_s: float) -> Decision:
    """The best association. One that is proved optimal is the same at every call."""
    from planner.solvers.mip import improve

    deadline = time.monotonic() + time_limit_s
    scs = fitting_reach(problem)
    links = [link for reach in scs for link in reach]
    grid = grid_of(links)
    most = sum(max(grid.units[link.rate_mbps] for link in reach) for reach in scs)
    known = Progress(steps.fill(problem), most, len(scs))
    if not known.proved(grid, objective):
        known = improve(problem, links, grid, objective, known, deadline)
    optimal = known.proved(grid, objective)
    if objective == "cells":
        return Decision(known.links, None, known.most_cells, optimal)
    bound = max(grid.mbps(known.most_units), sum_rate_mbps(known.links))
    return Decision(known.links, bound, None, optimal)
