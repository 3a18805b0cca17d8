"""What all commands share: typed flags, exit statuses, and text that is safe on a terminal."""

import argparse
import contextlib
import io
import math
import os
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar

from fronthaul.errors import InputError, RunError

_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling of Persian and Indic names
_silent = ContextVar("silent", default=False)


def number(
    low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> Callable[[str], float]:
    """A flag's type: a finite number that is at least `low`, or above it, and at most `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
        if not math.isfinite(value):
            raise argparse.ArgumentTypeError(f"must be finite, not {text}")
        if value < low or (above and value == low):
            bound = "above" if above else "at least"
            raise argparse.ArgumentTypeError(f"must be {bound} {low:g}, not {text}")
        if value > high:
            raise argparse.ArgumentTypeError(f"must be at most {high:g}, not {text}")
        return value

    return parse


def count(low: int) -> Callable[[str], int]:
    """A flag's type: a whole number that is at least `low`."""

    def parse(text: str) -> int:
        try:
            value = int(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None
        if value < low:
            raise argparse.ArgumentTypeError(f"must be at least {low}, not {text}")
        if value >= 2**63:
            raise argparse.ArgumentTypeError(f"{text} is too large")
        return value

    return parse


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer the terminal."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in {"Cc", "Cf", "Cs", "Zl", "Zp"} and char not in _JOINERS
        else char
        for char in text
    )


def notice(text: str) -> None:
    """Tell the user something on standard error. A terminal that has closed stops no run."""
    if not is_silent():
        with contextlib.suppress(OSError):
            print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """No notices and no progress from this thread or task, nor from the tasks that it starts."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def is_silent() -> bool:
    return _silent.get()


def run_command(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    """Parse `argv`, call the parser's default `run` with it, and give the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = parser.parse_args(argv)
        args.run(args)
        sys.stdout.flush()
    except InputError as error:
        notice(f"error: {error}")
        return 2
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RunError, OSError) as error:
        notice(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        notice("interrupted")
        return 130
    return 0
