"""How long one battery keeps a drone on an NFP's station, and the record of one such sortie."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from msgspec import Struct

from fronthaul.errors import InputError
from fronthaul.model.scenario import Nfp
from fronthaul.radio.channel import Floats
from fronthaul.timeline.power import flight_power_w
from fronthaul.timeline.track import AIRBORNE_M, Position, Track

J_PER_WH = 3600.0

_SHORTEST_STAY_S = 1.0
_SAMPLES = 100


class Base(Struct, frozen=True, kw_only=True):
    """Where drones land and get a full battery, and the rules of getting there."""

    x_m: float
    y_m: float
    cruise_mps: float
    reserve_percent: float
    turn_round_s: float


class Sortie(Struct, frozen=True, kw_only=True):
    """One drone's turn on one NFP's station, on one battery.

    Drones are numbered from 1: those that begin on station in the NFPs' order, then the spares.
    The mission's clock starts with the first ones on station, so a take-off may come before 0.
    """

    nfp: str
    drone: int
    takeoff_s: float
    arrive_s: float
    leave_s: float | None  # None if it is still on station at the end
    land_s: float | None  # None too if there is no base
    energy_wh: float  # from take-off to landing, or to the end of the mission


class Station:
    """An NFP's place in the fleet, which drone after drone may fill. It moves along its track."""

    def __init__(self, nfp: Nfp, duration_s: float, base: Base | None) -> None:
        self.nfp, self.track = nfp, Track(nfp, duration_s)
        self._duration_s = duration_s
        self._base = None if nfp.battery_wh is None else base
        self._battery_j = math.inf if nfp.battery_wh is None else nfp.battery_wh * J_PER_WH
        self._trip_to = lru_cache(maxsize=16)(self._one_trip)
        trips_s, trips_j = self._trips(self.track.positions)
        self.longest_trip_s = float(trips_s.max())
        self._used_and_home_j = self.track.used_j + trips_j

    def trip_s(self, t_s: float) -> float:
        return self._trip(t_s)[0]

    def shortest_stay_s(self) -> float:
        """The shortest time that a battery lasts on station, by a sample of times of arrival."""
        times_s = np.linspace(0, self.track.last_airborne_s, _SAMPLES if self.nfp.track else 1)
        return min(self.deadline_s(t_s) - t_s for t_s in map(float, times_s))

    def earliest_arrival_s(self, ready_s: float, wanted_s: float) -> float:
        """When a drone that can take off at `ready_s` is on station, if not wanted sooner."""

        def slack_s(t_s: float) -> float:
            return t_s - self.trip_s(t_s) - ready_s

        if slack_s(wanted_s) >= 0:
            return wanted_s
        return _zero_of(slack_s, wanted_s, ready_s + self.longest_trip_s)

    def deadline_s(self, arrive_s: float) -> float:
        """When a drone that came at this time must leave; infinite if it lasts the mission."""
        track, reserve = self.track, self._base.reserve_percent / 100 if self._base else 0.0
        usable_j = self._battery_j * (1 - reserve) - self._outbound(arrive_s)[1]

        def shortfall_j(t_s: float) -> float:
            return track.energy_j(arrive_s, t_s) + self._trip(t_s)[1] - usable_j

        # Only the points up to the first at which the track alone has used it all can matter.
        limit_j = usable_j + track.energy_j(0, arrive_s)
        first = int(np.searchsorted(track.times_s, arrive_s, side="right"))
        stop = int(np.searchsorted(track.used_j, limit_j, side="right")) + 1
        too_late = np.flatnonzero(self._used_and_home_j[first:stop] > limit_j)
        if self._base and max(map(shortfall_j, (arrive_s, arrive_s + _SHORTEST_STAY_S))) > 0:
            raise self._out_of_range(self._base, arrive_s)
        if not too_late.size:
            return math.inf
        index = first + int(too_late[0])
        before_s, after_s = track.times_s[index - 1 : index + 1].tolist()
        return _zero_of(shortfall_j, max(arrive_s, before_s), after_s)

    def sortie(self, drone: int, arrive_s: float, leave_s: float) -> Sortie:
        out_s, out_j = self._outbound(arrive_s)
        leaves = leave_s <= self._duration_s
        home_s, home_j = self._trip(leave_s) if leaves else (0.0, 0.0)
        return Sortie(
            nfp=self.nfp.id,
            drone=drone,
            takeoff_s=arrive_s - out_s,
            arrive_s=arrive_s,
            leave_s=leave_s if leaves else None,
            land_s=leave_s + home_s if leaves and self._base else None,
            energy_wh=(out_j + self.track.energy_j(arrive_s, leave_s) + home_j) / J_PER_WH,
        )

    def charge(self, arrive_s: float, t_s: float) -> float:
        """The share of its battery that a drone which came at `arrive_s` has left."""
        used_j = self._outbound(arrive_s)[1] + self.track.energy_j(arrive_s, t_s)
        return max(0.0, 1 - used_j / self._battery_j)

    def _outbound(self, arrive_s: float) -> tuple[float, float]:
        starts_on_ground = arrive_s == 0 and self.track.position(0)[2] < AIRBORNE_M
        return (0.0, 0.0) if starts_on_ground else self._trip(arrive_s)

    def _trip(self, t_s: float) -> tuple[float, float]:
        """The seconds and joules between the base and where the station is at this time."""
        if self._base is None:
            return 0.0, 0.0
        return self._trip_to(self.track.position(min(t_s, self._duration_s)))

    def _one_trip(self, position: Position) -> tuple[float, float]:
        seconds, joules = self._trips(np.array(position))
        return float(seconds), float(joules)

    def _trips(self, positions: Floats) -> tuple[Floats, Floats]:
        """The seconds and joules of a straight flight, without transmitting, to each position."""
        base = self._base
        if base is None:
            return np.zeros(len(positions)), np.zeros(len(positions))
        level_m = np.hypot(positions[..., 0] - base.x_m, positions[..., 1] - base.y_m)
        seconds = np.hypot(level_m, positions[..., 2]) / base.cruise_mps
        speeds_mps = level_m / np.maximum(seconds, 1e-9)
        return seconds, seconds * flight_power_w(speeds_mps, self.nfp.hover_w)

    def _out_of_range(self, base: Base, t_s: float) -> InputError:
        seconds, joules = self._trip(t_s)
        return InputError(
            f"no battery can fly {self.nfp.id!r}: at {t_s:,.0f} s it is "
            f"{seconds * base.cruise_mps:,.0f} m from the base, and there and back at "
            f"{base.cruise_mps:g} m/s takes {2 * joules / J_PER_WH:,.1f} Wh. That leaves nothing "
            f"of {self.nfp.battery_wh:g} Wh with a reserve of {base.reserve_percent:g}%; move "
            "--base nearer, or raise --battery-wh"
        )


def _zero_of(rising: Callable[[float], float], low_s: float, high_s: float) -> float:
    """The time, to a tenth of a millisecond, at which the function passes 0 between two times.

    It is nearly straight, so the false position method needs few steps. Every other step halves
    the interval instead, which bounds their number.
    """
    low, high, halves = rising(low_s), rising(high_s), False
    while low < 0 < high and high_s - low_s > 1e-6:
        t_s = low_s + (high_s - low_s) * (0.5 if halves else low / (low - high))
        value, halves = rising(t_s), not halves
        if abs(value) < 1e-6:
            return round(t_s, 4)
        if value < 0:
            low_s, low = t_s, value
        else:
            high_s, high = t_s, value
    return round(low_s if low >= 0 else high_s, 4)
