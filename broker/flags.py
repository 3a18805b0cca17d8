"""The flags of link emulation, which the broker and the launcher both take."""

import argparse

from broker.emulation import LinkModel

_MAX_DELAY_MS = 10_000
_MAX_LOSS = 0.5


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("link emulation (in the broker, for each message one way)")
    for flag, kind, unit, text in (
        ("--delay-ms", _milliseconds, "MS", "delay of each message, one way"),
        ("--jitter-ms", _milliseconds, "MS", "the delay varies evenly by this much, up or down"),
        ("--loss", _share, "SHARE", f"share of messages that are lost, up to {_MAX_LOSS}"),
    ):
        group.add_argument(flag, type=kind, default=0.0, metavar=unit, help=f"{text} (default: 0)")


def link_from_flags(args: argparse.Namespace) -> LinkModel:
    return LinkModel(args.delay_ms, args.jitter_ms, args.loss)


def _milliseconds(text: str) -> float:
    value = _number(text)
    if not 0 <= value <= _MAX_DELAY_MS:
        raise argparse.ArgumentTypeError(f"must be from 0 to {_MAX_DELAY_MS}, not {text}")
    return value


def _share(text: str) -> float:
    value = _number(text.removesuffix("%"))
    if 0 <= value <= _MAX_LOSS and not text.endswith("%"):
        return value
    looks_like_percent = (value >= 1 or text.endswith("%")) and 0 <= value / 100 <= _MAX_LOSS
    hint = f"; for {value:g}% give {value / 100:g}" if looks_like_percent else ""
    raise argparse.ArgumentTypeError(f"must be from 0 to {_MAX_LOSS}, not {text}{hint}")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
