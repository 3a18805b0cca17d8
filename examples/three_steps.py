"""An algorithm of your own in the paper's three steps, which serves the heaviest weights first.

Offline, and then with each step in its own process. From the project's folder:

    python examples/three_steps.py
    skyhaul solve --method examples.three_steps:by_value,mdm2s,exact
    skyhaul launch --algorithm examples.three_steps:by_value
"""

from collections.abc import Sequence

from msgspec.structs import replace

import skyhaul
from skyhaul import Nfp, Scenario, UsableLink


def cheapest(links: Sequence[UsableLink]) -> UsableLink:
    """Step 1, in each SC: ask for the link that takes the least bandwidth."""
    return min(links, key=lambda link: link.bandwidth_mhz)


def most_value_per_mhz(links: Sequence[UsableLink], nfp: Nfp) -> list[UsableLink]:
    """Step 2, in each NFP: take those that give the most for their bandwidth, while they fit."""
    taken: list[UsableLink] = []
    mhz_left = nfp.bandwidth_mhz
    for link in sorted(links, key=lambda link: -link.value / link.bandwidth_mhz):
        if len(taken) < nfp.max_links and link.bandwidth_mhz <= mhz_left:
            taken.append(link)
            mhz_left -= link.bandwidth_mhz
    return taken


def heaviest_first(
    scenario: Scenario, links: Sequence[UsableLink], admitted: Sequence[UsableLink]
) -> dict[str, str]:
    """Step 3, in the mother: share out the backhaul by weight, admitted links before the others."""
    association: dict[str, str] = {}
    mbps_left = scenario.backhaul_mbps
    mhz_left = {nfp.id: nfp.bandwidth_mhz for nfp in scenario.nfps}
    links_left = {nfp.id: nfp.max_links for nfp in scenario.nfps}
    preferred = set(admitted)
    weights = {sc.id: sc.weight for sc in scenario.scs}
    for link in sorted(links, key=lambda one: (-weights[one.sc], one not in preferred, -one.ratio)):
        has_room = links_left[link.nfp] > 0 and link.bandwidth_mhz <= mhz_left[link.nfp]
        if link.sc not in association and has_room and link.rate_mbps <= mbps_left:
            association[link.sc] = link.nfp
            mbps_left -= link.rate_mbps
            mhz_left[link.nfp] -= link.bandwidth_mhz
            links_left[link.nfp] -= 1
    return association


by_value = skyhaul.Algorithm(choose=cheapest, admit=most_value_per_mhz, decide=heaviest_first)


def main() -> None:
    scenario = skyhaul.generate_scenario(30, 3, backhaul_mbps=1000)
    # Every fifth SC is a hospital's.
    scs = (replace(sc, weight=10) if n % 5 == 0 else sc for n, sc in enumerate(scenario.scs))
    scenario = replace(scenario, scs=tuple(scs))
    results = {
        "by_value": skyhaul.solve(scenario, by_value),
        "mdm2s": skyhaul.solve(scenario, "mdm2s"),
        "exact": skyhaul.solve(scenario, "exact"),
    }
    for name, result in results.items():
        print(f"{name:10}{result.sum_rate_mbps:6.0f} Mbps, worth {result.value:.0f}")


if __name__ == "__main__":
    main()
