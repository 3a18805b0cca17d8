"""The data rows of a file, read a column at a time. A bad value marks its row, by its line."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from statistics import median_low
from typing import TypeVar

from fronthaul.command import notice
from fronthaul.errors import InputError
from fronthaul.inputs.sites.columns import Matcher, unit_in, words
from fronthaul.inputs.sites.formats.detect import read_table
from fronthaul.inputs.sites.numbers import Readings, read_number
from fronthaul.inputs.sites.roles import TEXT_ROLES, Kind, Role
from fronthaul.inputs.sites.table import Cell, DecimalMark, Row, TableFile, counted, quoted

T = TypeVar("T")

_SHOWN = 5  # bad rows in a message
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale"}
_ANGLE_UNITS = {"", "deg", "degree", "degrees", "dd", "dms", "decimaldegrees", "wgs84"}


class Rows:
    def __init__(self, file: TableFile, kind: Kind, *, prefer_xy: bool = False) -> None:
        matcher = Matcher(kind, file.columns, prefer_xy=prefer_xy)
        self.file, self.kind, self.table = file, kind, read_table(file, matcher)
        self.header, first, self.columns = matcher.lay_out(self.table)
        self._roles = dict(kind.roles)
        self._faults: dict[int, str] = {}
        self._units = {
            role: unit_in(self.header[place], kind.roles[role].units)
            for role, place in self.columns.items()
            if place < len(self.header)
        }
        for remark in self.table.remarks:
            self.say(remark)
        self._rows = self._data_rows(first)
        if not self._rows:
            raise InputError("there are no rows of data")
        self._check_widths(self.table.rows[first - 1].fields if self.header else 0)

    def __len__(self) -> int:
        return len(self._rows)

    def say(self, text: str) -> None:
        notice(f"{self.file.path}: {text}")

    def where(self, index: int) -> str:
        return f"{self.table.line_word} {self._rows[index].line}"

    def label(self, role: str) -> str:
        """The column as the user knows it."""
        return self._label(self.columns[role])

    def has_unit(self, role: str) -> bool:
        return self._units.get(role) is not None

    def add_column(self, role: str, place: int, spec: Role) -> None:
        """Give a role to a column that its header alone does not reveal."""
        self.columns[role], self._roles[role] = place, spec
        self._units[role] = unit_in(self.header[place], spec.units)

    def reject(self, index: int, cause: str) -> None:
        self._faults.setdefault(index, cause)

    def cells(self, role: str) -> list[Cell]:
        place = self.columns.get(role)
        if place is None:
            return [""] * len(self)
        return [row.cells[place] if place < len(row.cells) else "" for row in self._rows]

    def parsed(self, role: str, parse: Callable[[Cell], T]) -> list[T | None]:
        """`None` for a cell that is empty, or that `parse` refuses with a `ValueError`."""
        values: list[T | None] = []
        for index, cell in enumerate(self.cells(role)):
            try:
                values.append(None if cell == "" else parse(cell))
            except ValueError as error:
                values.append(None)
                self.reject(index, f"{quoted(cell)} in {self.label(role)} {error}")
        return values

    def require(self, role: str, advice: str = "") -> None:
        for index, cell in enumerate(self.cells(role)):
            if cell == "":
                self.reject(index, f"{self.label(role)} is empty{advice}")

    def texts(self, role: str) -> list[str]:
        texts = [str(cell) for cell in self.cells(role)]
        if not all(map(str.isascii, texts)):
            if self.table.encoding_doubt:
                raise InputError(self.table.encoding_doubt)
            texts = [_composed(text) for text in texts]
        if all(re.fullmatch(r"(\d+\.0)?", text) for text in texts):  # pandas, in a column with gaps
            return [text.removesuffix(".0") for text in texts]
        return [text.replace("\0", "") for text in texts]

    def numbers(self, role: str, *, also: float | None = None) -> list[float | None]:
        """The column in our unit. Each value is within the role's range, or is `also`."""
        spec = self._roles[role]
        mark = self.file.decimal or self._decimal_mark(role)

        def convert(cell: Cell) -> float:
            point, comma, written = read_number(cell)
            value, other = (comma, point) if mark == "comma" else (point, comma)
            if value is None and not self.file.decimal:
                value = other
            if value is None:
                raise ValueError(f"does not have a decimal {mark}")
            unit = "".join(words(written)) if written else self._units.get(role)
            if unit and unit not in spec.units:
                raise ValueError(f"has an unknown unit; known: {', '.join(spec.units) or 'none'}")
            value = spec.units[unit](value) if unit else value
            if value != also and not spec.low <= value <= spec.high:
                raise ValueError(f"is not a number from {spec.low:g} to {spec.high:g}")
            return value

        return self.parsed(role, convert)

    def good(self) -> list[int]:
        """The rows without a fault. Faults end the run, unless the user lets them be skipped."""
        faults = sorted(self._faults.items())
        lines = [f"{self.where(index)}: {cause}" for index, cause in faults[:_SHOWN]]
        lines += [f"and {len(faults) - _SHOWN:,} more"] * (len(faults) > _SHOWN)
        listed = "".join(f"\n  {line}" for line in lines)
        if len(faults) == len(self):
            raise InputError(f"no row can be used:{listed}")
        share = f"{counted(len(faults), 'bad row')} of {len(self):,}"
        if faults and not self.file.skip_bad_rows:
            raise InputError(f"{share} (--skip-bad-rows leaves such rows out):{listed}")
        if faults:
            self.say(f"skipped {share}:{listed}")
        return [index for index in range(len(self)) if index not in self._faults]

    def say_columns(self, what: str) -> None:
        used = ", ".join(f"{role} from {self.label(role)}" for role in self.columns)
        self.say(f"{what}; {used}")
        others = [
            quoted(name)
            for place, name in enumerate(self.header)
            if name and place not in self.columns.values()
        ]
        if others:
            more = f" and {len(others) - 12} more" if len(others) > 12 else ""
            self.say(
                f"columns not used (see {self.kind.columns_flag}): {', '.join(others[:12])}{more}"
            )

    def _label(self, place: int) -> str:
        named = place < len(self.header) and self.header[place]
        return quoted(self.header[place]) if named else f"column {place + 1}"

    def _data_rows(self, first: int) -> list[Row]:
        """Leave out titles, comments, repeats of the header, a row of units and a row of totals."""
        rows = self.table.rows[first:]
        if self.table.is_map:
            return rows
        left_out = self.table.rows[: first - bool(self.header)]
        if rows and self.header and self._take_units(rows[0]):
            left_out.append(rows.pop(0))
        if len(rows) > 1:
            opening = next(cell for cell in rows[-1].cells if cell != "")
            if "".join(words(str(opening))) in _TOTALS and self._is_total(rows):
                left_out.append(rows.pop())
        kept: list[Row] = []
        reach = max(self.columns.values())
        for row in rows:
            start = str(row.cells[0])
            is_remark = start.startswith("#") and len(row.cells) <= max(1, reach // 2)
            (left_out if is_remark or row.cells == self.header else kept).append(row)
        if left_out:
            lines = ", ".join(str(line) for line in sorted(row.line for row in left_out)[:10])
            more = ", ..." if len(left_out) > 10 else ""
            self.say(
                f"not data (titles, comments, units, totals): {self.table.line_word} {lines}{more}"
            )
        return kept

    def _is_total(self, rows: list[Row]) -> bool:
        """A filling station may be called Total too. In a row of totals, text columns are empty
        and a column of numbers is empty or holds their sum."""
        role = next(role for role in self.columns if role not in TEXT_ROLES)
        place = self.columns[role]
        cells = [row.cells[place] if place < len(row.cells) else "" for row in rows]
        try:
            *values, last = (float(str(cell).replace(",", ".")) for cell in cells)
        except ValueError:
            return cells[-1] == "" or "".join(words(str(cells[-1]))) in _TOTALS
        return len(values) > 1 and abs(sum(values) - last) <= 1e-4 * abs(last)

    def _take_units(self, row: Row) -> bool:
        """If this is a row of units, note them."""
        units = {}
        for role, place in self.columns.items():
            text = str(row.cells[place]) if place < len(row.cells) else ""
            if (unit := "".join(words(text))) in self._roles[role].units:
                units[role] = unit
            elif unit not in _ANGLE_UNITS and unit not in ("unit", "units"):
                return False
        self._units |= units
        return True

    def _check_widths(self, header_fields: int) -> None:
        widths = [len(row.cells) for row in self._rows]
        for role, place in self.columns.items():
            if place >= max(len(self.header), max(widths)):
                raise InputError(
                    f"{self.kind.columns_flag}: there is no column {place + 1} for {role}"
                )
        # An unquoted separator pushes every later value into the wrong column.
        usual_width, usual_fields = median_low(widths), median_low(row.fields for row in self._rows)
        allowed = header_fields or usual_fields
        for index, row in enumerate(self._rows):
            spills = row.fields > max(allowed, usual_fields) and widths[index] > usual_width
            if row.fields and (spills or widths[index] > allowed):
                cause = f"it has {row.fields} values for {allowed} columns"
                self.reject(index, f"{cause}; a value that holds the separator needs quotes")

    def _decimal_mark(self, role: str) -> DecimalMark | None:
        """1,234 can be read two ways. Other numbers in its column, or else in the file, decide."""
        doubtful = (index for index, readings in self._readings(role) if readings.is_ambiguous)
        if (index := next(doubtful, None)) is None:
            return None
        cell = str(self.cells(role)[index])
        marks = self._marks(role) or set().union(*map(self._marks, self.columns))
        if not marks and self.table.decimal and "," not in cell:
            return self.table.decimal
        if len(marks) != 1:
            raise InputError(
                f"{self.where(index)}: {quoted(cell)} in {self.label(role)} could have a decimal "
                "mark or a thousands mark; pass --decimal point or --decimal comma"
            )
        (mark,) = marks
        if ("," in cell) == (mark == "point"):
            self.say(
                f"{quoted(cell)} is read as thousands, since other numbers have a decimal {mark}"
            )
        return mark

    def _marks(self, role: str) -> set[DecimalMark]:
        """The decimal marks that the column is seen to use."""
        marks: set[DecimalMark] = set()
        cells = self.cells(role)
        for index, readings in self._readings(role):
            if readings.point is None or readings.comma is None:
                marks.add("comma" if readings.point is None else "point")
            elif role in ("lat", "lon") and readings.is_ambiguous:  # an angle has no thousands
                marks.add("comma" if "," in str(cells[index]) else "point")
        return marks

    def _readings(self, role: str) -> Iterator[tuple[int, Readings]]:
        """The numbers of a column that are spelled with a point or a comma."""
        for index, cell in enumerate([] if role in TEXT_ROLES else self.cells(role)):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                with suppress(ValueError):
                    yield index, read_number(cell)


def _composed(text: str) -> str:
    """One spelling for text that looks the same: accents composed, and spaces plain."""
    whole = text.encode(errors="replace").decode()  # JSON can hold half a surrogate pair
    return unicodedata.normalize("NFC", whole).replace("\xa0", " ").strip("\ufeff\u200b ")
