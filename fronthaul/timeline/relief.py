"""Who is on each station when: drones that turn home, and the spares that relieve them.

A spare relieves a drone at the last moment, if that leaves no station empty. But drones that
start together run out together, and would need a spare each. So where spares are short, the
first reliefs come early, and each drone that they free is ready in time to make a later one.
"""

import heapq
import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from fronthaul.errors import InputError
from fronthaul.timeline.battery import Base, Sortie, Station

MAX_SORTIES = 50_000

_TOLERANCE_S = 1e-3  # a spare that is this late, by rounding, is in time


class Schedule(NamedTuple):
    sorties: list[Sortie]  # in order of arrival
    spares: int
    empty_s: float  # summed over the stations


class _Turn(NamedTuple):
    """A drone on station. Turns sort by deadline."""

    deadline_s: float
    station: int
    drone: int
    arrive_s: float


def schedule(
    stations: Sequence[Station], duration_s: float, base: Base | None, spares: int | Literal["auto"]
) -> Schedule:
    first = [_Turn(each.deadline_s(0), n, n + 1, 0.0) for n, each in enumerate(stations)]
    if base is None:
        pairs = list(zip(stations, first, strict=True))
        return Schedule(
            [station.sortie(turn.drone, 0.0, turn.deadline_s) for station, turn in pairs],
            0,
            sum(max(0.0, each.track.last_airborne_s - turn.deadline_s) for each, turn in pairs),
        )

    def best(count: int) -> Schedule:
        plain = _Planner(stations, first, duration_s, base, count).plan(staggered=False)
        if not plain.empty_s or not count:
            return plain
        early = _Planner(stations, first, duration_s, base, count).plan(staggered=True)
        return early if early.empty_s < plain.empty_s - _TOLERANCE_S else plain

    if spares != "auto":
        return best(spares)
    too_few, enough = -1, best(0)
    while enough.empty_s:
        too_few, enough = enough.spares, best(2 * enough.spares or 1)
    while enough.spares - too_few > 1:
        tried = best((too_few + enough.spares) // 2)
        too_few, enough = (tried.spares, enough) if tried.empty_s else (too_few, tried)
    return enough


class _Planner:
    """The drone with the earliest deadline is relieved first, by the one that is ready first."""

    def __init__(
        self,
        stations: Sequence[Station],
        first: Sequence[_Turn],
        duration_s: float,
        base: Base,
        spares: int,
    ) -> None:
        self._stations, self._duration_s, self._base = stations, duration_s, base
        self._spares = spares
        self._turns = sorted(first)  # a heap
        # A heap of the drones that are off station, by when each can take off.
        self._ready = [(-math.inf, len(stations) + n + 1) for n in range(min(spares, MAX_SORTIES))]
        self._sorties: list[Sortie] = []

    def plan(self, *, staggered: bool) -> Schedule:
        empty_s = 0.0
        while self._turns and self._turns[0].deadline_s <= self._duration_s:
            wanted_s = self._early_enough_s() if staggered else self._turns[0].deadline_s
            empty_s += self._relieve(heapq.heappop(self._turns), wanted_s)
            if len(self._sorties) > MAX_SORTIES:
                raise InputError(
                    f"the mission takes more than {MAX_SORTIES:,} sorties; shorten --duration-s, "
                    "or raise --battery-wh"
                )
        for turn in self._turns:
            self._end(turn, math.inf)
        self._sorties.sort(key=lambda sortie: (sortie.arrive_s, sortie.drone))
        return Schedule(self._sorties, self._spares, empty_s)

    def _relieve(self, turn: _Turn, wanted_s: float) -> float:
        """Put the next drone on this station, and say for how long it stood empty."""
        station = self._stations[turn.station]
        arrive_s = math.inf
        if self._ready:
            arrive_s = station.earliest_arrival_s(self._ready[0][0], wanted_s)
        if arrive_s <= turn.deadline_s + _TOLERANCE_S:
            _, drone = heapq.heappop(self._ready)
            arrive_s = min(arrive_s, turn.deadline_s)
            self._end(turn, arrive_s)
            self._begin(turn.station, drone, arrive_s)
            return 0.0
        self._end(turn, turn.deadline_s)  # it may be the first to be ready again itself
        arrive_s = station.earliest_arrival_s(self._ready[0][0], turn.deadline_s)
        needed_until_s = station.track.last_airborne_s
        if arrive_s <= needed_until_s:
            self._begin(turn.station, heapq.heappop(self._ready)[1], arrive_s)
        return max(_TOLERANCE_S, min(arrive_s, needed_until_s) - turn.deadline_s)

    def _begin(self, station: int, drone: int, arrive_s: float) -> None:
        deadline_s = self._stations[station].deadline_s(arrive_s)
        heapq.heappush(self._turns, _Turn(deadline_s, station, drone, arrive_s))

    def _end(self, turn: _Turn, leave_s: float) -> None:
        sortie = self._stations[turn.station].sortie(turn.drone, turn.arrive_s, leave_s)
        self._sorties.append(sortie)
        if sortie.land_s is not None:
            heapq.heappush(self._ready, (sortie.land_s + self._base.turn_round_s, turn.drone))

    def _early_enough_s(self) -> float:
        """The latest time for the next relief that lets those after it be on time.

        With S spares, the drone that one relief frees makes the Sth relief after it.
        """
        coming = self._coming_reliefs()
        trips_s = [self._stations[station].longest_trip_s for _, station in coming]
        latest_s = [deadline_s for deadline_s, _ in coming]
        for this in reversed(range(len(coming) - self._spares)):
            later = this + self._spares
            away_s = trips_s[this] + self._base.turn_round_s + trips_s[later]
            latest_s[this] = min(latest_s[this], latest_s[this + 1], latest_s[later] - away_s)
        return max(latest_s[0], self._turns[0].arrive_s + _TOLERANCE_S)

    def _coming_reliefs(self) -> list[tuple[float, int]]:
        """The next deadlines and their stations, if each stay is as long as the present one."""
        queue = [(turn.deadline_s, turn.station) for turn in self._turns]  # a heap already
        stay_s = {turn.station: turn.deadline_s - turn.arrive_s for turn in self._turns}
        coming: list[tuple[float, int]] = []
        while queue[0][0] <= self._duration_s and len(coming) < 2 * len(queue) + self._spares:
            deadline_s, station = queue[0]
            coming.append(heapq.heapreplace(queue, (deadline_s + stay_s[station], station)))
        return coming
