"""Reading a latitude or a longitude from its columns: degrees, minutes, seconds and a letter."""

import math
from collections.abc import Callable

from fronthaul.errors import InputError
from fronthaul.inputs.sites.numbers import plain_numbers
from fronthaul.inputs.sites.positions.angles import (
    AXES,
    LETTERS,
    Angle,
    Axis,
    from_parts,
    hemisphere,
    letter_of,
    read_angle,
    read_sixtieths,
)
from fronthaul.inputs.sites.roles import ANGLE_PARTS
from fronthaul.inputs.sites.rows import Rows
from fronthaul.inputs.sites.table import Cell
from fronthaul.inputs.sites.words import words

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
            parts.append(rows.parsed(role, read_sixtieths))
    if letters in rows.columns:
        rows.require(letters)
    plus, minus = LETTERS[axis][0], LETTERS[axis][1]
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
    letters = {letter for word in said - {"l", "est", "nb"} if (letter := letter_of(word))}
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
