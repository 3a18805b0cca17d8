"""Which row is the header, and which column plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from fronthaul.errors import InputError
from fronthaul.inputs.sites.roles import (
    LATITUDE_WORDS,
    LONGITUDE_WORDS,
    POSITION_ROLES,
    TEXT_ROLES,
    Kind,
)
from fronthaul.inputs.sites.table import MAX_COLUMNS, Cell, Row, Table, quoted
from fronthaul.model.validation import suggest

HEADER_ROWS = 100  # the header is among the first so many rows

_AXES = {"lat": set(LATITUDE_WORDS.split()), "lon": set(LONGITUDE_WORDS.split())}
# With one of these beside "lat", a column holds only a part of the angle, or hides its sign.
_PARTS = {"min", "minutes", "sec", "seconds", "dir", "direction", "hemisphere", "ns", "ew"}
_PARTS |= {"s", "w", "south", "west", "rad", "radians"}
_LIKE_A_VALUE = re.compile(r"\W*(?:[NSEW]\s*)?\d|point\s*z?\s*\(|srid=|\{", re.IGNORECASE)
_BY_USER, _LOOSE = -1, 99  # ranks


class Layout(NamedTuple):
    header: list[str]  # empty if there is none
    first: int  # the index of the first row below it
    columns: dict[str, int]


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    """The words of a header, whatever its case, accents and punctuation."""
    # Bytes are not bits: this spelling must not pass for Mbps.
    header = re.sub(r"(?<=[kKMG])B(?=ps|/s)", "byte", header[:200])
    header = re.sub(r"(?i)(?<=[kmg])b/s", "bps", header)
    bare = "".join(c for c in unicodedata.normalize("NFKD", header) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", bare))
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def unit_in(header: str, units: Mapping[str, object]) -> str | None:
    """The unit with which a header ends."""
    parts = words(header)
    tails = ["".join(parts[-count:]) for count in (2, 1)]
    return next((tail for tail in tails if tail in units), None)


class Matcher:
    """Finds the columns of one kind of file. What the user says outranks any header."""

    def __init__(self, kind: Kind, given: Mapping[str, str], *, prefer_xy: bool = False) -> None:
        for role in given:
            if role not in kind.roles:
                raise InputError(
                    f"{kind.columns_flag}: {role!r} is not one of {', '.join(kind.roles)}"
                )
        self.kind, self._given = kind, given
        self._needs = sorted(
            kind.needs,
            key=lambda roles: (
                not any(given.get(role) for role in roles),
                not (prefer_xy and "x" in roles),
            ),
        )
        self._ranks: dict[str, tuple[str, int]] = {}
        for role, spec in kind.roles.items():
            for rank, group in enumerate(spec.headers):
                for header in group.split():
                    for unit in ("", *spec.units):
                        self._ranks[header + unit] = (role, rank)
        if "rate" in kind.roles:
            self._ranks["mbps"] = ("rate", _LOOSE)

    def find_header(self, rows: Sequence[Row]) -> tuple[int | None, int]:
        """The row that names the most columns, those that we need among them, and how many."""
        best, most = None, 0
        for index, row in enumerate(rows[:HEADER_ROWS]):
            found = self._candidates(row.cells[:MAX_COLUMNS])
            named = sum(not self._is_numbered(role, row.cells) for role in found)
            if named > most and self._need_met(found) and not self._has_values(row, found):
                best, most = index, named
        return best, most

    def lay_out(self, table: Table) -> Layout:
        index = 0 if table.is_map else self.find_header(table.rows)[0]
        if index is None:
            index = self._row_above_values(table.rows)
        header = [str(cell) for cell in table.rows[index].cells] if index >= 0 else []
        if len(header) == 1 and not table.is_map and self._need_met(self._candidates([])):
            header = []  # a title, above numbered columns
        found = self._candidates(header)
        need = self._need_met(found)
        if table.is_map and "point" in found and not any(map(self._given.get, POSITION_ROLES)):
            found["point"], need = [0], ("point",)
        for role, wanted in self._given.items():
            if wanted and role not in found:
                hint = suggest(wanted, header) or f"; the columns are {_listed(header)}"
                raise InputError(f"{self.kind.columns_flag}: there is no column {wanted!r}{hint}")
        if need is None:
            raise self._not_found(table.rows)
        for axis in need:
            if axis in _AXES and axis not in self._given:
                self._check_whole_angle(axis, header)
        columns = {
            role: self._only(role, places, header, table.rows[index + 1 :])
            for role, places in found.items()
            if role in need or role not in POSITION_ROLES
        }
        self._check_given(columns)
        return Layout(header, index + 1, columns)

    def _candidates(self, cells: Sequence[Cell]) -> dict[str, list[int]]:
        """For each role, the columns that have its best header."""
        ranked: dict[str, dict[int, list[int]]] = {}
        for role, wanted in self._given.items():
            if wanted and (places := _places(wanted, cells)):
                ranked[role] = {_BY_USER: places}
        taken = {place for ranks in ranked.values() for place in ranks[_BY_USER]}
        for place, cell in enumerate(cells):
            match = None if place in taken else self._match(str(cell))
            if match and match[0] not in self._given:
                ranked.setdefault(match[0], {}).setdefault(match[1], []).append(place)
        return {role: ranked[role][min(ranked[role])] for role in self.kind.roles if role in ranked}

    def _match(self, header: str) -> tuple[str, int] | None:
        parts = words(header)
        if match := self._ranks.get("".join(parts)):
            return match
        axes = [axis for axis, names in _AXES.items() if names.intersection(parts)]
        if len(axes) == 1 and len(parts) <= 5 and axes[0] in self.kind.roles:
            return axes[0], _LOOSE
        if len(axes) == 2 and "lat-lon" in self.kind.roles and len(parts) <= 4:
            first = next(part for part in parts if part in _AXES["lat"] | _AXES["lon"])
            return "lat-lon" if first in _AXES["lat"] else "lon-lat", _LOOSE
        rate = self.kind.roles.get("rate")
        if rate and unit_in(header, rate.units) and set(rate.headers[0].split()) & set(parts):
            return "rate", _LOOSE
        return None

    def _need_met(self, found: Mapping[str, object]) -> tuple[str, ...] | None:
        return next((roles for roles in self._needs if all(role in found for role in roles)), None)

    def _is_numbered(self, role: str, cells: Sequence[Cell]) -> bool:
        wanted = self._given.get(role, "")
        return wanted.isdecimal() and wanted not in cells

    def _has_values(self, row: Row, found: Mapping[str, list[int]]) -> bool:
        """Whether the row has a number in a column that was given by its place."""
        return any(
            _LIKE_A_VALUE.match(str(cell))
            for role, places in found.items()
            if role not in TEXT_ROLES and self._is_numbered(role, row.cells)
            for cell in row.cells[places[0] : places[0] + 1]
        )

    def _row_above_values(self, rows: Sequence[Row]) -> int:
        """With numbered columns, the header is whatever stands above the values; -1 if nothing."""
        found = self._candidates([])
        if self._need_met(found):
            for index, row in enumerate(rows[:HEADER_ROWS]):
                if self._has_values(row, found):
                    return index - 1
        if any(wanted and not wanted.isdecimal() for wanted in self._given.values()) and rows:
            return _widest(rows)  # for the message about the column that is not there
        raise self._not_found(rows)

    def _not_found(self, rows: Sequence[Row]) -> InputError:
        seen = f"The columns are {_listed(rows[_widest(rows)].cells)}. " if rows else ""
        return InputError(
            f"no header names {self.kind.wanted}. {seen}Name or number them, as in "
            f"{self.kind.columns_flag} {self.kind.example}"
        )

    def _only(self, role: str, places: list[int], header: list[str], rows: list[Row]) -> int:
        first = places[0]
        differing = [
            place
            for place in places[1:]
            if any(row.cells[place : place + 1] != row.cells[first : first + 1] for row in rows)
        ]
        if differing and role != "name":  # a name changes no result
            both = " and ".join(f"{n + 1} ({quoted(header[n])})" for n in (first, differing[0]))
            raise InputError(
                f"columns {both} could each be {role}; choose, as in "
                f"{self.kind.columns_flag} {role}={first + 1}"
            )
        return first

    def _check_given(self, columns: Mapping[str, int]) -> None:
        flag = self.kind.columns_flag
        for role, wanted in self._given.items():
            if wanted and role not in columns:
                raise InputError(f"{flag}: {role} is not part of the position that is used")
        numeric = [place for role, place in columns.items() if role not in TEXT_ROLES]
        if len(set(numeric)) < len(numeric):
            raise InputError(f"{flag}: one column is given two roles")

    def _check_whole_angle(self, axis: str, header: list[str]) -> None:
        for name in header:
            if _AXES[axis].intersection(words(name)) and _PARTS.intersection(words(name)):
                raise InputError(
                    f"{quoted(name)} is not the whole angle in signed degrees; put that in one "
                    f"column, and name it with {self.kind.columns_flag} {axis}=COLUMN"
                )


def _places(wanted: str, cells: Sequence[Cell]) -> list[int]:
    if wanted.isdecimal() and wanted not in cells:
        return [int(wanted) - 1] if len(wanted) < 9 and 1 <= int(wanted) <= MAX_COLUMNS else []
    exact = [place for place, cell in enumerate(cells) if cell == wanted]
    key = "".join(words(wanted))
    return exact or [n for n, cell in enumerate(cells) if key and "".join(words(str(cell))) == key]


def _widest(rows: Sequence[Row]) -> int:
    return max(range(min(len(rows), HEADER_ROWS)), key=lambda index: len(rows[index].cells))


def _listed(cells: Sequence[Cell]) -> str:
    listed = ", ".join(f"{n} {quoted(cell)}" for n, cell in enumerate(cells[:15], 1))
    return listed + (", ..." if len(cells) > 15 else "")
