"""The guarantees, on the seeded simulated network."""

import pytest

from fronthaul.algorithms.registry import ALGORITHMS
from fronthaul.inputs.placement.matern import generate_scenario
from nodes.member import Member
from nodes.mother.grants import Grants
from tests.simulation.guarantees import Broken, NeverOverALimit, offline_answer
from tests.simulation.schedule import run_schedule
from tests.simulation.world import Weather, World


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_with_shuffled_starts_and_delivery_the_fleet_equals_offline(first):
    for seed in range(first, first + 100):
        scenario = generate_scenario(seed=seed, backhaul_mbps=[900, 2300][seed % 2])
        algorithm = "mdm2s" if seed % 3 else list(ALGORITHMS)[seed // 3 % len(ALGORITHMS)]
        world = World(scenario, seed, algorithm, check=NeverOverALimit())
        world.weather = Weather(delay_s=0.02)
        world.start_all(within_s=0.2)
        world.run(0.2)
        assert world.run(10, until=world.is_settled), f"seed {seed}"
        assert world.held() == offline_answer(world), f"seed {seed}"


@pytest.mark.parametrize("algorithm", [None, "priced"])
@pytest.mark.parametrize("first", range(0, 500, 125))
def test_no_fault_schedule_breaks_a_guarantee(first, algorithm):
    for seed in range(first, first + 125):
        assert run_schedule(seed, algorithm).is_settled()


def test_a_seed_replays_its_schedule():
    first, second = run_schedule(7), run_schedule(7)
    assert (first.now_s, first.random.random()) == (second.now_s, second.random.random())


def all_at_once(self, rates_mbps):
    return [wave for wave in split(self, rates_mbps) if wave]


def newcomers_too(self, rates_mbps):
    return [list(rates_mbps)] if rates_mbps else []


def split(grants, rates_mbps):
    fleet = [nfp for nfp in rates_mbps if nfp in grants.ceilings_mbps]
    return fleet, [nfp for nfp in rates_mbps if nfp not in fleet]


@pytest.mark.parametrize(
    ("owner", "name", "sabotage", "caught"),
    [
        (Grants, "waves", all_at_once, r"guarantee 2.*'backhaul'"),
        (Grants, "waves", newcomers_too, r"guarantee 2"),
        (Member, "is_stale", lambda self, message: False, r"guarantee [12]"),
    ],
    ids=["release before grant", "newcomers last", "stale messages"],
)
def test_the_checker_catches_a_broken_rule(monkeypatch, owner, name, sabotage, caught):
    monkeypatch.setattr(owner, name, sabotage)
    with pytest.raises(
        Broken, match=caught + r".*\nreplay: python -m tests.simulation --first \d+"
    ):
        for seed in range(500):
            run_schedule(seed)
