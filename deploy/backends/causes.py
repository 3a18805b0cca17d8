"""Picking the cause of a failure out of what a process or an engine wrote."""

import re

_MAX_LINES = 30
_LAST_LINES = 8
_USAGE_ADVICE = re.compile(r"(Run|See) '.* --help'")
_ERROR = re.compile(r"error|fatal|denied|could not|cannot|no matching|no space", re.IGNORECASE)


def last_complaint(log: str) -> list[str]:
    """What follows the last routine entry of a process's log, such as a traceback."""
    lines = _lines(log)
    routine = [number for number, line in enumerate(lines) if line.startswith("time=")]
    return lines[routine[-1] + 1 if routine else 0 :][-_MAX_LINES:]


def error_lines(output: str) -> list[str]:
    """The last lines of a command's output, after any earlier ones that name an error.

    A failed build ends with the builder's summary, many lines below the error of pip.
    """
    lines = _lines(output)
    earlier = [line for line in lines[:-_LAST_LINES] if _ERROR.search(line)]
    return list(dict.fromkeys([*earlier[-_MAX_LINES:], *lines[-_LAST_LINES:]]))


def with_cause(what: str, cause: list[str]) -> str:
    """One line if the cause has only one, and otherwise with the cause indented below."""
    if len(cause) > 1:
        return "\n  ".join([f"{what}:", *cause])
    return ": ".join([what, *cause])


def _lines(text: str) -> list[str]:
    return [line for line in text.splitlines() if line.strip() and not _USAGE_ADVICE.match(line)]
