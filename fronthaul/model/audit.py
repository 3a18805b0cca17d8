"""The audit: any association against all six constraints, in real units.

It shares no bookkeeping with the algorithms that it checks.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal

from msgspec import Struct

from fronthaul.model.association import Assignment
from fronthaul.model.problem import Link, Problem, sum_rate_mbps
from fronthaul.model.scenario import Scenario

Constraint = Literal["backhaul", "bandwidth", "sinr", "links", "one-nfp", "whole-link"]

# Wider than the algorithms' own slack, since they add the same numbers in another order.
_SLACK = 1 + 1e-10


class Violation(Struct, frozen=True):
    """A broken constraint, and how it is broken."""

    constraint: Constraint
    detail: str


class Load(Struct, frozen=True):
    """What one NFP carries."""

    links: int
    bandwidth_mhz: float
    rate_mbps: float


def within(load: float, limit: float) -> bool:
    return load <= limit * _SLACK


def nfp_loads(problem: Problem, links: Iterable[Link]) -> list[Load]:
    """The load of each NFP."""
    held: list[list[Link]] = [[] for _ in problem.limits]
    for link in links:
        held[link.nfp].append(link)
    return [
        Load(len(own), math.fsum(link.bandwidth_mhz for link in own), sum_rate_mbps(own))
        for own in held
    ]


def audit_links(
    problem: Problem, links: Sequence[Link], scenario: Scenario | None = None
) -> list[Violation]:
    """Constraints (5b) to (5g). With a scenario, the details name nodes by their ids."""

    def sc(index: int) -> str:
        return repr(scenario.scs[index].id) if scenario else f"SC {index}"

    def nfp(index: int) -> str:
        return repr(scenario.nfps[index].id) if scenario else f"NFP {index}"

    found = []
    if not within(rate := sum_rate_mbps(links), problem.backhaul_mbps):
        found.append(Violation("backhaul", f"{rate:g} Mbps of {problem.backhaul_mbps:g}"))
    for index, load in enumerate(nfp_loads(problem, links)):
        limits = problem.limits[index]
        if not within(load.bandwidth_mhz, limits.bandwidth_mhz):
            detail = f"{nfp(index)} uses {load.bandwidth_mhz:g} MHz of {limits.bandwidth_mhz:g}"
            found.append(Violation("bandwidth", detail))
        if load.links > limits.max_links:
            detail = f"{nfp(index)} has {load.links} links of {limits.max_links}"
            found.append(Violation("links", detail))
    for link in links:
        if link.sinr_db is not None and link.sinr_db < problem.sinr_min_db:
            detail = f"{sc(link.sc)} to {nfp(link.nfp)} has {link.sinr_db:g} dB"
            found.append(Violation("sinr", detail))
        elif link not in problem.reach[link.sc]:
            detail = f"{sc(link.sc)} to {nfp(link.nfp)} is not one of its links, taken whole"
            found.append(Violation("whole-link", detail))
    for index, times in Counter(link.sc for link in links).items():
        if times > 1:
            found.append(Violation("one-nfp", f"{sc(index)} has {times} links"))
    return found


def resolve_links(
    scenario: Scenario, problem: Problem, association: Assignment
) -> tuple[list[Link], list[Violation]]:
    """The links that an association by ids names, and a violation for each that is unusable."""
    sc_index = {sc.id: index for index, sc in enumerate(scenario.scs)}
    nfp_index = {nfp.id: index for index, nfp in enumerate(scenario.nfps)}
    links, found = [], []
    for sc, nfp in association.items():
        if sc not in sc_index:
            found.append(Violation("whole-link", f"there is no SC {sc!r}"))
        elif nfp is None:
            continue
        elif not isinstance(nfp, str) or nfp not in nfp_index:
            found.append(Violation("whole-link", f"{sc!r} is given {nfp!r}, which is no NFP's id"))
        elif usable := [link for link in problem.reach[sc_index[sc]] if link.nfp == nfp_index[nfp]]:
            links += usable
        else:
            found.append(Violation("sinr", f"{sc!r} has no usable link to {nfp!r}"))
    return links, found


def audit_association(
    scenario: Scenario, problem: Problem, association: Assignment
) -> list[Violation]:
    """Audit a mapping from SC ids to NFP ids. An SC that is left out is unserved."""
    links, found = resolve_links(scenario, problem, association)
    return found + audit_links(problem, links, scenario)
