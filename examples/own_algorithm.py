"""An algorithm of your own, held against the paper's.

From the project's folder:

    python examples/own_algorithm.py
    skyhaul solve --method examples.own_algorithm:largest_first,mdm2s,exact
    skyhaul experiment links --method examples.own_algorithm:largest_first,mdm2s,exact
"""

from collections.abc import Sequence

import skyhaul


def largest_first(
    scenario: skyhaul.Scenario, links: Sequence[skyhaul.UsableLink]
) -> dict[str, str]:
    """Serve the largest demands first, each on the cheapest link that still has room."""
    mbps_left = scenario.backhaul_mbps
    mhz_left = {nfp.id: nfp.bandwidth_mhz for nfp in scenario.nfps}
    links_left = {nfp.id: nfp.max_links for nfp in scenario.nfps}
    association: dict[str, str] = {}
    for link in sorted(links, key=lambda link: (-link.rate_mbps, link.bandwidth_mhz)):
        has_room = links_left[link.nfp] > 0 and link.bandwidth_mhz <= mhz_left[link.nfp]
        if link.sc not in association and has_room and link.rate_mbps <= mbps_left:
            association[link.sc] = link.nfp
            mbps_left -= link.rate_mbps
            mhz_left[link.nfp] -= link.bandwidth_mhz
            links_left[link.nfp] -= 1
    return association


def main() -> None:
    scenario = skyhaul.generate_scenario(30, 3, max_links=6)
    results = {
        "largest_first": skyhaul.solve(scenario, largest_first),
        "mdm2s": skyhaul.solve(scenario, "mdm2s"),
        "exact": skyhaul.solve(scenario, "exact"),
    }
    for name, result in results.items():
        print(f"{name:14}{result.sum_rate_mbps:6.0f} Mbps, {result.associated} SCs")


if __name__ == "__main__":
    main()
