"""Reading a user's file within stated limits: its bytes, its Unicode text and its JSON."""

import codecs
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fronthaul.errors import InputError

MAX_BYTES = 256_000_000
MAX_VALUES = 20_000_000  # cells of a table, values in JSON, elements in XML
MAX_NESTING = 64

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name in front of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """All of a file or pipe."""
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    if too_large or len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES / 1e6:g} MB")
    if not data or data.isspace():
        raise InputError("the file is empty")
    return data


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by the byte-order mark or by where the zero bytes are."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, encoding: str) -> str:
    """The text, less its byte-order mark."""
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"line {line} is not {encoding.upper()} text; save the file as UTF-8"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a known text encoding") from None


def parse_json(text: str) -> object:
    """Plain dicts and lists. A key that is given twice is an error, not a silent choice."""
    _check_json_size(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"broken JSON at {where}: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("broken JSON: a number has thousands of digits") from None


def _check_json_size(text: str) -> None:
    """Measure the structure before any of it is built."""
    unescaped = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    marks = marks[~np.logical_xor.accumulate(marks == ord('"'))]  # those outside strings
    opens = (marks == ord("[")) | (marks == ord("{"))
    if np.count_nonzero(opens | (marks == ord(","))) > MAX_VALUES:
        raise InputError(f"the JSON has more values than the limit of {MAX_VALUES:,}")
    closes = (marks == ord("]")) | (marks == ord("}"))
    steps = (opens.view(np.int8) - closes.view(np.int8))[opens | closes]
    if steps[: 2 * MAX_VALUES].cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise InputError(f"the JSON is nested deeper than the limit of {MAX_NESTING} levels")


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    entries: dict[str, object] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"the key {key[:60]!r} is repeated in one object")
        entries[key] = value
    return entries
