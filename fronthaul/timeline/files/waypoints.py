"""Following a list of MAVLink mission items as an autopilot would, in straight lines."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fronthaul.errors import InputError
from fronthaul.model.scenario import TrackPoint

ToPlane = Callable[[Sequence[float], Sequence[float]], tuple[list[float], list[float]]]

WAYPOINT, LOITER_FOR_EVER, LOITER, RETURN, LAND, TAKE_OFF = 16, 17, 19, 20, 21, 22
DELAY, JUMP, CHANGE_SPEED = 93, 177, 178

_PLACED = {WAYPOINT, LOITER_FOR_EVER, LOITER, LAND, TAKE_OFF}
# Cameras, gimbals, servos, headings, markers and the like. Any other command might move the craft.
_NOT_MOVING = {80, 112, 114, 115, 189, 211, 214, 220, 1000, 1001, 2800}
_NOT_MOVING |= {*range(181, 185), *range(195, 208), *range(530, 535), *range(2000, 2004)}
_NOT_MOVING |= {*range(2500, 2506)}
_NAMES = {
    18: "LOITER_TURNS",
    30: "CONTINUE_AND_CHANGE_ALT",
    31: "LOITER_TO_ALT",
    34: "DO_ORBIT",
    82: "SPLINE_WAYPOINT",
    84: "VTOL_TAKEOFF",
    85: "VTOL_LAND",
    92: "GUIDED_ENABLE",
    94: "PAYLOAD_PLACE",
    113: "CONDITION_CHANGE_ALT",
    176: "DO_SET_MODE",
    179: "DO_SET_HOME",
    192: "DO_REPOSITION",
    208: "DO_PARACHUTE",
    601: "DO_JUMP_TAG",
    3000: "DO_VTOL_TRANSITION",
}
ABOVE_SEA = (0, 5)
_ABOVE_HOME, _ABOVE_GROUND = (3, 6), (10, 11)
_CLIMB, _DESCENT = 2, 3  # kinds of speed
_MAX_ITEMS_FLOWN = 500_000


class Item(NamedTuple):
    where: str  # as the user finds it
    number: int | None  # by which a jump names it
    command: int
    frame: int
    first: float  # the first two parameters; 0 where there is none
    second: float
    lon_lat: tuple[float, float] | None  # None stands for wherever the craft is
    altitude_m: float | None


class Plan(NamedTuple):
    items: Sequence[Item]
    home: tuple[float, float] | None  # longitude and latitude
    home_altitude_m: float | None  # above sea level
    speed_mps: float | None


def check_items(plan: Plan) -> None:
    numbers = {item.number for item in plan.items}
    for item in plan.items:
        if item.command not in _PLACED | _NOT_MOVING | {RETURN, DELAY, JUMP, CHANGE_SPEED}:
            name = f" ({_NAMES[item.command]})" if item.command in _NAMES else ""
            raise InputError(
                f"{item.where}: command {item.command}{name} cannot be followed; replace it with "
                "waypoints, or give a log of the flight"
            )
        if item.command in _PLACED:
            if item.frame not in (*ABOVE_SEA, *_ABOVE_HOME, *_ABOVE_GROUND):
                raise InputError(f"{item.where}: frame {item.frame} has no latitude and longitude")
            if item.lon_lat and not (abs(item.lon_lat[0]) <= 180 and abs(item.lon_lat[1]) <= 90):
                raise InputError(f"{item.where}: the position is not a latitude and a longitude")
        if item.command == JUMP and item.first not in numbers:
            raise InputError(f"{item.where}: it jumps to item {item.first:g}, which is not there")
        if item.command == DELAY and item.first < 0:
            raise InputError(f"{item.where}: a DELAY until a time of day cannot be followed")


def describe_heights(plan: Plan, ground_m: float | None) -> str:
    frames = {item.frame for item in plan.items if item.command in _PLACED - {LAND}}
    level = f"with the ground at {_ground_m(plan, ground_m):g} m"
    if ground_m is None:
        level += " (home's height)" if plan.home_altitude_m else " (no home; see --ground-m)"
    kinds = (
        (_ABOVE_HOME, "above home"),
        (_ABOVE_GROUND, "above the ground"),
        (ABOVE_SEA, f"above sea level, {level}"),
    )
    return "heights are " + " and ".join(text for own, text in kinds if frames.intersection(own))


def follow(
    plan: Plan, to_plane: ToPlane, speed_mps: float, ground_m: float | None, until_s: float
) -> list[TrackPoint]:
    """The track from the ground at home. Jumps are followed only up to `until_s`."""
    placed = [item.lon_lat for item in plan.items if item.lon_lat and item.command in _PLACED]
    if not placed and not plan.home:
        raise InputError("no item has a position")
    places = [plan.home or placed[0], *placed]
    east_m, north_m = to_plane([lon for lon, _ in places], [lat for _, lat in places])
    on_plane = dict(zip(places, zip(east_m, north_m, strict=True), strict=True))
    craft = _Craft(on_plane[places[0]], speed_mps)
    index_of = {item.number: index for index, item in enumerate(plan.items)}
    jumps: dict[int, int] = {}
    index = 0
    for _ in range(_MAX_ITEMS_FLOWN):
        if index == len(plan.items):
            return craft.points
        item = plan.items[index]
        index += 1
        if item.command in _PLACED:
            place = on_plane[item.lon_lat] if item.lon_lat else craft.place
            craft.carry_out(item, place, _height_m(item, _ground_m(plan, ground_m)))
        elif item.command == RETURN:
            craft.land(on_plane[places[0]])
        elif item.command == DELAY:
            craft.hold(item.first)
        elif item.command == CHANGE_SPEED:
            craft.change_speed(item)
        elif item.command == JUMP and (item.second < 0 or jumps.get(index, 0) < item.second):
            jumps[index] = jumps.get(index, 0) + 1
            index = len(plan.items) if craft.t_s > until_s else index_of[int(item.first)]
        if item.command in (RETURN, LOITER_FOR_EVER):
            return craft.points
    raise InputError(f"its jumps repeat more than {_MAX_ITEMS_FLOWN:,} items within the mission")


def _ground_m(plan: Plan, given_m: float | None) -> float:
    return (plan.home_altitude_m or 0.0) if given_m is None else given_m


def _height_m(item: Item, ground_m: float) -> float | None:
    """None keeps the present height, which is also what an altitude of 0 means to ArduPilot."""
    if item.command == LAND or not item.altitude_m:
        return None
    height_m = item.altitude_m - (ground_m if item.frame in ABOVE_SEA else 0)
    if height_m < 0:
        hint = "; see --ground-m" if item.frame in ABOVE_SEA else ", which is flat here"
        raise InputError(f"{item.where}: it is {-height_m:g} m below the ground{hint}")
    return height_m


class _Craft:
    def __init__(self, place: tuple[float, float], speed_mps: float) -> None:
        self.t_s, self.place, self._height_m = 0.0, place, 0.0
        self.points: list[TrackPoint] = [(0.0, *place, 0.0)]
        self._default_mps = self._speed_mps = speed_mps
        self._vertical_mps: dict[float, float] = {}  # by kind, where the mission sets one

    def carry_out(self, item: Item, place: tuple[float, float], height_m: float | None) -> None:
        if item.command == LAND:
            self.land(place)
            return
        height_m = self._height_m if height_m is None else height_m
        if item.command == TAKE_OFF or not self._height_m:
            self._fly(self.place, height_m)
        self._fly(place, height_m)
        if item.command in (WAYPOINT, LOITER):
            self.hold(item.first)

    def land(self, place: tuple[float, float]) -> None:
        if self._height_m:
            self._fly(place, self._height_m)
            self._fly(place, 0.0)

    def hold(self, seconds: float) -> None:
        if self.t_s + seconds > self.t_s:
            self.t_s += seconds
            self.points.append((self.t_s, *self.place, self._height_m))

    def change_speed(self, item: Item) -> None:
        """A speed of -1 changes nothing, and -2 goes back to the default."""
        speed_mps = self._default_mps if item.second == -2 else item.second
        if speed_mps > 0 and item.first in (_CLIMB, _DESCENT):
            self._vertical_mps[item.first] = speed_mps
        elif speed_mps > 0:
            self._speed_mps = speed_mps

    def _fly(self, place: tuple[float, float], height_m: float) -> None:
        level_m, rise_m = math.dist(self.place, place), height_m - self._height_m
        seconds = math.hypot(level_m, rise_m) / self._speed_mps
        if vertical_mps := self._vertical_mps.get(_CLIMB if rise_m > 0 else _DESCENT):
            seconds = max(level_m / self._speed_mps, abs(rise_m) / vertical_mps)
        self.place, self._height_m = place, height_m
        self.hold(seconds)
