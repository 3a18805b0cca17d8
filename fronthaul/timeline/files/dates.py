"""Dates and times of day as people write them. A `ValueError` says what is wrong with one."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone, tzinfo
from typing import Literal

from fronthaul.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]

DAY_S = 86_400.0

_CLOCK = re.compile(
    r"(?:(\d+) days?,? )?(\d{1,4})(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?(?:[ ,T_]+(.*))?", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}(?:T|$)", re.ASCII)
_DIGITS_ONLY = re.compile(r"((?:19|20)\d{6})(\d{4}|\d{6})", re.ASCII)
_YEAR_MONTH_DAY = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]?\s*")
_ZONE_NAME = re.compile(r"\s(?!UTC|GMT|[AP]M)([A-Z]{3,5})$")


def read_clock(text: str) -> float | None:
    """The seconds of `14:05`, `2:05:30 pm` or `1 day, 2:00:00`; None if it is no such time."""
    match = _CLOCK.fullmatch(text)
    if not match or not (match[3] or match[5]):
        return None
    days, hours, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in match.groups()[:4]
    )
    if minutes >= 60 or seconds >= 61 or (match[5] and not 1 <= hours <= 12):
        raise ValueError("is not a time of day")
    if match[5]:
        hours = hours % 12 + 12 * (match[5].lower() == "p")
    return days * DAY_S + hours * 3600 + minutes * 60 + seconds


def is_date_in_digits(text: str) -> bool:
    """Whether a number such as 202405011430 spells a date."""
    if not (re.fullmatch(r"(?:19|20)\d{6}", text) or _DIGITS_ONLY.fullmatch(text)):
        return False
    try:
        read_date(text, "ymd")
    except ValueError:
        return False
    return True


def settle_order(texts: Iterable[str]) -> DateOrder:
    """How to read 01/02/2024: by the other dates of its column, or by its full stops."""
    matches = {match.groups()[:4] for match in map(_NUMERIC_DATE.fullmatch, texts) if match}
    dates = sorted(parts for parts in matches if len(parts[0]) <= 2)
    if any(int(first) > 12 for first, *_ in dates) or all(parts[1] == "." for parts in dates):
        return "dmy"
    if any(int(second) > 12 for _, _, second, _ in dates):
        return "mdy"
    if len({(int(first), int(second), int(year)) for first, _, second, year in dates}) == 1:
        return "dmy"  # only differences of time count, so one date may be read either way
    first, mark, second, year = next(
        (parts for parts in dates if int(parts[0]) != int(parts[2])), dates[0]
    )
    raise InputError(
        f"{mark.join((first, second, year))} could have the day or the month first; pass "
        "--date-order dmy or --date-order mdy"
    )


def check_zone_names(texts: Iterable[str]) -> None:
    """A name such as CST means several offsets, so it will do only if it never changes."""
    names = sorted({match[1] for match in map(_ZONE_NAME.search, texts) if match})
    if len(names) > 1:
        raise InputError(
            f"the times are in {names[0]} and {names[1]}; write them in UTC, or with offsets "
            "such as +01:00"
        )


def read_date(text: str, order: DateOrder) -> datetime:
    text = _ZONE_NAME.sub("", _YEAR_MONTH_DAY.sub(r"\1-\2-\3 ", text).strip())
    if digits := _DIGITS_ONLY.fullmatch(text):
        text = f"{digits[1]}T{digits[2]}"
    try:
        if not _ISO.match(text) and (match := _NUMERIC_DATE.fullmatch(text)):
            parts = map(int, match.group(1, 3, 4))
            named = dict(zip("ymd" if len(match[1]) > 2 else order, parts, strict=True))
            day = date(named["y"] + 2000 * (named["y"] < 100), named["m"], named["d"])
            text = f"{day} {match[5] or ''}".strip()
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            return _spelled_out(text)
    except (ValueError, OverflowError):
        raise ValueError("is neither a number of seconds, a time of day nor a date") from None


def _spelled_out(text: str) -> datetime:
    from dateutil import parser

    def zone(name: str | None, offset_s: int | None) -> tzinfo | None:
        if offset_s is None and name:
            raise ValueError(name)
        return None if offset_s is None else timezone(timedelta(seconds=offset_s))

    text = re.sub(r"(?:GMT|UTC) ?(?=[+-]\d)", "", text)  # dateutil would reverse the sign
    # What the text leaves out comes from the default, so two defaults show what is missing.
    one, other = (
        parser.parse(text, default=datetime(2000, month, month), tzinfos=zone) for month in (1, 3)
    )
    if one != other:
        raise ValueError(text)
    return one
