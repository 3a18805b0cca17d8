"""Without the backhaul, the problem falls into connected components, which share no NFP."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from fronthaul.model.problem import Link


def component_labels(scs: Iterable[Sequence[Link]]) -> dict[int, int]:
    """For each NFP that these SCs reach, one NFP that stands for its whole component.

    scipy could do this, but takes far longer to import than most problems take to solve.
    """
    neighbours: dict[int, set[int]] = defaultdict(set)
    for reach in scs:
        for link in reach:
            neighbours[link.nfp].add(reach[0].nfp)
            neighbours[reach[0].nfp].add(link.nfp)
    labels: dict[int, int] = {}
    for first in neighbours:
        waiting = [first]
        while waiting:
            if (nfp := waiting.pop()) not in labels:
                labels[nfp] = first
                waiting += neighbours[nfp]
    return labels
