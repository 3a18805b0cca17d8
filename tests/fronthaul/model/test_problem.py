import msgspec

from fronthaul.model.problem import Limits, Link, Problem, with_handover_cost

PROBLEM = Problem(
    [(Link(0, 0, 30.0, 10.0, 3.0), Link(0, 1, 30.0, 15.0, 2.0, None, 60.0)), ()],
    [Limits(100.0, 5)] * 2,
    500.0,
    -5.0,
)


def test_a_link_is_worth_its_rate_unless_told():
    assert Link(0, 0, 30.0, 10.0, 3.0).value == 30
    assert Link(0, 0, 30.0, 10.0, 3.0, value=0.0).value == 0
    assert msgspec.json.decode("[0, 0, 30, 10, 3]", type=Link).value == 30


def test_the_handover_cost_goes_to_held_links_that_are_still_usable():
    problem = with_handover_cost(PROBLEM, {0: 1, 1: 0}, 15.0)
    assert [link.value for link in problem.links()] == [30, 75]
    assert problem.link(0, 1).rate_mbps == 30
    assert PROBLEM.link(0, 1).value == 60
