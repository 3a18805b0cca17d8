"""Fleets of up to 1,000 SCs and 100 NFPs: `python -m benchmarks.scale`. Linux only, for PSS."""

import asyncio
import statistics
import time

import psutil

from benchmarks.fleets import local_fleet, watch_deaths
from benchmarks.rounds import measure_rounds
from broker.envelope import BROKER
from fronthaul.inputs.placement.matern import generate_scenario

_SIZES = ((30, 3, 500), (100, 10, 300), (300, 30, 100), (1000, 100, 60))


async def _measure(scs: int, nfps: int, rounds: int) -> float:
    scenario = generate_scenario(scs, nfps)
    began_s = time.monotonic()
    async with local_fleet(scenario) as fleet:
        ready_s = time.monotonic() - began_s
        deaths = watch_deaths(fleet)
        broker = psutil.Process(fleet.backend.pid(BROKER))
        idle_s = sum(broker.cpu_times()[:2])
        run = await measure_rounds(fleet, rounds)
        broker_us = 1e6 * (sum(broker.cpu_times()[:2]) - idle_s) / rounds / run.messages
        pids = [fleet.backend.pid(node.id) for node in scenario.scs]
        pids += [fleet.backend.pid(node.id) for node in scenario.nfps]
        pss_mb = [psutil.Process(pid).memory_full_info().pss / 1e6 for pid in pids]
    print(
        f"{scs}/{nfps}: round {run.p50_ms:.1f} ms, {run.messages:,.0f} messages, "
        f"{run.kilobytes:,.1f} kB, broker {broker_us:.1f} µs of CPU a message; the right answer, "
        f"{len(deaths)} false deaths; ready in {ready_s:.1f} s (target 30); PSS a node "
        f"{statistics.mean(pss_mb):.1f} MB, at most {max(pss_mb):.1f} (target 12)"
    )
    return run.p50_ms


def main() -> None:
    rounds_ms = {size[0]: asyncio.run(_measure(*size)) for size in _SIZES}
    print(f"The round at 1000/100: {rounds_ms[1000] / rounds_ms[100]:.1f} times 100/10 (target 15)")


if __name__ == "__main__":
    main()
