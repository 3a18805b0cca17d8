"""Excel's binary workbooks (xls).

xlrd reads them, since calamine allocates each sheet's whole rectangle before it can be measured.
"""

import io
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import xlrd  # type: ignore[import-untyped]

from fronthaul.errors import InputError
from fronthaul.inputs.sites.table import (
    Cell,
    Row,
    Select,
    Table,
    bounded,
    check_size,
    check_text_size,
    to_cell,
)

_DATE_DAYS = (367, 2_900_000)  # from 1901 to about 9800; less is a time or a duration


def read_xls(data: bytes, select: Select) -> dict[str, Table]:
    try:
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True
        )
        sheets, cells, characters = {}, 0, 0
        for name in book.sheet_names():
            sheet = sheets[name] = book.sheet_by_name(name)
            for values in map(sheet.row_values, range(sheet.nrows)):
                cells += len(values) or 1
                characters += sum(len(value) for value in values if isinstance(value, str))
            check_size(0, 0, cells)
            check_text_size(characters)
    except InputError:
        raise
    except Exception:  # on a damaged file, xlrd raises errors of every kind
        raise InputError("the workbook is damaged or locked by a password") from None
    visible = [name for name, sheet in sheets.items() if not sheet.visibility]
    return {
        name: Table(rows=bounded(_rows(sheets[name], book.datemode)), line_word="row")
        for name in select(list(sheets), visible)
    }


def _rows(sheet: Any, date_mode: int) -> Iterator[Row]:
    for index in range(sheet.nrows):
        typed = zip(sheet.row_types(index), sheet.row_values(index), strict=True)
        yield Row(index + 1, [_cell(kind, value, date_mode) for kind, value in typed])


def _cell(kind: int, value: Any, date_mode: int) -> Cell:
    if kind == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code.get(value, "#ERROR")
    elif kind == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif kind == xlrd.XL_CELL_DATE and abs(value) < _DATE_DAYS[0]:
        value = timedelta(days=value)
    elif kind == xlrd.XL_CELL_DATE and 0 < value < _DATE_DAYS[1]:
        value = xlrd.xldate_as_datetime(value, date_mode)
    return to_cell(value)
