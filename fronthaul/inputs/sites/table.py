"""What every format is read into, and the user's instructions for reading it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from msgspec import Struct

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import MAX_VALUES

MAX_ROWS = 1_000_000
MAX_COLUMNS = 1000

Cell = str | float  # a float where the format itself says that it is a number
DecimalMark = Literal["point", "comma"]


class TableFile(Struct, frozen=True, kw_only=True):
    """A file, and what settles any doubt about it."""

    path: Path
    columns: Mapping[str, str] = {}  # from a role to a header or number; "" leaves the role out
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    skip_bad_rows: bool = False


class Row(NamedTuple):
    line: int  # where the user finds it
    cells: list[Cell]  # up to the last that holds something
    fields: int = 0  # in delimited text, how many there were, empty ones included


class Table(Struct, frozen=True, kw_only=True):
    """The rows of a file that are not blank, titles and header included."""

    rows: list[Row]
    line_word: str = "line"
    is_map: bool = False  # the first row is the header, and the first column the geometry
    crs: str | None = None  # that the file declares
    decimal: DecimalMark | None = None  # that the format implies, where no number tells
    encoding_doubt: str | None = None  # the error to give if text beyond ASCII is needed
    remarks: tuple[str, ...] = ()


def bounded(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold something. Reading stops as soon as a limit is passed."""
    kept, cell_count = [], 0
    for row in rows:
        cell_count += len(row.cells) or 1
        while row.cells and row.cells[-1] == "":
            row.cells.pop()
        if row.cells:
            kept.append(row)
        check_size(len(kept) - 1, len(row.cells), cell_count)  # the header is not counted
    return kept


def check_size(rows: int, columns: int, cells: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the file has more rows than the limit of {MAX_ROWS:,}")
    if columns > MAX_COLUMNS:
        raise InputError(f"the file has more columns than the limit of {MAX_COLUMNS:,}")
    if cells > MAX_VALUES:
        raise InputError(f"the file has more cells than the limit of {MAX_VALUES:,}")


def to_cell(value: object) -> Cell:
    """A value from a typed format. Whole numbers become text, so that long ids keep every digit."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e18 else value
    return "" if value is None else str(value).strip()


def quoted(cell: Cell) -> str:
    """A user's text as it may stand in a message: short, and on one line."""
    text = str(cell)
    return repr(text if len(text) <= 48 else text[:45] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
