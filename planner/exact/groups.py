"""Without the backhaul, the problem falls into groups of NFPs that share no SC."""

from collections import defaultdict
from collections.abc import Sequence

from fronthaul.model.components import component_labels
from fronthaul.model.problem import SLACK, Link, Problem

Reach = Sequence[Link]


def fitting_reach(problem: Problem) -> list[Reach]:
    """For each SC that has any, the links that break no limit on their own."""
    room_mhz = [
        limits.bandwidth_mhz * SLACK if limits.max_links else -1 for limits in problem.limits
    ]
    room_mbps = problem.backhaul_mbps * SLACK
    fitting = (
        [
            link
            for link in reach
            if link.bandwidth_mhz <= room_mhz[link.nfp] and link.rate_mbps <= room_mbps
        ]
        for reach in problem.reach
    )
    return [reach for reach in fitting if reach]


def settle_uncontested(problem: Problem, scs: Sequence[Reach]) -> tuple[list[Link], list[Reach]]:
    """Links that some optimum without the backhaul holds, and the SCs that are still open.

    An NFP with room for all who reach it takes those that have no higher value elsewhere. That
    relieves its neighbours, which may then have room for all too.
    """
    unsettled = {reach[0].sc: reach for reach in scs}
    by_nfp: dict[int, dict[int, Link]] = defaultdict(dict)
    for reach in scs:
        for link in reach:
            by_nfp[link.nfp][link.sc] = link
    settled: list[Link] = []
    waiting, has_room = list(by_nfp), set()
    while waiting:
        nfp = waiting.pop()
        links, limits = by_nfp[nfp].values(), problem.limits[nfp]
        if (
            nfp in has_room
            or len(links) > limits.max_links
            or sum(link.bandwidth_mhz for link in links) > limits.bandwidth_mhz * SLACK
        ):
            continue
        has_room.add(nfp)
        for link in links:
            others = [other for other in unsettled[link.sc] if other is not link]
            if all(other.value <= link.value for other in others):
                settled.append(link)
                del unsettled[link.sc]
                for other in others:
                    del by_nfp[other.nfp][link.sc]
                    waiting.append(other.nfp)
    return settled, list(unsettled.values())


def split(scs: Sequence[Reach]) -> list[list[Reach]]:
    """The SCs in groups that share no NFP, smallest first."""
    labels = component_labels(scs)
    groups = defaultdict(list)
    for reach in scs:
        groups[labels[reach[0].nfp]].append(reach)
    return sorted(groups.values(), key=len)
