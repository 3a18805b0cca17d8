"""The integer program, for what the quicker ways of `exact` leave open."""

import math
import time
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.optimize import Bounds, LinearConstraint, milp

from fronthaul.channel import Floats
from fronthaul.problem import Ledger, Link, Problem
from planner.solvers.highs import Rows, call_highs, presolves, rows_of
from planner.solvers.standing import Standing

_MAX_WORTH = 1e6  # of one link. HiGHS's absolute gap of 1e-6 is then 1e-12 of it


def improve(problem: Problem, links: Sequence[Link], known: Standing, deadline: float) -> Standing:
    """A better association among `links`, a lower bound, or both."""
    grid = known.grid
    if grid.whole and math.isfinite(problem.backhaul_mbps):
        problem = replace(problem, backhaul_mbps=grid.mbps(grid.within(problem.backhaul_mbps)))
    rows = rows_of(problem, links)
    if known.objective == "cells":
        ones = np.ones(len(links))
        if len(known.links) < known.most_cells:
            found, most = _maximise(problem, links, ones, rows, deadline)
            known = known.offered(found).bounded(cells=most)
        if len(known.links) < known.most_cells:
            return known
        rows = rows.plus(-ones, -known.most_cells)
    if known.proved():
        return known
    units = np.array([grid.units[link.rate_mbps] for link in links], dtype=float)
    found, most = _maximise(problem, links, units, rows, deadline)
    return known.offered(found).bounded(units=most)


def _maximise(
    problem: Problem, links: Sequence[Link], worth: Floats, rows: Rows, deadline: float
) -> tuple[list[Link], int | None]:
    """The best links found, and a bound on their worth if the solver proved one."""
    found: list[Link] = []
    most = None
    while answer := _ask_highs(worth, rows, deadline):
        chosen, most = answer
        found, too_many = _in_real_units(problem, links, chosen)
        if not too_many:
            break
        # HiGHS lets a row be a millionth over. Forbid this very set of links, and ask again.
        cut = np.zeros(len(links))
        cut[too_many] = 1
        rows = rows.plus(cut, len(too_many) - 1)
    return found, most


def _ask_highs(worth: Floats, rows: Rows, deadline: float) -> tuple[list[int], int | None] | None:
    """The chosen columns and a bound, or None if it has nothing by the deadline."""
    if (left_s := deadline - time.monotonic()) <= 0:
        return None
    scale = max(1.0, float(worth.max()) / _MAX_WORTH)
    try:
        answer = call_highs(
            lambda: milp(
                -worth / scale,
                integrality=np.ones(len(worth), dtype=int),
                bounds=Bounds(0, 1),
                constraints=LinearConstraint(rows.matrix, ub=rows.limits),
                options={"time_limit": left_s, "mip_rel_gap": 0, "presolve": presolves(rows)},
            ),
            deadline,
        )
    except TimeoutError:
        return None
    if answer.x is None:
        return None
    chosen: list[int] = np.flatnonzero(answer.x > 0.5).tolist()
    if answer.mip_dual_bound is None or not math.isfinite(answer.mip_dual_bound):
        return chosen, None
    # The margins outweigh the solver's own tolerances, so that rounding down is safe.
    return chosen, math.floor((1e-4 - answer.mip_dual_bound) * (1 + 1e-12) * scale)


def _in_real_units(
    problem: Problem, links: Sequence[Link], chosen: list[int]
) -> tuple[list[Link], list[int]]:
    """The chosen links that truly fit, and columns that break a limit together, if any do."""
    ledger = Ledger(problem)
    too_many: list[int] = []
    for column in chosen:
        link = links[column]
        if ledger.fits(link):
            ledger.take(link)
        elif link.rate_mbps > ledger.mbps_left:
            too_many = chosen
        else:
            too_many = [other for other in chosen if links[other].nfp == link.nfp]
    return ledger.links(), too_many
