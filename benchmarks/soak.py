"""Ten minutes of changes and faults on a standing fleet: `python -m benchmarks.soak`.

It goes through the launcher and its control socket, as a user does, and keeps its own record of
what the fleet should hold.
"""

import contextlib
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from msgspec.structs import replace

from deploy.client.requests import ControlRequest, Demand, InjectFault, MoveNfp, ShowStatus, Stop
from deploy.control import ask_launcher
from deploy.spec.faults import UNDO
from deploy.spec.fleet_file import FLEET_FILE
from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.model.scenario import RATES_MBPS
from fronthaul.radio.links import build_problem
from planner.methods import run_method

_SECONDS = 600
_HUBS = ("mother", "broker", "planner")
_SPARED = ("sc-1", "nfp-1")  # never killed, nor are the hubs after half time, so leaks can show
_MAX_GROWTH_MB = 2.0


class _Soak:
    def __init__(self, folder: Path) -> None:
        self.folder, self.scenario, self.rng = folder, generate_scenario(), random.Random(1)
        self.orders = 0

    def order(self, order: ControlRequest, without: str | None = None) -> None:
        status = ask_launcher(self.folder, order)
        self.orders += 1
        if status.fleet is None and without in _HUBS:
            return
        alive = self.scenario.only({process.id for process in status.processes} - {without})
        expected = run_method("mdm2s", alive, build_problem(alive)).association
        if status.fleet is None or status.fleet.association != expected:
            raise SystemExit(f"after {order}, the fleet does not hold the offline answer")

    def step(self, *, kill_hubs: bool) -> None:
        rng, scenario = self.rng, self.scenario
        sc, nfp = rng.choice(scenario.scs), rng.choice(scenario.nfps)
        if (draw := rng.random()) < 0.5:
            changed = replace(sc, rate_mbps=rng.choice(RATES_MBPS))
            scs = tuple(changed if one is sc else one for one in scenario.scs)
            self.scenario = replace(scenario, scs=scs)
            self.order(Demand(sc.id, changed.rate_mbps))
        elif draw < 0.9:
            x_m, y_m = rng.uniform(0, 4000), rng.uniform(0, 4000)
            nfps = tuple(replace(n, x_m=x_m, y_m=y_m) if n is nfp else n for n in scenario.nfps)
            self.scenario = replace(scenario, nfps=nfps)
            self.order(MoveNfp(nfp.id, x_m, y_m))
        else:
            target, kind = rng.choice([sc.id, nfp.id, rng.choice(_HUBS)]), rng.choice(list(UNDO))
            if kind == "kill" and (target in _SPARED or (target in _HUBS and not kill_hubs)):
                return
            self.order(InjectFault(f"{kind}:{target}"), without=target)
            self.order(InjectFault(f"{UNDO[kind]}:{target}"))

    def footprint(self, launcher: psutil.Process) -> dict[str, tuple[float, int]]:
        """Resident megabytes and open descriptors."""
        status = ask_launcher(self.folder, ShowStatus())
        pids = {"launcher": launcher.pid, "zygote": launcher.children()[0].pid}
        pids |= {one.id: one.pid for one in status.processes if one.id in _SPARED + _HUBS}
        processes = {name: psutil.Process(pid) for name, pid in pids.items()}
        return {
            name: (one.memory_info().rss / 1e6, one.num_fds()) for name, one in processes.items()
        }


def main() -> None:
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        command = [sys.executable, "-m", "deploy.launch", "--serve", "--out", str(folder)]
        quiet = subprocess.DEVNULL
        launcher = stack.enter_context(subprocess.Popen(command, stdout=quiet, stderr=quiet))
        stack.callback(launcher.kill)
        while launcher.poll() is None and not (folder / FLEET_FILE).exists():
            time.sleep(0.1)
        soak, began_s, footprints = _Soak(folder), time.monotonic(), []
        for share in (0.4, 0.5, 1):
            while time.monotonic() - began_s < share * _SECONDS:
                soak.step(kill_hubs=share < 0.5)
            footprints.append(soak.footprint(psutil.Process(launcher.pid)))
        soak.order(Stop())
        logs_mb = sum(log.stat().st_size for log in (folder / "logs").iterdir()) / 1e6
    print(f"{soak.orders:,} orders in {_SECONDS} s, each ending on the offline answer")
    print(f"Logs: {logs_mb:.1f} MB. At half time, and at the end:")
    leaks = []
    for name, (before_mb, before_fds) in footprints[1].items():
        after_mb, after_fds = footprints[2][name]
        print(f"  {name:<9}{before_mb:6.1f} {after_mb:6.1f} MB {before_fds:4} {after_fds:4} files")
        if after_mb > before_mb + _MAX_GROWTH_MB or after_fds > before_fds + 1:
            leaks.append(name)
    if leaks:
        raise SystemExit(f"not flat: {', '.join(leaks)}")


if __name__ == "__main__":
    main()
