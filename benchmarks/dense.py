"""Scenarios in which each SC has several usable links, for the benchmarks of the solvers."""

import random

from fronthaul.model.scenario import MeasuredLink, Nfp, Sc, Scenario

LINKS_PER_SC = 4
RATES_MBPS = (30.0, 60.0, 90.0, 120.0, 150.0)


def dense_table(scs: int, nfps: int, seed: int) -> Scenario:
    """Measured links to four NFPs an SC, at -4 to 20 dB. The backhaul can carry all demand."""
    rng = random.Random(seed)
    cells = tuple(Sc(id=f"sc-{n}", rate_mbps=rng.choice(RATES_MBPS)) for n in range(scs))
    drones = tuple(
        Nfp(id=f"nfp-{n}", bandwidth_mhz=rng.uniform(100, 300), max_links=rng.randint(6, 13))
        for n in range(nfps)
    )
    links = tuple(
        MeasuredLink(sc=sc.id, nfp=nfp.id, sinr_db=rng.uniform(-4, 20))
        for sc in cells
        for nfp in rng.sample(drones, LINKS_PER_SC)
    )
    return Scenario(backhaul_mbps=scs * max(RATES_MBPS), nfps=drones, scs=cells, links=links)
