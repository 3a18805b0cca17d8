"""The mother's flags. The launcher takes the same ones for the algorithm and the timers."""

import argparse
import os
from collections.abc import Mapping
from typing import NoReturn, get_args

from broker.client import new_peer
from broker.emulation import LinkModel
from fronthaul.algorithms.registry import Steps
from fronthaul.command import count, number
from fronthaul.errors import InputError
from fronthaul.model.problem import Objective
from fronthaul.model.scenario import Environment, Radio
from fronthaul.model.validation import parse_record
from nodes.flags import add_connection_arguments, serve
from nodes.mother.machine import MotherMachine
from nodes.mother.settings import Settings
from nodes.protocol.messages import MOTHER
from nodes.protocol.timing import Timing, derive_timing


def add_algorithm_arguments(
    parser: argparse.ArgumentParser, algorithms: Mapping[str, Steps]
) -> None:
    group = parser.add_argument_group("algorithm")
    group.add_argument(
        "--algorithm", choices=algorithms, default="mdm2s", help="default: %(default)s"
    )
    group.add_argument(
        "--objective",
        choices=get_args(Objective),
        default="rate",
        help="the most sum rate, or the most SCs with ties settled by rate (default: rate)",
    )


def add_timer_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("timers (by default they grow with size, delay and loss)")
    for flag, text in (
        ("--beat-ms", "between a node's heartbeats (default: 200)"),
        ("--silence-ms", "without a word, until a node is taken for dead (default: 1000)"),
        ("--retry-ms", "without progress, until a round's messages are sent again (default: 50)"),
    ):
        group.add_argument(flag, type=number(1), metavar="MS", help=text)


def add_mother_arguments(parser: argparse.ArgumentParser, algorithms: Mapping[str, Steps]) -> None:
    add_connection_arguments(parser)
    parser.add_argument(
        "--backhaul-mbps", type=number(0, 1e12), required=True, metavar="MBPS", help="her backhaul"
    )
    parser.add_argument(
        "--fleet-size",
        type=count(0),
        default=0,
        metavar="N",
        help="SCs and NFPs to expect: the first round opens once they have joined, or once no "
        "more do (default: unknown)",
    )
    parser.add_argument("--measured", action="store_true", help="SCs bring measured --links")
    add_algorithm_arguments(parser, algorithms)
    radio, defaults = parser.add_argument_group("radio"), Radio()
    radio.add_argument(
        "--environment", choices=get_args(Environment), default="urban", help="default: urban"
    )
    for field in ("carrier_ghz", "noise_dbm", "sinr_min_db"):
        radio.add_argument(
            f"--{field.replace('_', '-')}",
            type=number(),
            default=getattr(defaults, field),
            metavar=field.rpartition("_")[2].upper(),
            help="default: %(default)g",
        )
    radio.add_argument("--beamwidth-deg", type=number(1, 120), metavar="D", help="default: no dish")
    radio.add_argument(
        "--max-candidates", type=count(1), metavar="N", help="default: 8 with a dish"
    )
    add_timer_arguments(parser)


def check_objective(args: argparse.Namespace, algorithms: Mapping[str, Steps]) -> None:
    able = [name for name, entry in algorithms.items() if args.objective in entry.objectives]
    if args.algorithm not in able:
        raise InputError(f"--objective {args.objective} needs --algorithm {' or '.join(able)}")


def timing_from_flags(args: argparse.Namespace, fleet_size: int, link: LinkModel) -> Timing:
    beat_s, silence_s, retry_s = (
        ms and ms / 1000 for ms in (args.beat_ms, args.silence_ms, args.retry_ms)
    )
    timing = derive_timing(fleet_size, link, beat_s=beat_s, silence_s=silence_s, retry_s=retry_s)
    if timing.silence_s < 2 * timing.beat_s + link.jitter_ms / 500 or timing.beat_s < 1e-3:
        raise InputError("--silence-ms must leave room for two beats of --beat-ms, with jitter")
    if timing.silence_s > 1e6:
        raise InputError("--beat-ms and --silence-ms must keep the silence under 1,000,000 s")
    return timing


def run_mother(args: argparse.Namespace, algorithms: Mapping[str, Steps]) -> NoReturn:
    check_objective(args, algorithms)
    settings = Settings(
        backhaul_mbps=args.backhaul_mbps,
        radio=parse_record(
            {field: getattr(args, field) for field in Radio.__struct_fields__}, Radio
        ),
        measured=args.measured,
        algorithm=args.algorithm,
        decide=algorithms[args.algorithm].decide,
        objective=args.objective,
        fleet_size=args.fleet_size,
        timing=timing_from_flags(args, args.fleet_size, LinkModel()),
    )
    serve(args, MotherMachine(new_peer(MOTHER, MOTHER), settings, os.getpid()))
