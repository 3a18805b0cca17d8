"""Latitude and longitude, which may each be spread over degrees, minutes, seconds and a letter."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from fronthaul.errors import InputError
from fronthaul.inputs.sites.numbers import plain_numbers
from fronthaul.inputs.sites.positions.angles import Angle, Axis, from_parts, hemisphere, read_angle
from fronthaul.inputs.sites.roles import ANGLE_PARTS, AXIS_WORDS
from fronthaul.inputs.sites.rows import Rows
from fronthaul.inputs.sites.table import Cell
from fronthaul.inputs.sites.words import words

AXES: tuple[Axis, Axis] = ("lat", "lon")

_LETTERS = {"lat": "NS", "lon": "EWO"}
_BACKWARDS = {"lat": "south", "lon": "west"}
# Words of headers, for the languages in which O is west, and those in which it is east.
_ROMANCE = (
    "ouest oeste ovest "
    "latitud longitud latitudine longitudine nombre nom nome sitio emplazamiento estacion estacao "
    "codigo codice direccion endereco indirizzo municipio comuna commune comune ciudad cidade "
    "ville provincia departement operateur operador operadora hauteur altura demanda demande "
    "debit coordonnees coordenadas identifiant numero antena localidad lieu hemisferio"
)
_GERMANIC = (
    "ost oost "
    "breite lange laenge breitengrad langengrad laengengrad breedtegraad lengtegraad breedte "
    "lengte standort ort strasse plz gemeinde gemeente hohe hoehe hoogte betreiber bezeichnung "
    "nummer naam plaats locatie koordinaten coordinaten bedarf datenrate kennung"
)


def with_parts(rows: Rows, lat: int, lon: int) -> dict[str, int]:
    """The two columns of degrees, with those of minutes, seconds and hemisphere that they have."""
    found = {"lat": lat, "lon": lon}
    for roles in zip(*ANGLE_PARTS.values(), strict=True):
        offers = [_offer(rows, found, axis, role) for axis, role in zip(AXES, roles, strict=True)]
        for role, offer in zip(roles, offers, strict=True):
            if offer is None:
                continue
            # A column whose header does not tell counts only if the other axis has its like.
            if offer.is_named or (offer.is_near and all(offers)):
                found[role] = offer.place
            elif offer.is_near or all(offers):
                _ask_if_hemisphere(rows, role, offer.place)
    return found


class _Offer(NamedTuple):
    place: int
    is_named: bool  # by the user or by its header
    is_near: bool = True  # beside the angle's other columns


def _offer(rows: Rows, found: Mapping[str, int], axis: Axis, role: str) -> _Offer | None:
    """The likeliest column for one part of an angle, given those found so far."""
    if role in rows.given.places:
        return _Offer(rows.given.places[role], is_named=True)
    minutes, seconds, letters = ANGLE_PARTS[axis]
    degrees, last = found[axis], found.get(seconds, found.get(minutes, found[axis]))
    taken = {*found.values(), *rows.columns.values()}
    if role in rows.given.left_out:
        return None
    if role == letters:
        named = _named_hemispheres(rows, axis)
        near = {degrees - 1, last + 1, *(max(found.values()) + step for step in (1, 2))}
        fitting = _with_letters(rows, axis, {*near, *range(len(rows.header))} - {-1})
    elif _is_whole(rows, last) and (role == minutes or minutes in found):
        named, near = set(rows.candidates.get(role, ())), {last + 1}
        fitting = {place for place in near if is_mostly(rows, place, _sixtieths)}
    else:
        return None
    places = (named - taken) or (fitting & near) - taken or fitting - taken
    if not places:
        return None
    place = min(places, key=lambda n: (n < degrees, abs(n - degrees)))  # the next, by choice
    return _Offer(place, place in named, place in near)


def is_mostly(rows: Rows, place: int, read: Callable[[Cell], object]) -> bool:
    """Whether most of a column can be read so. One slip marks its row, and decides nothing."""
    cells, good = rows.sample(place), 0
    for cell in cells:
        try:
            good += read(cell) is not False
        except ValueError:
            continue
    return 2 * good > len(cells)


def read_axis(rows: Rows, axis: Axis) -> list[float | None]:
    """Degrees north or east, for each row."""
    minutes, seconds, letters = ANGLE_PARTS[axis]
    rows.require(axis)
    is_split = not rows.columns.keys().isdisjoint(ANGLE_PARTS[axis])
    if not is_split and (numbers := plain_numbers(rows.cells(axis))):
        if len(numbers) > 2 and all(map(float.is_integer, numbers)):
            flag = rows.given.flag({minutes: "COLUMN"})
            rows.say(f"{rows.label(axis)} has only whole degrees; for minutes, pass {flag}")
        convert = _unlettered(rows, axis, min(numbers), max(numbers))
        return list(map(convert, numbers))
    angles = rows.parsed(axis, read_angle)
    parts = []
    for role in (minutes, seconds):
        if role in rows.columns:
            rows.require(role)
            parts.append(rows.parsed(role, _sixtieths))
    if letters in rows.columns:
        rows.require(letters)
    plus, minus = _LETTERS[axis][0], _LETTERS[axis][1]
    signs: dict[Cell, str] = {"+": plus, "1": plus, "-": minus, "-1": minus}
    marks = rows.parsed(letters, lambda cell: signs.get(cell) or hemisphere(cell))
    bare = [
        angle.degrees
        for angle, mark in zip(angles, marks, strict=True)
        if angle and not (angle.letter or mark)
    ]
    convert = _unlettered(rows, axis, min(bare), max(bare)) if bare else float
    west = o_is_west(rows, axis, {*marks, *(angle.letter for angle in angles if angle)})
    degrees: list[float | None] = [None] * len(rows)
    for index, (angle, mark, *rest) in enumerate(zip(angles, marks, *parts, strict=True)):
        if angle is None or None in rest or (letters in rows.columns and not mark):
            continue
        try:
            if mark and angle.letter not in ("", mark):
                raise ValueError(f"contradicts {rows.label(letters)}")
            size = from_parts(abs(angle.degrees), *rest)
            angle = Angle(math.copysign(size, angle.degrees), angle.letter or mark or "")
            if angle.axis not in (None, axis):
                raise ValueError(f"has the hemisphere of a {angle.axis}, not a {axis}")
            degrees[index] = angle.signed(west) if angle.letter else convert(angle.degrees)
        except ValueError as error:
            rows.reject(index, f"{rows.quoted(axis, index)} {error}")
    return degrees


def o_is_west(rows: Rows, role: str, letters: set[str | None]) -> bool:
    """By the user's word, or the column's other letters, or else the language of the headers."""
    if "O" not in letters or role == "lat":
        return False
    if (unit := rows.given.units.get(role)) in ("east", "west"):
        return unit == "west"
    seen = {word for name in rows.header for word in words(name)}
    west, east = "E" in letters, "W" in letters
    if west == east:
        west, east = (not seen.isdisjoint(names.split()) for names in (_ROMANCE, _GERMANIC))
    if west == east:
        flags = (rows.given.flag({role: rows.columns[role]}, side) for side in ("west", "east"))
        raise InputError(
            "O could be west (ouest, oeste) or east (Ost, oost), and the headers' language does "
            f"not tell; pass {' or '.join(flags)}"
        )
    rows.say(f"O is read as {'west' if west else 'east'}")
    return west


def _unlettered(rows: Rows, axis: Axis, least: float, most: float) -> Callable[[float], float]:
    """How to read numbers that have no letter. The header may say `Longitude W`, or radians."""
    unit, place = rows.given.units.get(axis), rows.columns[axis]
    said, backwards = set(words(rows.heading(place))), _BACKWARDS[axis]
    is_packed = any(word.startswith(("dms", "ddmm", "dddmm", "mmss")) for word in said)
    if unit is None and is_packed and ANGLE_PARTS[axis][0] not in rows.columns:
        flag = rows.given.flag({each: rows.columns[each] for each in AXES}, "degrees")
        raise InputError(
            f"{rows.label(axis)} promises minutes, but holds plain numbers; write them as "
            f"40°45'36\", or pass {flag} if they are degrees"
        )
    if unit is None and said & {"rad", "radian", "radians"}:
        unit = "radians"
    letters = {letter for word in said - {"l", "est", "nb"} if (letter := _letter(word))}
    is_backwards = letters == {backwards[0].upper()} and not said & {
        "negative",
        "neg",
        "minus",
        "min",
    }
    if unit is None and is_backwards and most > 0:
        if least < 0:
            raise InputError(
                f"{rows.label(axis)} says {backwards}, but has both signs; pass "
                f"{rows.given.flag({axis: place}, backwards)} if {backwards} is positive, or "
                f"{rows.given.flag({axis: place}, 'degrees')} if it is negative"
            )
        unit = backwards
    if unit == backwards:
        rows.say(f"{rows.label(axis)} is read as degrees {backwards}")
        return lambda degrees: -degrees
    return math.degrees if unit == "radians" else float


@lru_cache(maxsize=4096)
def _letter(word: str) -> str | None:
    try:
        return hemisphere(word)
    except ValueError:
        return None


def _sixtieths(cell: Cell) -> float:
    """Minutes or seconds, with or without their mark."""
    try:
        angle = read_angle(str(cell).rstrip("'\"′″’”分秒"))
    except ValueError:
        angle = Angle(math.nan)
    if angle.letter or not 0 <= angle.degrees <= 60:
        raise ValueError("is not from 0 to 60")
    return angle.degrees


def _is_whole(rows: Rows, place: int) -> bool:
    return is_mostly(
        rows, place, lambda cell: read_angle(str(cell).rstrip("'′’分")).degrees % 1 == 0
    )


def _with_letters(rows: Rows, axis: Axis, places: Iterable[int]) -> set[int]:
    """Those of the columns that hold this axis's hemispheres. Bearings hold the other's too."""
    found = set()
    for place in places:
        letters = [_letter(str(cell)[:20]) for cell in rows.sample(place)]
        if sum(letter in set(_LETTERS[axis]) for letter in letters) > 0.8 * len(letters):
            found.add(place)
    return found


def _named_hemispheres(rows: Rows, axis: Axis) -> set[int]:
    """Columns that are headed N/S or the like, or that hint at it and hold the right letters."""
    places = rows.candidates.get(ANGLE_PARTS[axis][2], ())
    named = {place for place in places if any(rows.sample(place, with_empty=True))}
    hints = {"hemisphere", "hemisferio", "hem", *AXIS_WORDS[axis].split()}
    hinted = (n for n, name in enumerate(rows.header) if hints.intersection(words(name)))
    return named | _with_letters(rows, axis, hinted)


def _ask_if_hemisphere(rows: Rows, role: str, place: int) -> None:
    if any(_letter(str(cell)[:20]) in ("S", "W", "O") for cell in rows.sample(place)):
        raise InputError(
            f"{rows.label_at(place)} could be a hemisphere; pass {rows.given.flag({role: place})} "
            f"if it is, or {rows.given.flag({role: None})} if it is not"
        )
