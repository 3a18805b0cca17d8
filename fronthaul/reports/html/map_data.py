"""What the map's script is given, in columns, so that 100,000 SCs still make a page that opens."""

import math
from collections.abc import Sequence

from fronthaul.algorithms.steps import best_ratio
from fronthaul.command import printable
from fronthaul.model.problem import Link
from fronthaul.model.scenario import Nfp, Sc
from fronthaul.reports.breakdown import Breakdown, explanations
from fronthaul.reports.places import lon_lat
from fronthaul.reports.run import Run

Point = tuple[float, float]

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def map_data(run: Run, outcomes: Sequence[Breakdown]) -> dict[str, object]:
    """Lost nodes follow the live ones.

    For each SC a method has the number of a link, or else -1 - n for the nth reason. Methods
    choose many of the same links, so they share one table of them.
    """
    scs, nfps = run.all_scs(), run.all_nfps()
    nodes: list[Sc | Nfp] = [*scs, *nfps]
    points = [(n.x_m, n.y_m) for n in nodes if n.x_m is not None and n.y_m is not None]
    to_scale = len(points) == len(nodes)
    if not to_scale:
        points = _schematic(run, len(scs), len(nfps))
    degrees = lon_lat(run.scenario.origin, nodes)
    words = explanations(run)
    code = {reason: -1 - index for index, reason in enumerate(words)}
    links: dict[Link, int] = {}
    methods = [
        {
            "name": outcome.name,
            "choice": [
                links.setdefault(outcome.links[sc], len(links))
                if sc in outcome.links
                else code[outcome.reasons.get(sc, "lost")]
                for sc in range(len(scs))
            ],
        }
        for outcome in outcomes
    ]
    return {
        "to_scale": to_scale,
        "x": [round(x, 1) for x, _ in points],
        "y": [round(y, 1) for _, y in points],
        "id": [printable(node.id) for node in nodes],
        "lon_lat": [at and [round(at[0], 5), round(at[1], 5)] for at in degrees],
        "scs": {
            "name": [printable(sc.name or "") for sc in scs],
            "demand_mbps": [sc.rate_mbps for sc in scs],
        },
        "nfps": {
            "alive": len(run.scenario.nfps),
            "height_m": [nfp.height_m for nfp in nfps],
            "bandwidth_mhz": [nfp.bandwidth_mhz for nfp in nfps],
            "max_links": [nfp.max_links for nfp in nfps],
        },
        "links": {
            "nfp": [link.nfp for link in links],
            "sinr_db": [link.sinr_db and round(link.sinr_db, 1) for link in links],
            "bandwidth_mhz": [float(f"{link.bandwidth_mhz:.6g}") for link in links],
            "rate_mbps": [link.rate_mbps for link in links],
        },
        "reasons": list(words.items()),
        "methods": methods,
    }


def _schematic(run: Run, sc_count: int, nfp_count: int) -> list[Point]:
    """Without positions: NFPs on a grid, each ringed by the SCs whose best link it has.

    The SCs that have no link gather in one more cell of the grid.
    """
    reach = run.problem.reach
    homes = [
        best_ratio(reach[sc]).nfp if sc < len(reach) and reach[sc] else nfp_count
        for sc in range(sc_count)
    ]
    cells = nfp_count + (nfp_count in homes)
    columns = max(1, math.ceil(math.sqrt(cells)))
    centres = [(1000.0 * (n % columns), -1000.0 * (n // columns)) for n in range(nfp_count + 1)]
    sizes = [0] * len(centres)
    ranks = []
    for home in homes:
        ranks.append(sizes[home])
        sizes[home] += 1
    points = []
    for home, rank in zip(homes, ranks, strict=True):
        radius = 200 + 220 * math.sqrt((rank + 0.5) / sizes[home])
        (x, y), angle = centres[home], rank * _GOLDEN_ANGLE
        points.append((x + radius * math.cos(angle), y + radius * math.sin(angle)))
    return points + centres[:nfp_count]
