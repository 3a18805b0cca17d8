"""Planned missions: QGroundControl's `.plan`, and the `QGC WPL 110` text of Mission Planner."""

import math
import re
from collections.abc import Iterator, Sequence

import msgspec
from msgspec import Struct, field

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import parse_json
from fronthaul.timeline.files.waypoints import WAYPOINT, Item, Plan

_QUADROTOR = 2
_MULTIROTORS = (_QUADROTOR, 3, 4, 13, 14, 15, 29, 35, 43)  # MAV_TYPE, helicopters included
_WPL_FIELDS = 12
_LARGEST = 1e9  # of any parameter that is used

_Numbers = Sequence[float | None]


class _Transects(Struct):
    items: "list[_PlanItem]" = field(default_factory=list, name="Items")


class _PlanItem(Struct, rename="camel"):
    command: int | None = None
    frame: int = 2
    params: list[float | None] = []
    coordinate: list[float | None] = []  # old files keep the last three parameters here
    do_jump_id: int | None = None
    complex_item_type: str = "item"
    transects: _Transects | None = field(default=None, name="TransectStyleComplexItem")


class _PlanMission(Struct, rename="camel"):
    items: list[_PlanItem]
    planned_home_position: tuple[float | None, float | None, float | None] = (None, None, None)
    vehicle_type: int = _QUADROTOR
    hover_speed: float | None = None
    cruise_speed: float | None = None


class _PlanFile(Struct):
    mission: _PlanMission


def read_plan(text: str) -> Plan:
    try:
        mission = msgspec.convert(parse_json(text), _PlanFile, strict=False).mission
    except msgspec.ValidationError as error:
        raise InputError(f"this JSON is not a QGroundControl plan: {error}") from None
    speed_mps = mission.cruise_speed
    if mission.vehicle_type in _MULTIROTORS:
        speed_mps = mission.hover_speed
    if speed_mps is not None and not 1e-3 <= speed_mps <= 1e3:
        raise InputError(f"its speed of {speed_mps:g} m/s cannot be flown")
    home = _item("the home position", None, WAYPOINT, 0, [0] * 4 + [*mission.planned_home_position])
    return Plan(list(_plan_items(mission.items, "item ")), home.lon_lat, home.altitude_m, speed_mps)


def read_wpl(text: str) -> Plan:
    items = []
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip() or line.lstrip().startswith(("#", "QGC")):
            continue
        # Fields are parted by tabs or spaces. A comma is then a decimal mark, and else parts them.
        fields = line.replace(",", ".").split()
        if len(fields) != _WPL_FIELDS:
            fields = re.split(r"\s*[,;]\s*", line.strip())
        try:
            index, _, frame, command, *params, _ = map(float, fields)
            whole = int(index), int(command), int(frame)
        except (ValueError, OverflowError):
            fields = []
        if len(fields) != _WPL_FIELDS:
            raise InputError(f"line {number}: a mission item has {_WPL_FIELDS} numbers")
        items.append(_item(f"line {number}", *whole, params))
    if items and (items[0].number, items[0].command, items[0].frame) == (0, WAYPOINT, 0):
        return Plan(items[1:], items[0].lon_lat, items[0].altitude_m, None)
    return Plan(items, None, None, None)


def _plan_items(entries: Sequence[_PlanItem], prefix: str) -> Iterator[Item]:
    for place, entry in enumerate(entries, 1):
        where = f"{prefix}{place}"
        if entry.command is not None:
            params = [*entry.params[:4], *entry.coordinate] if entry.coordinate else entry.params
            yield _item(where, entry.do_jump_id, entry.command, entry.frame, params)
        elif entry.transects and entry.transects.items:
            yield from _plan_items(entry.transects.items, f"{where}.")
        else:
            name = entry.complex_item_type[:60]
            spelled = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
            raise InputError(
                f"{where}: the {spelled} ({name!r}) lists no waypoints, so it cannot be followed; "
                "download the mission from the vehicle and save that, or give a log of the flight"
            )


def _item(where: str, number: int | None, command: int, frame: int, params: _Numbers) -> Item:
    if len(params) != 7:
        raise InputError(f"{where}: it has {len(params)} parameters, not 7")
    first, second, _, _, lat, lon, altitude_m = (
        None if value is None or math.isnan(value) else value for value in params
    )
    if any(abs(value or 0) > _LARGEST for value in (first, second, altitude_m)):
        raise InputError(f"{where}: a parameter is out of range")
    lon_lat = (lon, lat) if lon is not None and lat is not None and (lon or lat) else None
    return Item(where, number, command, frame, first or 0.0, second or 0.0, lon_lat, altitude_m)
