import math
import random

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import Bounds, LinearConstraint, milp

from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.radio.links import build_problem
from planner.bounds import gap
from planner.bounds.gap import gap_bound, u0_bound, u1_bound
from planner.exact import knapsack
from tests.planner.cases import hard_problem, problem_of, published_problem
from tests.strategies import scenarios

NO_LIMIT_S = 600.0

# All four ask NFP 0, which is 8 MHz over. Their penalties are 10, 25, 30 (no second NFP) and 20
# (its second link is too wide). The cheapest way to clear 8 MHz moves the first and the last.
WORKED = problem_of(
    [
        {0: (100, 5), 1: (90, 9)},
        {0: (80, 5), 1: (55, 5)},
        {0: (30, 4)},
        {0: (20, 4), 1: (19, 11)},
    ],
    [10, 9],
    backhaul_mbps=1,
    max_links=0,
)


def relaxed_optimum(problem):
    """The same relaxed problem as a plain MIP."""
    if not (links := problem.links()):
        return 0
    scs = len(problem.reach)
    matrix = np.zeros((scs + len(problem.limits), len(links)))
    for column, link in enumerate(links):
        matrix[link.sc, column], matrix[scs + link.nfp, column] = 1, link.bandwidth_mhz
    limits = [1] * scs + [own.bandwidth_mhz for own in problem.limits]
    return -milp(
        [-link.rate_mbps for link in links],
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, ub=limits),
        options={"mip_rel_gap": 0},
    ).fun


def by_branching_alone(problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gap, "_MAX_BRANCHES", math.inf)
        patch.delattr(gap, "solve_apart")
        return gap_bound(problem, NO_LIMIT_S).rate_mbps


def test_u0_and_u1_follow_the_papers_formulas_and_ignore_backhaul_and_links():
    assert u0_bound(WORKED).rate_mbps == 230
    assert u1_bound(WORKED).rate_mbps == 230 - (10 + 20)


@given(scenarios())
def test_branch_and_bound_equals_a_mip_of_the_relaxed_problem(scenario):
    problem = build_problem(scenario)
    assert by_branching_alone(problem) == pytest.approx(relaxed_optimum(problem))


def test_branch_and_bound_equals_the_mip_where_rates_differ_by_link():
    rng = random.Random(1)
    for _ in range(25):
        scs = [{n: (rng.randint(5, 25), rng.randint(3, 9)) for n in range(3)} for _ in range(9)]
        problem = problem_of(scs, [12, 15, 10])
        assert by_branching_alone(problem) == pytest.approx(relaxed_optimum(problem))


@pytest.mark.parametrize("bandwidth_mhz", [120.0, 240.0, 480.0, 720.0])
def test_gap_equals_the_mip_on_the_papers_bandwidth_sweep(bandwidth_mhz):
    for seed in range(8):
        problem = build_problem(generate_scenario(seed=seed, bandwidth_mhz=bandwidth_mhz))
        optimum = pytest.approx(relaxed_optimum(problem))
        assert gap_bound(problem, NO_LIMIT_S).rate_mbps == optimum
        assert bandwidth_mhz > 240 or by_branching_alone(problem) == optimum


def test_gap_finds_a_published_optimum(public_data):
    problem, optimum = published_problem(public_data, "gap1.txt", 2, 327)
    assert gap_bound(problem, NO_LIMIT_S).rate_mbps == optimum


def test_at_the_time_limit_gap_says_so_and_is_no_worse_than_u1():
    problem = hard_problem()
    bound = gap_bound(problem, 0.1)
    assert "time limit" in bound.reason
    assert 4000 < bound.rate_mbps <= u1_bound(problem).rate_mbps


def test_a_knapsack_that_is_too_large_leaves_true_bounds(monkeypatch):
    problem = build_problem(generate_scenario(bandwidth_mhz=240.0))
    u1, optimum = u1_bound(problem), gap_bound(problem, NO_LIMIT_S)
    monkeypatch.setattr(knapsack, "_MAX_STEPS", 3)
    looser = u1_bound(problem)
    assert u1.reason is None
    assert "knapsack" in looser.reason
    assert u1.rate_mbps <= looser.rate_mbps < u0_bound(problem).rate_mbps
    assert gap_bound(problem, NO_LIMIT_S).rate_mbps == optimum.rate_mbps
