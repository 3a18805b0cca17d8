"""How many NFPs a set of SCs needs: the paper's formula for N_D, behind `--nfp auto`."""

import math
from collections.abc import Callable
from statistics import fmean

from fronthaul.algorithms.steps import best_ratio
from fronthaul.errors import InputError
from fronthaul.model.scenario import Scenario
from fronthaul.radio.links import build_problem

_MAX_TRIES = 6


def size_fleet(place: Callable[[int], Scenario], sc_count: int, max_links: int) -> Scenario:
    """Place more NFPs while the formula asks for more.

    The formula needs each SC's bandwidth, which depends on where the NFPs are. So it starts from
    what the links alone demand.
    """
    if max_links < 1:
        raise InputError("--nfp auto needs --max-links of at least 1")
    scenario = place(math.ceil(sc_count / max_links))
    for _ in range(_MAX_TRIES):
        needed = nfps_needed(scenario)
        if needed <= len(scenario.nfps):
            break
        scenario = place(needed)
    return scenario


def nfps_needed(scenario: Scenario) -> int:
    """N_D = ceil(N_SC / min(N_l, floor(B / b_avg))), with b_avg over each SC's best link."""
    nfp = scenario.nfps[0]
    best = [best_ratio(reach).bandwidth_mhz for reach in build_problem(scenario).reach if reach]
    by_bandwidth = nfp.bandwidth_mhz / fmean(best) if best else math.inf
    return math.ceil(len(scenario.scs) / max(1, math.floor(min(nfp.max_links, by_bandwidth))))
