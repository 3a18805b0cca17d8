"""The flags by which any role reaches the broker, and running a role from them."""

import argparse
import contextlib
from pathlib import Path
from typing import NoReturn

import zmq

from broker.address import parse_address
from broker.client import Client, new_peer
from broker.envelope import CONTROL, MAX_NAME_BYTES, Peer
from broker.keys import KeyFileError, load_key
from broker.logs import configure_logs
from broker.process import exit_on_sigterm
from fronthaul.errors import InputError
from fronthaul.model.reserved import RESERVED_IDS, STANDBY_IDS
from nodes.loop import run_machine
from nodes.machine import Machine
from nodes.protocol.messages import MOTHER


def add_connection_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("connection")
    group.add_argument(
        "--broker", type=parse_address, required=True, metavar="HOST:PORT", help="where it listens"
    )
    group.add_argument(
        "--standby-broker",
        type=parse_address,
        metavar="HOST:PORT",
        help="where broker-2 listens, in a fleet with a standby mother",
    )
    group.add_argument(
        "--key", type=Path, metavar="FILE", help="this process's key, if the broker has keys"
    )
    group.add_argument("--log", type=Path, metavar="FILE", help="default: standard error")


def node_peer(name: str, role: str, standby: bool) -> Peer:
    check_node_name(name, standby)
    return new_peer(name, role)


def check_node_name(name: str, standby: bool = False) -> None:
    """Refuse an id that cannot be the name of an SC's or an NFP's process."""
    if name in RESERVED_IDS or (standby and name in STANDBY_IDS) or name.startswith(f"{CONTROL}:"):
        raise InputError(f"id: {name!r} is taken by one of the fleet's own processes")
    if len(name.encode(errors="replace")) > MAX_NAME_BYTES:
        raise InputError(f"id: {name[:30]!r}... is longer than a fleet's {MAX_NAME_BYTES} bytes")


def serve(args: argparse.Namespace, machine: Machine, *, ping_s: float = 2.0) -> NoReturn:
    """Connect as the flags say, and run the machine."""
    me = machine.me
    if args.standby_broker == args.broker:
        raise InputError(f"--broker and --standby-broker are both {args.broker}")
    exit_on_sigterm()
    try:
        key = args.key and load_key(args.key)
        if key and (key.name, key.role) != (me.name, me.role):
            raise InputError(f"{args.key} is the key of {key.role} {key.name!r}, not {me.name!r}")
        configure_logs(args.log)
        client = Client(
            args.broker,
            me,
            key,
            watches=me.role == MOTHER,
            ping_s=ping_s,
            standby=args.standby_broker,
        )
    except (KeyFileError, OSError) as error:
        raise InputError(str(error)) from None
    except zmq.ZMQError as error:
        brokers = " or ".join(str(one) for one in (args.broker, args.standby_broker) if one)
        raise InputError(f"cannot dial {brokers}: {error}") from None
    with contextlib.closing(client):
        run_machine(machine, client)
