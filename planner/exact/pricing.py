"""The pricing problem of branch and price: one NFP's knapsack, with gains that are not whole.

At good multipliers every link gains about the same per MHz, so Dantzig's bound prunes nothing.
A table over bandwidths that are rounded down bounds each branch of an exact search instead.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fronthaul.algorithms.priced.knapsack import Item, most_that_fit

_COLUMNS = 256  # of the table, for the whole bandwidth
_MAX_BRANCHES = 2000
_TIE = 1e-13  # a branch must promise this share more than the best so far


class Packings(NamedTuple):
    """Ever better packings, each as its items' numbers, and an upper bound on the best gain."""

    found: list[tuple[int, ...]]
    bound: float


def best_packings(items: Sequence[Item], room_mhz: float, max_links: int) -> Packings:
    """The last is optimal and meets the bound, unless the search had to be cut short."""
    items = sorted(
        (item for item in items if item[0] > 0 and item[1] <= room_mhz), key=lambda item: -item[1]
    )
    if not items or not max_links:
        return Packings([()], 0.0)
    # Where the link limit cannot bind, the table needs no axis for it.
    counted = int(max_links < most_that_fit([mhz for _, mhz, _ in items], room_mhz))
    scale = _COLUMNS / max(room_mhz, 1e-300)
    table = _suffix_table(items, scale, max_links * counted)

    top = table[0, max_links * counted, _COLUMNS]
    found: list[tuple[int, ...]] = [()]
    best = floor = 0.0
    stack = [(top, 0, 0.0, room_mhz, max_links * counted, found[0])]
    for _ in range(_MAX_BRANCHES):
        if not stack:
            break
        bound, depth, gain, room, links, taken = stack.pop()
        while bound > floor:
            if depth == len(items) or links < counted:
                found.append(taken)
                best, floor = gain, gain + _TIE * top
                break
            own, mhz, number = items[depth]
            depth += 1
            bound = gain + table[depth, links, int(room * scale + 1e-6)]
            if mhz > room:
                continue
            rest = table[depth, links - counted, int((room - mhz) * scale + 1e-6)]
            state = gain + own, room - mhz, links - counted, (*taken, number)
            if gain + own + rest > bound:
                if bound > floor:
                    stack.append((bound, depth, gain, room, links, taken))
                bound = gain + own + rest
                gain, room, links, taken = state
            elif gain + own + rest > floor:
                stack.append((gain + own + rest, depth, *state))
    return Packings(found, max([best + _TIE * top, *(branch[0] for branch in stack)]))


def _suffix_table(items: Sequence[Item], scale: float, max_links: int) -> "memoryview[float]":
    """The most that the items from each one on can gain, by the links and bandwidth left."""
    counted = int(max_links > 0)
    table = np.zeros((len(items) + 1, max_links + 1, _COLUMNS + 1))
    for depth in reversed(range(len(items))):
        gain, mhz, _ = items[depth]
        width = int(mhz * scale)
        table[depth] = table[depth + 1]
        with_it = table[depth + 1, : max_links + 1 - counted, : _COLUMNS + 1 - width] + gain
        without = table[depth, counted:, width:]
        np.maximum(without, with_it, out=without)
    return table.data  # type: ignore[return-value]  # it indexes faster than the array does
