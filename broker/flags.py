"""The flags of link emulation, which the broker and the launcher both take."""

import argparse
from collections.abc import Callable

from broker.emulation import LinkModel

_MAX_DELAY_MS = 10_000
_MAX_LOSS = 0.5


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("link emulation (in the broker, for each message one way)")
    for flag, most, unit, text in (
        ("--delay-ms", _MAX_DELAY_MS, "MS", "delay"),
        ("--jitter-ms", _MAX_DELAY_MS, "MS", "the delay varies evenly by this much, up or down"),
        ("--loss", _MAX_LOSS, "SHARE", f"share of messages that are lost, up to {_MAX_LOSS}"),
    ):
        group.add_argument(
            flag, type=_up_to(most), default=0.0, metavar=unit, help=f"{text} (default: 0)"
        )


def link_from_flags(args: argparse.Namespace) -> LinkModel:
    return LinkModel(args.delay_ms, args.jitter_ms, args.loss)


def _up_to(most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 <= float(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from 0 to {most}, not {text}")
        return float(text)

    return number
