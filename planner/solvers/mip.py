"""The integer program, for what the quicker ways of `exact` leave open."""

import math
import time
from collections.abc import Sequence
from functools import partial

import numpy as np
from msgspec.structs import replace
from scipy.optimize import Bounds, LinearConstraint, milp

from fronthaul.channel import Floats
from fronthaul.problem import Ledger, Link, Objective, Problem
from planner.solvers.grid import Grid
from planner.solvers.highs import Rows, call_highs, rows_of
from planner.solvers.progress import Progress

_MAX_WORTH = 1e6  # of one link. HiGHS's absolute gap of 1e-6 is then 1e-12 of it


def improve(
    problem: Problem,
    links: Sequence[Link],
    grid: Grid,
    objective: Objective,
    known: Progress,
    deadline: float,
) -> Progress:
    """A better association among `links`, a lower bound, or both."""
    if grid.whole:
        problem = replace(problem, backhaul_mbps=grid.mbps(grid.within(problem.backhaul_mbps)))
    rows = rows_of(problem, links)
    if objective == "cells":
        ones = np.ones(len(links))
        if len(known.links) < known.most_cells:
            found, most = _maximise(problem, links, ones, rows, deadline)
            known = known.merged(grid, objective, found, most_cells=most)
        if len(known.links) < known.most_cells:
            return known
        rows = rows.plus(-ones, -known.most_cells)
    units = np.array([grid.units[link.rate_mbps] for link in links], dtype=float)
    found, most = _maximise(problem, links, units, rows, deadline)
    return known.merged(grid, objective, found, most_units=most)


def _maximise(
    problem: Problem, links: Sequence[Link], worth: Floats, rows: Rows, deadline: float
) -> tuple[list[Link], int | None]:
    """The best links found, and a bound on their worth if the solver proved one."""
    scale = max(1.0, float(worth.max()) / _MAX_WORTH)
    found: list[Link] = []
    most = None
    while (left_s := deadline - time.monotonic()) > 0:
        answer = call_highs(
            partial(
                milp,
                -worth / scale,
                integrality=np.ones(len(links), dtype=int),
                bounds=Bounds(0, 1),
                constraints=LinearConstraint(rows.matrix, ub=rows.limits),
                options={"time_limit": left_s, "mip_rel_gap": 0},
            )
        )
        if answer.x is None or answer.mip_dual_bound is None:
            break
        if math.isfinite(answer.mip_dual_bound):
            most = math.floor((1e-4 - answer.mip_dual_bound) * (1 + 1e-11) * scale)
        chosen = np.flatnonzero(answer.x > 0.5)
        ledger, cover = Ledger(problem), None
        for column in chosen:
            link = links[column]
            if ledger.fits(link):
                ledger.take(link)
            elif link.rate_mbps > ledger.mbps_left:
                cover = chosen
            else:
                cover = np.array([other for other in chosen if links[other].nfp == link.nfp])
        found = ledger.links()
        if cover is None:
            break
        # HiGHS lets a row be a millionth over. Forbid this very set of links, and ask again.
        rows = rows.plus(np.isin(np.arange(len(links)), cover).astype(float), len(cover) - 1)
    return found, most
