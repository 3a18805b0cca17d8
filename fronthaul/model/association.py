"""An association: the one record of who is linked to whom, from the decision to the report."""

import math
from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import force_setattr

from fronthaul.model.problem import SAME_AS_RATE, Decision, Link, Problem
from fronthaul.model.scenario import Scenario

# The bare form that users give and get: each SC's NFP, or None if it is unserved.
Assignment = Mapping[str, str | None]


class UsableLink(Struct, frozen=True):
    """A link that meets the SINR limit, between an SC and an NFP that are named by their ids."""

    sc: str
    nfp: str
    rate_mbps: float
    bandwidth_mhz: float
    ratio: float  # the paper's decision ratio r/b
    sinr_db: float | None  # None for a measured link that gives only its bandwidth
    value: float = SAME_AS_RATE  # its SC's weight times its rate, plus any handover cost

    def __post_init__(self) -> None:
        if self.value == SAME_AS_RATE:
            force_setattr(self, "value", self.rate_mbps)


class Association(Struct, frozen=True):
    """The links that were chosen, and what the algorithm proved about them."""

    links: dict[str, UsableLink]  # by the id of each served SC
    bound_mbps: float | None = None
    bound_cells: int | None = None
    optimal: bool = False
    bound_value: float | None = None

    @property
    def sum_rate_mbps(self) -> float:
        return math.fsum(link.rate_mbps for link in self.links.values())

    @property
    def value(self) -> float:
        return math.fsum(link.value for link in self.links.values())

    def assignment(self, scenario: Scenario) -> dict[str, str | None]:
        """The NFP of each of the scenario's SCs, in their order."""
        links = self.links
        return {sc.id: links[sc.id].nfp if sc.id in links else None for sc in scenario.scs}


def association_of(scenario: Scenario, decision: Decision) -> Association:
    """Name the nodes of an algorithm's decision, which knows them only by their places."""
    links = (named_link(scenario, link) for link in decision.links)
    return Association(
        {link.sc: link for link in links},
        decision.bound_mbps,
        decision.bound_cells,
        decision.optimal,
        decision.bound_value,
    )


def named_link(scenario: Scenario, link: Link) -> UsableLink:
    return UsableLink(
        scenario.scs[link.sc].id,
        scenario.nfps[link.nfp].id,
        link.rate_mbps,
        link.bandwidth_mhz,
        link.ratio,
        link.sinr_db,
        link.value,
    )


def usable_links(scenario: Scenario, problem: Problem) -> list[UsableLink]:
    """All usable links, in order of SC, then NFP."""
    return [named_link(scenario, link) for link in problem.links()]
