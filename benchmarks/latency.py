"""The round against the message floor, and its tail: `python -m benchmarks.latency`."""

import asyncio
import statistics

from benchmarks.fleets import local_fleet
from benchmarks.floor import floor_ms
from benchmarks.rounds import measure_rounds, median_of
from fronthaul.inputs.placement.matern import generate_scenario

_REPEATS = 3  # floor and fleet take turns, so that a drift of the machine hits both


async def _compare(scs: int, nfps: int, rounds: int) -> None:
    floors_ms, runs = [], []
    for _ in range(_REPEATS):
        floors_ms.append(floor_ms(scs, nfps, rounds))
        async with local_fleet(generate_scenario(scs, nfps)) as fleet:
            runs.append(await measure_rounds(fleet, rounds))
    floor, run = statistics.median(floors_ms), median_of(runs)
    print(
        f"{scs}/{nfps}: median round {run.p50_ms:.2f} ms, message floor {floor:.2f} ms: "
        f"{run.p50_ms / floor:.2f} times (target 2, aim 1.25)"
    )
    if rounds >= 1000:
        print(
            f"{scs}/{nfps}: 99th percentile of {rounds:,} rounds {run.p99_ms:.2f} ms: "
            f"{run.p99_ms / run.p50_ms:.2f} times the median (target 3)"
        )


def main() -> None:
    asyncio.run(_compare(30, 3, 1000))
    asyncio.run(_compare(300, 30, 100))


if __name__ == "__main__":
    main()
