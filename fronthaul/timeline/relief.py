"""Who is on each station when: drones that turn home, and the spares that relieve them.

Drones that start together run out together, and would need a spare each if all were relieved at
the last moment. So three timings are tried, and the first that leaves no station empty is flown:
at the last moment; early enough for the next few reliefs; and by a rota. Each takes more sorties
than the one before, and as a rule fewer spares.
"""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Literal, NamedTuple

from fronthaul.errors import InputError
from fronthaul.timeline.battery import Base, Sortie, Station
from fronthaul.timeline.rota import Slots, rota

MAX_SORTIES = 50_000

_TOLERANCE_S = 1e-3  # a spare that is this late, by rounding, is in time


class Schedule(NamedTuple):
    sorties: list[Sortie]  # in order of arrival
    spares: int
    empty_s: float  # summed over the stations


class _Turn(NamedTuple):
    """A drone on station. Turns sort by when the spare that relieves them should take off."""

    takeoff_s: float
    station: int
    drone: int
    arrive_s: float
    relief_s: float
    deadline_s: float


def schedule(
    stations: Sequence[Station], duration_s: float, base: Base | None, spares: int | Literal["auto"]
) -> Schedule:
    if base is None:
        return _without_relief(stations)
    slots = cache(lambda: rota(stations, base.turn_round_s))

    def best(count: int, *, or_none: bool) -> Schedule | None:
        timings: tuple[Callable[[], _Planner], ...] = (
            lambda: _Planner(stations, duration_s, base, count, {}),
            lambda: _LookingAhead(stations, duration_s, base, count, {}),
            lambda: _Planner(stations, duration_s, base, count, slots()),
        )
        found = None
        for planner in timings if count else timings[:1]:
            plan = planner().plan(give_up_if_late=or_none)
            if plan and not plan.empty_s:
                return plan
            if plan and (found is None or plan.empty_s < found.empty_s - _TOLERANCE_S):
                found = plan
        return found

    too_few, count = -1, 0 if spares == "auto" else spares
    while not (enough := best(count, or_none=spares == "auto")):
        too_few, count = count, 2 * count or 1
    while spares == "auto" and enough.spares - too_few > 1:
        count = (too_few + enough.spares) // 2
        tried = best(count, or_none=True)
        too_few, enough = (too_few, tried) if tried else (count, enough)
    return enough


def _without_relief(stations: Sequence[Station]) -> Schedule:
    sorties, empty_s = [], 0.0
    for drone, station in enumerate(stations, 1):
        deadline_s = station.deadline_s(0)
        sorties.append(station.sortie(drone, 0.0, deadline_s))
        empty_s += max(0.0, station.track.last_airborne_s - deadline_s)
    return Schedule(sorties, 0, empty_s)


class _Planner:
    """Spares take off in the order in which they are needed, the one that is ready first.

    A station is relieved at the last of its `slots` before the deadline, or else at the deadline.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        duration_s: float,
        base: Base,
        spares: int,
        slots: Mapping[int, Slots],
    ) -> None:
        self._stations, self._duration_s, self._base = stations, duration_s, base
        self._spares, self._slots = spares, slots
        self._turns: list[_Turn] = []  # a heap of those that end within the mission
        # A heap of the drones that are off station, by when each can take off.
        self._ready = [(-math.inf, len(stations) + n + 1) for n in range(min(spares, MAX_SORTIES))]
        self._sorties: list[Sortie] = []

    def plan(self, *, give_up_if_late: bool) -> Schedule | None:
        for station in range(len(self._stations)):
            self._begin(station, station + 1, 0.0)
        empty_s = 0.0
        while self._turns:
            wanted_s = self._next_relief_s()
            empty_s += self._relieve(heapq.heappop(self._turns), wanted_s)
            if empty_s and give_up_if_late:
                return None
            if len(self._sorties) > MAX_SORTIES + len(self._stations):
                raise InputError(
                    f"the mission takes more than {MAX_SORTIES:,} reliefs; shorten --duration-s, "
                    "or raise --battery-wh"
                )
        self._sorties.sort(key=lambda sortie: (sortie.arrive_s, sortie.drone))
        return Schedule(self._sorties, self._spares, empty_s)

    def _next_relief_s(self) -> float:
        return self._turns[0].relief_s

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

    def _begin(self, index: int, drone: int, arrive_s: float) -> None:
        station = self._stations[index]
        relief_s = deadline_s = station.deadline_s(arrive_s)
        if deadline_s > self._duration_s:
            self._sorties.append(station.sortie(drone, arrive_s, math.inf))
            return
        if slots := self._slots.get(index):
            relief_s = slots.last_between(arrive_s, deadline_s)
        takeoff_s = relief_s - station.trip_s(relief_s)
        heapq.heappush(self._turns, _Turn(takeoff_s, index, drone, arrive_s, relief_s, deadline_s))

    def _end(self, turn: _Turn, leave_s: float) -> None:
        sortie = self._stations[turn.station].sortie(turn.drone, turn.arrive_s, leave_s)
        self._sorties.append(sortie)
        if sortie.land_s is not None:
            heapq.heappush(self._ready, (sortie.land_s + self._base.turn_round_s, turn.drone))


class _LookingAhead(_Planner):
    """It relieves a station early where the drone that this frees is needed for a later relief."""

    def _next_relief_s(self) -> float:
        """With S spares, the drone that one relief frees makes the Sth relief after it."""
        coming, turn = self._coming_takeoffs(), self._turns[0]
        latest_s = [takeoff_s for takeoff_s, _ in coming]
        for this in reversed(range(len(coming) - self._spares)):
            away_s = 2 * self._stations[coming[this][1]].longest_trip_s + self._base.turn_round_s
            freed_by_s = latest_s[this + self._spares] - away_s
            latest_s[this] = min(latest_s[this], latest_s[this + 1], freed_by_s)
        return max(turn.relief_s - (turn.takeoff_s - latest_s[0]), turn.arrive_s + _TOLERANCE_S)

    def _coming_takeoffs(self) -> list[tuple[float, int]]:
        """The next take-offs and their stations, if each stay is as long as the present one."""
        coming = []
        for turn in self._turns:
            coming.append((turn.takeoff_s, turn.station))
            stay_s = turn.deadline_s - turn.arrive_s
            if turn.deadline_s + stay_s <= self._duration_s:
                coming.append((turn.takeoff_s + stay_s, turn.station))
        return sorted(coming)
