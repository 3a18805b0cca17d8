"""The 0-1 knapsack of one NFP, by lists of undominated packings (Nemhauser and Ullmann)."""

from collections.abc import Sequence

Item = tuple[float, int]  # bandwidth in MHz, worth
Packing = tuple[float, int, int]  # bandwidth in MHz, minus the worth, a bit for each item held

_MAX_STEPS = 300_000  # rates with no common divisor can make the lists grow exponentially


class TooManyPackings(Exception):
    """The lists grew too long for this method."""


def packings(items: Sequence[Item], room_mhz: float) -> list[Packing]:
    """The packings that no lighter one matches in worth, by rising bandwidth and worth."""
    front: list[Packing] = [(0.0, 0, 0)]
    steps = 0
    for index, item in enumerate(items):
        front = _extend(front, front, item, 1 << index, room_mhz)
        if (steps := steps + len(front)) > _MAX_STEPS:
            raise TooManyPackings
    return front


def packings_by_count(items: Sequence[Item], room_mhz: float, most: int) -> list[list[Packing]]:
    """The same for each number of items, from none up to `most` or as many as fit."""
    fronts: list[list[Packing]] = [[(0.0, 0, 0)]]
    steps = 0
    for index, item in enumerate(items):
        if fronts[-1] and len(fronts) <= most:
            fronts.append([])
        for count in range(len(fronts) - 1, 0, -1):
            fronts[count] = _extend(fronts[count], fronts[count - 1], item, 1 << index, room_mhz)
            steps += len(fronts[count])
        if steps > _MAX_STEPS:
            raise TooManyPackings
    return [front for front in fronts if front]


def fractional_worth(items: Sequence[Item], room_mhz: float) -> int:
    """Dantzig's upper bound: the best worth if the last item may be cut."""
    total = 0
    for mhz, worth in sorted(items, key=lambda item: item[0] / item[1]):
        if mhz > room_mhz:
            return total + min(worth, int(worth * room_mhz / mhz) + 1)
        total += worth
        room_mhz -= mhz
    return total


def _extend(
    without: list[Packing], bases: list[Packing], item: Item, bit: int, room_mhz: float
) -> list[Packing]:
    mhz, worth = item
    left_mhz = room_mhz - mhz
    merged = [
        (used + mhz, loss - worth, held | bit) for used, loss, held in bases if used <= left_mhz
    ]
    merged += without
    merged.sort()
    least = 1
    front = []
    for packing in merged:
        if packing[1] < least:
            front.append(packing)
            least = packing[1]
    return front
