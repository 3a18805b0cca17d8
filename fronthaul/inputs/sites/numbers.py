"""Numbers and angles as people spell them. A `ValueError` says what is wrong with one."""

import math
import re
import unicodedata
from typing import Literal, NamedTuple

from fronthaul.inputs.sites.table import Cell

Axis = Literal["lat", "lon"]

MAX_CHARS = 200  # of a number or position; it also bounds the work of every pattern here

_SIGNS = str.maketrans("−–‒º˚′’‘´`″”“", "---°°'''''\"\"\"")
_WHOLE = re.compile(r"[-+]?\d+", re.ASCII)
_DECIMAL = re.compile(r"[-+]?\d+\.(?:\d\d?|\d{4,})", re.ASCII)  # the usual case, kept quick
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([A-Za-z/]*)")
_ANGLE = re.compile(
    r"""(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<degrees>\d+(?:\.\d*)?|\.\d+)
    (?:(?:\s*(?:°|deg|d|:|-)\s*|\s+)(?P<minutes>\d+(?:\.\d+)?)
      (?:(?:\s*(?:'|min|m|:|-)\s*|\s+)(?P<seconds>\d+(?:\.\d+)?)\s*(?:"|''|sec)?|\s*(?:'|min|m))?
    |\s*(?:°|deg))?\s*(?P<after>[NSEW])?""",
    re.VERBOSE | re.IGNORECASE,
)


def _spelling(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _spelling(".", ","), _spelling(",", ".")


class Readings(NamedTuple):
    """A number's value if the decimal mark is a point, and if it is a comma."""

    point: float | None
    comma: float | None
    unit: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma


def plain(text: str) -> str:
    """The text with typographic and full-width signs as their ASCII forms."""
    if len(text) > MAX_CHARS:
        raise ValueError("is too long")
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    return "".join(char for char in text if unicodedata.category(char) != "Cf").strip()


def read_number(cell: Cell) -> Readings:
    if isinstance(cell, float) and math.isnan(cell):
        raise ValueError("is not a number")
    if isinstance(cell, float) or _WHOLE.fullmatch(cell):
        return Readings(float(cell), float(cell))
    if _DECIMAL.fullmatch(cell):
        return Readings(float(cell), None)
    text = plain(cell)
    if text.lower() in ("-inf", "-infinity"):
        return Readings(float(text), float(text))
    text, unit = match.groups() if (match := _WITH_UNIT.fullmatch(text)) else (text, "")
    digits = text.replace(" ", "").replace("'", "")
    point = float(digits.replace(",", "")) if _WITH_POINT.fullmatch(text) else None
    comma = (
        float(digits.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else None
    )
    if point is None and comma is None:
        raise ValueError("is not a number")
    return Readings(point, comma, unit)


def read_angle(cell: Cell) -> tuple[float, Axis | None]:
    """Degrees, and the axis if a hemisphere letter tells it."""
    if isinstance(cell, float):
        return cell, None
    text = plain(cell).replace(",", ".")  # an angle has no thousands to group
    if _WITH_POINT.fullmatch(text) and " " not in text and "'" not in text:
        return float(text), None
    # In 37d48m54s the s is for seconds, not south.
    text = re.sub(r"(m\s*[\d.]+)s", r'\1"', text)
    match = _ANGLE.fullmatch(text)
    if match is None or (match["before"] and match["after"]):
        raise ValueError("is not an angle in degrees")
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        raise ValueError("is not an angle in degrees, minutes and seconds")
    degrees = sum(float(part) / 60**place for place, part in enumerate(parts))
    letter = (match["before"] or match["after"] or "").upper()
    if match["sign"] == "-" and letter in ("N", "E"):
        raise ValueError("has a sign that contradicts its hemisphere")
    if match["sign"] == "-" or letter in ("S", "W"):
        degrees = -degrees
    return degrees, None if not letter else "lat" if letter in "NS" else "lon"
