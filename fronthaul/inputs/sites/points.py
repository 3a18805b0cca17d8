"""A whole position in one cell: WKT, GeoJSON, or two numbers or angles."""

import re
from typing import NamedTuple

from fronthaul.inputs.input_file import parse_json
from fronthaul.inputs.sites.formats.geojson import geometry_as_wkt
from fronthaul.inputs.sites.numbers import Axis, plain, read_angle
from fronthaul.inputs.sites.table import Cell

_WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*(?:MULTI)?POINT\s*(?:ZM|Z|M)?\s*\(\s*\(?([^()]*)\)?\s*\)", re.IGNORECASE
)
# Where a pair is cut, in the order tried. A comma with a space beside it is no decimal comma.
_CUTS = tuple(
    re.compile(cut)
    for cut in (
        r"[;/|]",
        r",\s+|\s+,",
        r"(?<=[NS])[\s,]*(?=[-+\d])(?=.*[EW]$)|(?<=[EW])[\s,]*(?=[-+\d])(?=.*[NS]$)",
        r"(?<=.)[\s,]+(?=[NSEW]\s*\d)",
        r"\s+",
        r",",
    )
)


class Point(NamedTuple):
    first: float
    second: float
    x_first: bool | None  # None where the cell does not tell
    srid: str | None = None
    has_height: bool = False


def read_point(cell: Cell) -> Point:
    """Raises `ValueError`, which says what is wrong."""
    text = str(cell)
    text = plain(geometry_as_wkt(parse_json(text)) if text.startswith("{") else text)
    if wkt := _WKT.fullmatch(text):
        try:
            x, y, *more = map(float, wkt[2].split())
        except ValueError:
            raise ValueError("is not a point of two numbers") from None
        return Point(x, y, True, wkt[1], bool(more and more[0]))
    text = text.removeprefix("geo:").strip("()[] ")
    for cut in _CUTS:
        halves = cut.split(text)
        if len(halves) == 2:
            try:
                return _pair(read_angle(halves[0].strip()), read_angle(halves[1].strip()))
            except ValueError:
                continue
    raise ValueError("is not a point")


def _pair(first: tuple[float, Axis | None], second: tuple[float, Axis | None]) -> Point:
    if first[1] is None and second[1] is None:
        return Point(first[0], second[0], None)
    if first[1] == second[1]:
        raise ValueError("names one axis twice")
    return Point(first[0], second[0], first[1] == "lon" or second[1] == "lat")
