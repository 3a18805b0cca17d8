import re

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from fronthaul.errors import InputError
from fronthaul.inputs.placement.evaluation import Evaluation
from fronthaul.inputs.placement.fleet_size import nfps_needed
from fronthaul.inputs.placement.matern import generate_scenario, matern_type_1
from fronthaul.model.scenario import RATES_MBPS, MeasuredLink, Nfp, Sc, Scenario


def positions(nodes):
    return np.array([(node.x_m, node.y_m) for node in nodes])


def test_type_1_thinning_keeps_21_7_points_at_the_papers_density():
    rng = np.random.default_rng(0)
    kept = [len(matern_type_1(5e-6, 300, 4000, rng)) for _ in range(2000)]
    assert np.mean(kept) == pytest.approx(21.7, abs=0.3)


def test_the_papers_counts_always_use_its_square_and_keep_their_distances():
    for seed in range(100):
        scenario = generate_scenario(30, 3, seed=seed)
        assert (len(scenario.scs), len(scenario.nfps), scenario.backhaul_mbps) == (30, 3, 2300)
        assert positions(scenario.scs + scenario.nfps).max() <= 4000
        assert pdist(positions(scenario.scs)).min() >= 300
        assert pdist(positions(scenario.nfps)).min() >= 1050.07
        assert {sc.rate_mbps for sc in scenario.scs} <= set(RATES_MBPS)


def test_a_seed_gives_one_scenario():
    assert generate_scenario(seed=5) == generate_scenario(seed=5) != generate_scenario(seed=6)


@pytest.mark.parametrize(("scs", "nfps"), [(1, 1), (45, 1), (5, 20), (1000, 100)])
def test_the_square_grows_to_what_the_counts_need(scs, nfps):
    scenario = generate_scenario(scs, nfps)
    assert (len(scenario.scs), len(scenario.nfps)) == (scs, nfps)
    assert scenario.backhaul_mbps == pytest.approx(scs * 2300 / 30)
    assert min(pdist(positions(scenario.scs)), default=300) >= 300


def test_a_side_that_is_too_small_is_refused_with_one_that_would_do():
    with pytest.raises(InputError, match="side 4000 m") as refusal:
        generate_scenario(300, 30, side_m=4000)
    offered_m = float(re.search(r"a side of (\d+) m would do", str(refusal.value))[1])
    assert len(generate_scenario(300, 30, side_m=offered_m).scs) == 300


@pytest.mark.parametrize("side_m", [1e6, 1e300])
def test_a_vast_side_is_refused_as_too_large(side_m):
    with pytest.raises(InputError, match="too large"):
        generate_scenario(30, 3, side_m=side_m * 10)


@pytest.mark.parametrize(("bandwidth_mhz", "needed"), [(1000, 3), (100, 6), (10, 12)])
def test_the_formula_takes_the_tighter_of_links_and_bandwidth(bandwidth_mhz, needed):
    scs = tuple(Sc(id=f"{n}", rate_mbps=45) for n in range(12))
    scenario = Scenario(
        backhaul_mbps=1,
        nfps=(Nfp(id="p", bandwidth_mhz=bandwidth_mhz, max_links=5),),
        scs=scs,
        links=tuple(MeasuredLink(sc=sc.id, nfp="p", sinr_db=0) for sc in scs),
    )
    assert nfps_needed(Evaluation(scenario)) == needed


def test_auto_starts_from_the_links_and_adds_nfps_for_bandwidth():
    assert len(generate_scenario(30, "auto", bandwidth_mhz=5000, max_links=8).nfps) == 4
    tight = generate_scenario(30, "auto", bandwidth_mhz=200)
    assert len(tight.nfps) >= nfps_needed(Evaluation(tight)) > 3


def test_auto_needs_links():
    with pytest.raises(InputError, match="--max-links"):
        generate_scenario(30, "auto", max_links=0)
