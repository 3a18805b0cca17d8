from fractions import Fraction

import pytest

from planner.exact.grid import grid_of
from tests.planner.cases import problem_of


def grid_for(*rates):
    return grid_of(problem_of([{0: (rate, 1)} for rate in rates], [1]).links())


@pytest.mark.parametrize(
    ("rates", "step"), [((60, 90, 150), 30), ((0.1, 0.25), Fraction(1, 20)), ((1e-7, 3), 1e-7)]
)
def test_the_step_is_the_common_divisor_of_the_rates_as_written(rates, step):
    grid = grid_for(*rates)
    assert grid.whole
    assert grid.step_mbps == Fraction(str(step))
    assert tuple(grid.mbps(grid.units[rate]) for rate in rates) == rates


def test_the_last_bit_of_a_weighted_rate_does_not_hide_the_divisor():
    assert 1.1 * 90 != 99
    assert grid_for(1.1 * 90, 33).step_mbps == 33


def test_a_bound_is_rounded_down_to_a_whole_step():
    grid = grid_for(60, 90)
    assert [grid.mbps(grid.ceiling(mbps)) for mbps in (2300, 2280, 29)] == [2280, 2280, 0]


def test_without_a_divisor_rates_and_bounds_are_rounded_up():
    rates = (1 / 3, 2**0.5, 1e-30)
    grid = grid_for(*rates)
    assert not grid.whole
    assert all(rate <= grid.mbps(grid.units[rate]) < rate + 1e-11 for rate in rates)
    assert grid.mbps(grid.ceiling(0.7)) >= 0.7
