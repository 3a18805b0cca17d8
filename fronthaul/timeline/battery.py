"""How long one battery keeps a drone on an NFP's station, and the record of one such sortie."""

import math
from collections.abc import Callable

import numpy as np
from msgspec import Struct

from fronthaul.errors import InputError
from fronthaul.model.scenario import Nfp
from fronthaul.radio.channel import Floats
from fronthaul.timeline.power import flight_power_w
from fronthaul.timeline.track import AIRBORNE_M, Track

J_PER_WH = 3600.0

_SHORTEST_STAY_S = 1.0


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
        trips_s, trips_j = self._trips(self.track.positions)
        self.longest_trip_s = float(trips_s.max())
        self._used_and_home_j = self.track.used_j + trips_j

    def trip_s(self, t_s: float) -> float:
        """How long the flight takes between the base and where the station is at this time."""
        return self._trip(t_s)[0]

    def earliest_arrival_s(self, ready_s: float, wanted_s: float) -> float:
        """When a drone that can take off at `ready_s` is on station, if not wanted sooner."""

        def is_too_soon(t_s: float) -> bool:
            return t_s - self.trip_s(t_s) < ready_s - 1e-6

        if not is_too_soon(wanted_s):
            return wanted_s
        return _last(is_too_soon, wanted_s, ready_s + self.longest_trip_s)

    def deadline_s(self, arrive_s: float) -> float:
        """When a drone that came at this time must leave; infinite if it lasts the mission."""
        track, reserve = self.track, self._base.reserve_percent / 100 if self._base else 0.0
        usable_j = self._battery_j * (1 - reserve) - self._outbound(arrive_s)[1]

        def can_stay(t_s: float) -> bool:
            return track.energy_j(arrive_s, t_s) + self._trip(t_s)[1] <= usable_j

        # Only the points up to the first at which the track alone has used it all can matter.
        limit_j = usable_j + track.energy_j(0, arrive_s)
        first = int(np.searchsorted(track.times_s, arrive_s, side="right"))
        stop = int(np.searchsorted(track.used_j, limit_j, side="right")) + 1
        too_late = np.flatnonzero(self._used_and_home_j[first:stop] > limit_j)
        if self._base and not (can_stay(arrive_s) and can_stay(arrive_s + _SHORTEST_STAY_S)):
            raise self._out_of_range(self._base, arrive_s)
        if not too_late.size:
            return math.inf
        index = first + int(too_late[0])
        return _last(can_stay, max(arrive_s, track.times_s[index - 1]), track.times_s[index])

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
        if self._base is None:
            return 0.0, 0.0
        seconds, joules = self._trips(np.array(self.track.position(min(t_s, self._duration_s))))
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


def _last(holds: Callable[[float], bool], low_s: float, high_s: float) -> float:
    """The time, to a tenth of a millisecond, at which something that holds at `low_s` stops."""
    while high_s - low_s > 1e-6:
        middle_s = (low_s + high_s) / 2
        low_s, high_s = (middle_s, high_s) if holds(middle_s) else (low_s, middle_s)
    return round(float(high_s), 4)
