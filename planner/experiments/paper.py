"""The published figures, to hold ours against.

From Shah, Khattab, Shakir, Khafagy and Hasna, "Small Cell Association with Networked Flying
Platforms: Novel Algorithms and Performance Bounds", arXiv:1802.01117.
"""

import csv
from functools import cache
from importlib.resources import files

from msgspec import Struct

from fronthaul.model.scenario import (
    BANDWIDTH_MHZ,
    MAX_LINKS,
    Nfp,
    Sc,
    Scenario,
    default_backhaul_mbps,
)

CITATION = "Shah et al., arXiv:1802.01117"

DEMAND_MBPS = 2662.2  # the mean of the paper's 100 scenarios

# Its run-time table, from the authors' own code and machine.
SECONDS = {"gap": 0.036, "exact": 45.145, "mdm2s-ratio": 0.000445, "cmdms": 0.000523}

# Optima are not unique, so only these methods' counts of SCs must match the paper's.
GREEDY_METHODS = ("mdm2s-ratio", "cmdms", "dm2s")

_MAP_RATE_MBPS = 90.0  # not published; with it, the greedy methods give the association drawn


class PaperPoint(Struct, frozen=True):
    """One method at one plotted point."""

    served_percent: float  # the sum rate as a share of demand, in which the luck of a draw cancels
    associated: float


@cache
def plotted_points() -> dict[tuple[str, str, float], PaperPoint]:
    """Figures 3 to 8, by experiment, our name of the method, and x."""
    metrics: dict[tuple[str, str, float], dict[str, float]] = {}
    for row in _rows("paper_curves.csv"):
        # The plotted M(DM)²S sheds by ratio, unlike the printed one.
        method = "mdm2s-ratio" if row["method"] == "mdm2s" else row["method"]
        key = (row["experiment"], method, float(row["x"]))
        metrics.setdefault(key, {})[row["metric"]] = float(row["y"])
    return {
        key: PaperPoint(100 * 1000 * y["sum_rate_gbps"] / DEMAND_MBPS, y["associated"])
        for key, y in metrics.items()
    }


def figure2_scenario() -> Scenario:
    """The paper's example map."""
    rows = _rows("paper_map.csv")

    def places(kind: str) -> list[tuple[str, float, float]]:
        own = [row for row in rows if row["kind"] == kind]
        return [
            (f"{kind}-{n}", float(row["x_m"]), float(row["y_m"])) for n, row in enumerate(own, 1)
        ]

    scs = tuple(Sc(id=name, x_m=x, y_m=y, rate_mbps=_MAP_RATE_MBPS) for name, x, y in places("sc"))
    nfps = tuple(
        Nfp(id=name, x_m=x, y_m=y, bandwidth_mhz=BANDWIDTH_MHZ, max_links=MAX_LINKS)
        for name, x, y in places("nfp")
    )
    return Scenario(backhaul_mbps=default_backhaul_mbps(len(scs)), nfps=nfps, scs=scs)


def _rows(name: str) -> list[dict[str, str]]:
    lines = files("planner.experiments").joinpath(name).read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
