"""The four associations of the paper's Figure 2, as links to draw."""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy.optimize import Bounds, LinearConstraint, milp

from fronthaul.algorithms.registry import ALGORITHMS, run_offline
from fronthaul.model.problem import Decision, Link, Problem
from fronthaul.model.scenario import Scenario
from fronthaul.radio.links import build_problem
from planner.engines.highs import call_highs, rows_of
from planner.exact.solve import solve_exact
from planner.methods import run_method

_NOISE = 1e-6  # a smaller part of a link is the solver's rounding


class Panel(Struct, frozen=True):
    """One method's links, each with the part of it that is taken. `None` if it has no answer."""

    title: str
    parts: dict[Link, float] | None

    @property
    def rate_mbps(self) -> float:
        return math.fsum(link.rate_mbps * part for link, part in (self.parts or {}).items())


def solve_panels(scenario: Scenario, time_limit_s: float) -> list[Panel]:
    """A bound's result has no association, so the two relaxed problems are solved here."""
    problem = build_problem(scenario)
    relaxed = scenario.with_limits(backhaul_mbps=scenario.demand_mbps, max_links=len(scenario.scs))
    greedy = run_offline(ALGORITHMS["mdm2s"], problem)
    is_shared = set(greedy.links) == set(run_offline(ALGORITHMS["cmdms"], problem).links)
    return [
        _searched("GAP bound", solve_exact(build_problem(relaxed), "rate", time_limit_s)),
        Panel("LP bound", _lp_parts(scenario, problem, time_limit_s)),
        _searched("Exact (B&B)", solve_exact(problem, "rate", time_limit_s)),
        Panel("M(DM)²S and CMDMS" if is_shared else "M(DM)²S", dict.fromkeys(greedy.links, 1.0)),
    ]


def _searched(title: str, decision: Decision) -> Panel:
    title = title if decision.optimal else f"{title}, not proved"
    return Panel(title, dict.fromkeys(decision.links, 1.0))


def _lp_parts(
    scenario: Scenario, problem: Problem, time_limit_s: float
) -> dict[Link, float] | None:
    if run_method("lp", scenario, problem, time_limit_s=time_limit_s).status == "skipped":
        return None
    problem = replace(problem, reach=build_problem(scenario, floor_db=-math.inf).reach)
    links = problem.links()
    rates, sinr_db = np.array([(link.rate_mbps, link.sinr_db) for link in links]).T
    most = np.minimum(1, 10 ** ((sinr_db - problem.sinr_min_db) / 10))  # A <= SINR / SINR_min
    rows = rows_of(problem, links, most)
    limits = LinearConstraint(rows.matrix, ub=rows.limits)
    answer = call_highs(lambda: milp(-rates * most, constraints=limits, bounds=Bounds(0, 1)))
    if answer.x is None:
        return None
    parts = zip(links, (answer.x * most).tolist(), strict=True)
    return {link: part for link, part in parts if part > _NOISE}
