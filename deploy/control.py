"""`python -m deploy.control`: look at a standing fleet, change it, harm it or stop it."""

import argparse
import asyncio
import contextlib
import json
import sys
import time
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

import msgspec
from rich.console import Console

from broker.address import Address, parse_address
from broker.envelope import CONTROL
from deploy.client.control_socket import connect
from deploy.client.controller import Controller
from deploy.client.history import History
from deploy.client.requests import (
    ControlRequest,
    Demand,
    InjectFault,
    MoveNfp,
    Response,
    ShowStatus,
    Stop,
    dispatch,
)
from deploy.client.results import RunResults, conclude, publish
from deploy.client.session import Session
from deploy.client.status import FleetStatus, status_view
from deploy.spec.keyring import Keyring
from deploy.spec.workspace import CONTROL_SOCKET, FLEET_FILE, KEYS, LOGS
from fronthaul.command import number, run_command
from fronthaul.errors import InputError, RunError
from fronthaul.reports.documents import json_text
from fronthaul.reports.files.folder import add_out_arguments, check_folder

_PATIENCE_S = 10.0
_SOLVING_S = 120.0
_STARTING_S = 120.0


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(_parser(), argv)


def _give_order(args: argparse.Namespace) -> None:
    order: ControlRequest = args.order(args)
    _await_start(args.folder)
    if (args.folder / CONTROL_SOCKET).exists():
        status = ask_launcher(args.folder, order)
    else:
        address = _broker_address(args)
        if isinstance(order, InjectFault | Stop):
            raise InputError("this fleet has no launcher; use its engine to harm or stop it")
        status = asyncio.run(_ask_fleet(args, address, order))
    if args.json:
        sys.stdout.write(json_text(msgspec.to_builtins(status)))
    else:
        Console(highlight=False).print(status_view(status))


def _await_start(folder: Path) -> None:
    """A launcher that is still starting its fleet has made its logs, but not yet `fleet.json`."""
    for _ in range(round(_STARTING_S / 0.05)):
        starting = (folder / KEYS).exists() and (folder / LOGS).exists()
        if not starting or (folder / FLEET_FILE).exists():
            return
        time.sleep(0.05)


def ask_launcher(folder: Path, order: ControlRequest) -> FleetStatus:
    try:
        with connect(folder) as launcher, launcher.makefile("rb") as answers:
            launcher.sendall(msgspec.json.encode(order) + b"\n")
            line = answers.read()
    except UnicodeError:
        raise InputError("an argument is not valid Unicode") from None
    except OSError as error:
        raise RunError(f"cannot reach the launcher of {folder}: {error.strerror}") from None
    if not line:
        raise RunError("the launcher ended before it answered")
    answer = msgspec.json.decode(line, type=Response)
    if answer.status is None:
        raise (InputError if answer.bad_input else RunError)(answer.error)
    return answer.status


async def _ask_fleet(
    args: argparse.Namespace, address: Address, order: ShowStatus | Demand | MoveNfp
) -> FleetStatus:
    async with _session(args.folder, address) as session:
        return await dispatch(order, session)


def _compare(args: argparse.Namespace) -> None:
    async def compare(address: Address) -> RunResults:
        async with _session(args.folder, address) as session:
            return await conclude(session, History(), None, _SOLVING_S)

    if args.out:
        check_folder(args.out, overwrite=args.overwrite)
    _await_start(args.folder)
    publish(asyncio.run(compare(_broker_address(args))), args.out, as_json=args.json)


@contextlib.asynccontextmanager
async def _session(folder: Path, address: Address) -> AsyncIterator[Session]:
    async with Controller(address, Keyring(folder / KEYS).load(CONTROL)) as controller:
        yield Session(controller, _PATIENCE_S)


def _broker_address(args: argparse.Namespace) -> Address:
    path = args.folder / FLEET_FILE
    try:
        address: Address = args.broker or parse_address(json.loads(path.read_bytes())["broker"])
    except OSError:
        raise InputError(
            f"no fleet stands in {args.folder}; "
            "give the --out folder of `deploy.launch --serve` or of `deploy.render`"
        ) from None
    except (ValueError, LookupError, TypeError, argparse.ArgumentTypeError):
        raise InputError(f"{path} does not give the broker's address") from None
    return address


def _parser() -> argparse.ArgumentParser:
    def add_shared(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print one JSON document instead")
        parser.add_argument(
            "--broker",
            type=parse_address,
            metavar="HOST:PORT",
            help="for a fleet with no launcher (default: as in DIR/fleet.json)",
        )

    parser = argparse.ArgumentParser(
        prog="python -m deploy.control",
        description="Control a standing fleet. A command returns once the fleet has settled on it.",
    )
    parser.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="the --out of deploy.launch --serve or deploy.render",
    )
    add_shared(parser)
    parser.set_defaults(run=_give_order)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        # Its own defaults would undo a shared flag that was given before it.
        shared = argparse.ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
        add_shared(shared)
        return commands.add_parser(name, help=text, description=text, parents=[shared])

    command("status", "show what the SCs hold").set_defaults(order=lambda _: ShowStatus())
    demand = command("demand", "change an SC's demand")
    demand.add_argument("sc", metavar="SC", help="its id")
    demand.add_argument("rate_mbps", type=number(0, 1e12), metavar="MBPS", help="its new demand")
    demand.set_defaults(order=lambda args: Demand(args.sc, args.rate_mbps))
    move = command("move", "move an NFP")
    move.add_argument("nfp", metavar="NFP", help="its id")
    move.add_argument("x_m", type=number(-1e8, 1e8), metavar="X_M", help="metres east")
    move.add_argument("y_m", type=number(-1e8, 1e8), metavar="Y_M", help="metres north")
    move.set_defaults(order=lambda args: MoveNfp(args.nfp, args.x_m, args.y_m))
    fault = command("fault", "inject a fault: kill, restart, freeze, thaw, cut or heal")
    fault.add_argument("spec", metavar="SPEC", help="KIND:TARGET, with @SECONDS to wait first")
    fault.set_defaults(order=lambda args: InjectFault(args.spec))
    compare = command("compare", "set what the SCs hold beside the planner's results")
    add_out_arguments(compare, "the report, the scenario and the results")
    compare.set_defaults(run=_compare)
    command("stop", "write the run's files and end the fleet").set_defaults(order=lambda _: Stop())
    return parser


if __name__ == "__main__":
    sys.exit(main())
