"""Excel workbooks (xlsx)."""

import io
import re
import zipfile
from collections import Counter
from functools import cache

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import MAX_BYTES, MAX_VALUES
from fronthaul.inputs.sites.columns import Matcher
from fronthaul.inputs.sites.formats.xml_walk import Attributes, walk_xml
from fronthaul.inputs.sites.table import Row, Table, bounded, check_size, quoted, to_cell

_REFERENCE = re.compile(r"([A-Za-z]{1,7})(\d+)")


def read_workbook(members: dict[str, bytes], sheet: str | None, matcher: Matcher) -> Table:
    """The sheet that is named, or else the only visible one with the columns that we need."""
    try:
        book = CalamineWorkbook.from_filelike(_measured_copy(members))
        sheets = {
            name: _rows(book, name) for name in _candidates(book, sheet, matcher.kind.sheet_flag)
        }
    except CalamineError as error:
        raise InputError(f"the workbook cannot be read: {error}") from None
    filled = [name for name, rows in sheets.items() if rows]
    fitting = [name for name in filled if matcher.find_header(sheets[name])[0] is not None]
    names = fitting or filled
    if not names:
        raise InputError("the sheet is empty")
    if len(names) > 1:
        listed = ", ".join(map(quoted, names[:20]))
        raise InputError(f"choose a sheet with {matcher.kind.sheet_flag}: {listed}")
    remarks = (f"read the sheet {quoted(names[0])}",) if len(book.sheet_names) > 1 else ()
    return Table(rows=sheets[names[0]], line_word="row", remarks=remarks)


def _candidates(book: CalamineWorkbook, wanted: str | None, flag: str) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    if found := [name for name in names if name.strip().casefold() == wanted.strip().casefold()]:
        return found
    listed = ", ".join(map(quoted, names[:20]))
    raise InputError(f"{flag}: there is no sheet {quoted(wanted)}, only {listed}")


def _rows(book: CalamineWorkbook, name: str) -> list[Row]:
    grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    return bounded(Row(line, list(map(to_cell, cells))) for line, cells in enumerate(grid, 1))


def _measured_copy(members: dict[str, bytes]) -> io.BytesIO:
    """An archive of just the parts that were measured, so that calamine sees nothing else."""
    extent, copy = _Extent(), io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for name, data in members.items():
            if name.lower().endswith((".xml", ".rels")) and data:
                extent.measure(data)
                archive.writestr(name, data)
    copy.seek(0)
    return copy


class _Extent:
    """What the workbook would take in memory.

    calamine allocates the whole rectangle of a sheet, and a copy of a shared string for each use.
    So one far cell in a small file would end the process, with no exception to catch.
    """

    def __init__(self) -> None:
        self.cells = self.row = self.column = self.rows = self.columns = 0
        self.is_shared = False
        self.lengths: list[int] = []
        self.uses: Counter[int] = Counter()

    def measure(self, part: bytes) -> None:
        self.row = self.column = self.rows = self.columns = 0
        try:
            walk_xml(part, self._opened, self._closed)
        except InputError:
            raise
        except (ValueError, LookupError):
            raise InputError("the workbook is damaged") from None
        self.cells += self.rows * self.columns
        if sum(length * self.uses[n] for n, length in enumerate(self.lengths)) > MAX_BYTES:
            raise InputError(f"the cells hold more text than the limit of {MAX_BYTES / 1e6:g} MB")

    def _opened(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self.column += 1
            self.is_shared = attributes.get("t") == "s"
            if "r" in attributes:
                if not (reference := _REFERENCE.fullmatch(attributes["r"])):
                    raise ValueError(attributes["r"])
                self.column, self.row = _column_number(reference[1]), int(reference[2])
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "si":
            self.lengths.append(0)
        elif tag == "sst":
            check_size(0, 0, int(attributes.get("uniqueCount", 0)))

    def _closed(self, path: list[str], text: str) -> None:
        if path[-1] == "t" and path[0] == "sst":
            self.lengths[-1] += len(text)
        elif path[-1] in ("v", "is"):
            if self.is_shared and text:
                self.uses[int(text)] += 1
            self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)
            if self.cells + self.rows * self.columns > MAX_VALUES:
                raise InputError(
                    f"a sheet reaches row {self.rows:,} and column {self.columns:,}, which makes "
                    f"more cells than the limit of {MAX_VALUES:,}"
                )


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters.upper())))
