"""`python -m deploy.launch`: start a fleet of real processes, and compare it with the optimum."""

import argparse
import asyncio
import shlex
import signal
import sys
from collections.abc import Sequence

from deploy.backends.backend import Backend
from deploy.backends.containers.backend import ContainerBackend
from deploy.backends.containers.engine import find_engine
from deploy.backends.containers.flags import add_container_arguments, check_container_flags
from deploy.backends.containers.image import image_from_flags
from deploy.backends.local import LocalBackend
from deploy.client.results import RunResults, conclude, publish
from deploy.launcher.fleet import Fleet, launch_fleet
from deploy.launcher.trial import DEFAULT_ROUNDS, run_trial
from deploy.server.control_server import ControlServer, stand
from deploy.spec.capacity import check_capacity
from deploy.spec.faults import Fault, draw_chaos, parse_fault
from deploy.spec.options import add_fleet_arguments, options_from_flags
from deploy.spec.processes import Options, plan_fleet
from deploy.spec.workspace import Workspace
from fronthaul.command import count, notice, number, run_command
from fronthaul.errors import InputError
from fronthaul.inputs.source.arguments import (
    add_source_arguments,
    input_files,
    scenario_from_source,
)
from fronthaul.model.scenario import Scenario
from fronthaul.reports.files.folder import add_out_arguments, check_folder
from fronthaul.reports.places import check_origin

_PLANNER_SPARE_S = 30.0
_QUICK_TO_PLACE = 10_000  # more SCs are held against the machine before they are even placed


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(_parser(), argv)


def _run(args: argparse.Namespace) -> None:
    if args.serve and not args.out:
        raise InputError("--serve needs --out DIR, where deploy.control finds the fleet")
    if args.out:
        check_folder(args.out, overwrite=args.overwrite, inputs=input_files(args))
    in_containers = args.backend == "containers"
    if args.sc and args.sc > _QUICK_TO_PLACE:
        check_capacity(args.sc, containers=in_containers)
    scenario = scenario_from_source(args)
    check_capacity(len(scenario.scs) + len(scenario.nfps), containers=in_containers)
    if args.out:
        check_origin(scenario.origin)
    options = options_from_flags(args, scenario)
    targets = plan_fleet(scenario, options)
    faults = [parse_fault(spec, targets) for spec in args.fault]
    check_container_flags(args)
    if args.chaos:
        chaos = draw_chaos(scenario, args.chaos, args.seed)
        notice(f"Chaos, as flags: {shlex.join(f'--fault={fault}' for fault in chaos)}")
        faults += chaos
    try:
        asyncio.run(_Launch(args, scenario, options, faults).run())
    except asyncio.CancelledError:  # by SIGTERM or SIGHUP
        raise KeyboardInterrupt from None


class _Launch:
    def __init__(
        self, args: argparse.Namespace, scenario: Scenario, options: Options, faults: list[Fault]
    ) -> None:
        self._args, self._scenario, self._options, self._faults = args, scenario, options, faults
        self._stop = asyncio.Event()
        self._signalled: int | None = None
        self._is_standing = False

    async def run(self) -> None:
        args, task = self._args, asyncio.current_task()
        for number_ in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number_ != signal.SIGHUP or signal.getsignal(number_) != signal.SIG_IGN:  # nohup
                asyncio.get_running_loop().add_signal_handler(
                    number_, self._on_signal, number_, task
                )
        workspace = Workspace(args.out, standing=args.serve)
        backend = _backend(args, workspace)
        async with launch_fleet(self._scenario, self._options, workspace, backend) as fleet:
            outcome = await (self._serve(fleet) if args.serve else self._run_once(fleet))
        publish(outcome, args.out, as_json=args.json)
        if self._signalled == signal.SIGINT:
            raise asyncio.CancelledError

    def _on_signal(self, number_: int, task: asyncio.Task[None] | None) -> None:
        """A standing fleet writes its files at the first signal. Otherwise the run ends at once."""
        if self._is_standing and not self._stop.is_set():
            self._signalled = number_
            self._stop.set()
        elif task:
            task.cancel()

    async def _run_once(self, fleet: Fleet) -> RunResults:
        await run_trial(fleet, self._args.rounds, self._faults)
        return await self._conclude(fleet)

    async def _serve(self, fleet: Fleet) -> RunResults:
        out = self._args.out
        trial = asyncio.ensure_future(run_trial(fleet, self._args.rounds, self._faults))
        async with ControlServer(fleet, self._stop).open(out):
            self._is_standing = True
            notice(f"The fleet is up at {fleet.address}. Control it with:")
            notice(f"  python -m deploy.control {shlex.quote(str(out))} status")
            try:
                await stand(fleet, self._stop)
            finally:
                trial.cancel()
                await asyncio.gather(trial, return_exceptions=True)
            fleet.history.samples_wanted = 0
            return await self._conclude(fleet)

    async def _conclude(self, fleet: Fleet) -> RunResults:
        options = self._options
        solving_s = (
            len(options.methods) * options.time_limit_s + fleet.patience_s + _PLANNER_SPARE_S
        )
        return await conclude(fleet, fleet.history, self._scenario, solving_s)


def _backend(args: argparse.Namespace, workspace: Workspace) -> Backend:
    if args.backend == "containers":
        return ContainerBackend(workspace, image_from_flags(args), find_engine(args.engine))
    return LocalBackend(workspace)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m deploy.launch",
        description="Start every SC, NFP, the mother, the planner and the broker as a process, "
        "let the fleet associate, and set its answer beside the planner's.",
    )
    add_source_arguments(parser)
    add_fleet_arguments(parser)
    run = parser.add_argument_group("the run")
    run.add_argument(
        "--rounds",
        type=count(1),
        metavar="N",
        help=f"rounds to measure (default: {DEFAULT_ROUNDS}, or down to 10 if they take over 3 s)",
    )
    run.add_argument(
        "--fault",
        action="append",
        default=[],
        metavar="KIND:TARGET@SECONDS",
        help="kill, restart, freeze, thaw, cut or heal a node, mother, broker or planner, so long "
        "after the first round, as in kill:nfp-2@0.5; repeatable",
    )
    run.add_argument(
        "--chaos",
        type=number(0, 86_400, above=True),
        metavar="SECONDS",
        help="inject random faults for so long; the same --seed replays them",
    )
    run.add_argument(
        "--serve", action="store_true", help="stay up, for deploy.control to work on (needs --out)"
    )
    run.add_argument(
        "--backend",
        choices=("local", "containers"),
        default="local",
        help="forked processes, or a container for each (default: local)",
    )
    add_container_arguments(parser)
    add_out_arguments(parser, "report.html, the scenario, the results and each process's log")
    parser.add_argument("--json", action="store_true", help="print one JSON document instead")
    parser.set_defaults(run=_run)
    return parser


if __name__ == "__main__":
    sys.exit(main())
