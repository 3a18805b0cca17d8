"""False deaths while other work takes every core: `python -m benchmarks.saturation`."""

import asyncio
import contextlib
import os
import subprocess
import sys
import time

from benchmarks.fleets import check_answer, local_fleet, watch_deaths
from fronthaul.inputs.placement.matern import generate_scenario

_SECONDS = 300
_HOGS = 2 * (os.cpu_count() or 1)
_HOG = f"import time\nend = time.monotonic() + {_SECONDS}\nwhile time.monotonic() < end: pass"


async def _endure(scs: int, nfps: int) -> int:
    """The fleet is idle and busy in turn, 10 s at a time."""
    async with local_fleet(generate_scenario(scs, nfps)) as fleet:
        deaths = watch_deaths(fleet)
        with contextlib.ExitStack() as hogs:
            for _ in range(_HOGS):
                hog = hogs.enter_context(subprocess.Popen([sys.executable, "-c", _HOG]))
                hogs.callback(hog.kill)
            began_s = time.monotonic()
            while (elapsed_s := time.monotonic() - began_s) < _SECONDS:
                fleet.history.samples_wanted = 10**9 if elapsed_s // 10 % 2 else 0
                await fleet.refresh()
                await asyncio.sleep(0.2)
        await check_answer(fleet, fleet.scenario)
        print(
            f"{scs}/{nfps}: {len(deaths)} false deaths (target 0) in {_SECONDS} s and "
            f"{len(fleet.history.samples):,} rounds, beside {_HOGS} busy processes"
        )
        return len(deaths)


def main() -> None:
    if sum(asyncio.run(_endure(*size)) for size in ((30, 3), (300, 30))):
        raise SystemExit("live nodes were declared dead")


if __name__ == "__main__":
    main()
