"""Recovery from the death of an NFP, at 30/3: `python -m benchmarks.recovery`."""

import asyncio
import random
import statistics

from benchmarks.fleets import check_answer, local_fleet
from benchmarks.rounds import measure_rounds
from deploy.spec.faults import UNDO, Kind
from fronthaul.inputs.placement.matern import generate_scenario

_TARGETS_MS: dict[Kind, int] = {"kill": 300, "freeze": 1500}
_REPEATS = 15


async def _measure() -> None:
    scenario, rng = generate_scenario(), random.Random(1)
    async with local_fleet(scenario) as fleet:
        round_ms = (await measure_rounds(fleet, 200)).p50_ms
        for kind, target_ms in _TARGETS_MS.items():
            detections_ms, recoveries_ms = [], []
            for turn in range(_REPEATS):
                nfp = scenario.nfps[turn % len(scenario.nfps)].id
                await asyncio.sleep(rng.uniform(0.1, 0.3))  # anywhere between two beats
                await fleet.inject(kind, nfp)
                await check_answer(fleet, scenario.only(fleet.plan.keys() - {nfp}))
                record = fleet.history.faults[-1]
                assert record.detection_ms is not None and record.recovery_ms is not None
                detections_ms.append(record.detection_ms)
                recoveries_ms.append(record.recovery_ms)
                await fleet.inject(UNDO[kind], nfp)
                await check_answer(fleet, scenario)
            median_ms = statistics.median(recoveries_ms)
            print(
                f"{kind}: detected in {statistics.median(detections_ms):.1f} ms, recovered in "
                f"{median_ms:.1f} ms (target {target_ms}), at worst {max(recoveries_ms):.1f} ms; "
                f"{median_ms / round_ms:.1f} times a healthy round of {round_ms:.2f} ms"
            )


def main() -> None:
    asyncio.run(_measure())


if __name__ == "__main__":
    main()
