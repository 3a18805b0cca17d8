import pytest

from fronthaul.inputs.placement.matern import generate_scenario
from planner.experiments.design import Design, HeldLimits


def design(**settings):
    return Design(values={"links": (2, 4)}, time_limit_s=1, **settings)


def limits(own, experiment, x, scs=30):
    scenario = own.at_point(generate_scenario(scs, 3), experiment, x)
    nfp = scenario.nfps[-1]
    return scenario.backhaul_mbps, nfp.bandwidth_mhz, nfp.max_links


def test_each_experiment_sets_the_papers_limits():
    assert limits(design(), "backhaul", 0.5) == (generate_scenario().demand_mbps / 2, 5000, 30)
    assert limits(design(), "bandwidth", 0.24) == (5000, 240, 30)
    assert limits(design(), "links", 4) == (5000, 5000, 4)
    assert limits(design(), "runtime", 30) == (2300, 600, 8)


def test_the_other_limits_grow_with_the_scenario():
    assert limits(design(), "bandwidth", 0.24, scs=60) == (10_000, 240, 60)
    assert limits(design(), "runtime", 60, scs=60) == (4600, 600, 8)


def test_the_users_limits_hold_except_where_they_are_swept():
    own = design(held=HeldLimits(0, 100, 7))
    assert limits(own, "links", 4) == (0, 100, 4)
    assert limits(own, "bandwidth", 0.24) == (0, 240, 7)


def test_more_scenarios_extend_a_run_and_another_seed_shares_none():
    assert design(scenarios=1000).seeds()[:100] == design().seeds()
    assert not set(design(seed=1).seeds()) & set(design(seed=2).seeds())


@pytest.mark.parametrize(
    ("settings", "is_papers"),
    [
        ({}, True),
        ({"nfps": 3, "seed": 9, "scenarios": 5, "held": HeldLimits(backhaul_mbps=5000)}, True),
        ({"held": HeldLimits(max_links=4)}, True),
        ({"scs": 29}, False),
        ({"nfps": 4}, False),
        ({"nfps": "auto"}, False),
        ({"held": HeldLimits(bandwidth_mhz=400)}, False),
    ],
)
def test_only_the_papers_set_up_is_compared_with_it(settings, is_papers):
    assert design(**settings).is_papers("links", 2) is is_papers
