"""CSV and its kin, with any of the usual separators."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import MAX_BYTES
from fronthaul.inputs.sites.columns import HEADER_ROWS, Matcher
from fronthaul.inputs.sites.table import Row, Table, bounded, check_size

_SEPARATORS = "\t;|, "  # of two that fit equally, the first is less likely to be part of a value
_SAMPLE_CHARS = 200_000


def read_delimited(text: str, matcher: Matcher) -> Table:
    csv.field_size_limit(MAX_BYTES)  # an unused column may hold a whole polygon
    text = text.replace("\0", "").rstrip("\x1a")  # padding, and the end mark of DOS
    if stated := re.match(r'"?sep=([^"\r\n])"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _fit(text[:_SAMPLE_CHARS], mark, matcher))
    # A quick look, before anything is split. Blank lines are not rows, so they get some room.
    lines = max(text.count("\n"), text.count("\r"))
    check_size(lines // 4, 0, text.count(separator))
    rows = bounded(_rows(text, separator))
    _check_quotes(rows, separator)
    return Table(rows=rows, decimal="point" if separator in ", " else None)


def _rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    for cells in reader:
        yield Row(line, [cell.strip() for cell in cells], len(cells))
        line = reader.line_num + 1


def _fit(sample: str, separator: str, matcher: Matcher) -> tuple[int, int]:
    """How many columns the separator lets us name, and how many rows it makes equally wide."""
    rows = list(islice((row for row in _rows(sample, separator) if any(row.cells)), HEADER_ROWS))
    widths = Counter(len(row.cells) for row in rows)
    index, named = matcher.find_header(rows)
    if index is not None:
        return named, widths[len(rows[index].cells)]
    return 0, max((count for width, count in widths.items() if width > 1), default=0)


def _check_quotes(rows: list[Row], separator: str) -> None:
    """A quote that is left open swallows the rows below it, and they would be lost unseen."""
    widths = Counter(len(row.cells) for row in rows)
    marks = max(1, widths.most_common(1)[0][0] - 1) if rows else 1
    for row in rows:
        for cell in row.cells:
            if isinstance(cell, str) and ("\n" in cell or "\r" in cell):
                below = cell.splitlines()[1:]
                like_rows = sum(line.count(separator) >= marks for line in below)
                if like_rows > len(below) / 2 and re.search(r"\d", "".join(below)):
                    raise InputError(f"line {row.line}: a quote is opened and not closed")
