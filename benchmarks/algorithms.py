"""Each algorithm's round in the fleet, at 30/3: `python -m benchmarks.algorithms`."""

import asyncio

from benchmarks.fleets import local_fleet
from benchmarks.rounds import Rounds, measure_rounds, median_of
from fronthaul.inputs.placement.matern import generate_scenario
from planner.commands.mother import fleet_algorithms

_SEEDS = range(1, 6)  # how hard a scenario is matters to `priced` and `exact`
_DELAY_MS = 10


async def _compare(delay_ms: float, rounds: int) -> None:
    runs: dict[str, list[Rounds]] = {name: [] for name in fleet_algorithms()}
    for seed in _SEEDS:
        for name, own in runs.items():
            async with local_fleet(generate_scenario(seed=seed), name, delay_ms) as fleet:
                own.append(await measure_rounds(fleet, rounds))
    print(f"With {delay_ms:g} ms of link delay, the median of {len(_SEEDS)} scenarios")
    for name, own in runs.items():
        run = median_of(own)
        ratios = [one.p50_ms / base.p50_ms for one, base in zip(own, runs["mdm2s"], strict=True)]
        print(
            f"  {name:<12}{run.p50_ms:7.2f} ms {run.messages:5.0f} messages {run.kilobytes:5.1f} kB"
            f"  {min(ratios):.2f} to {max(ratios):.2f} times mdm2s"
            + (" (target 3)" if name == "priced" else "")
        )


def main() -> None:
    asyncio.run(_compare(0, 200))
    asyncio.run(_compare(_DELAY_MS, 10))


if __name__ == "__main__":
    main()
