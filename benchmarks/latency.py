"""Rounds, moves and new demands against bare messages: `python -m benchmarks.latency`."""

from collections import defaultdict

import skyhaul
from benchmarks.costs import Cost, cost_of_demands, cost_of_moves, cost_of_rounds, median_cost
from benchmarks.fleets import Driver, median
from benchmarks.floor import bare_round_ms

_REPEATS = 3  # bare messages and the fleet take turns, so that a drift of the machine hits both
_ROUND, _DEMAND = "a measured round", "a new demand"
_MOVES = {"a move within 10 m": 10.0, "a move within 1 km": 1000.0}  # far moves cause handovers


def _measure(scs: int, nfps: int, rounds: int, changes: int) -> tuple[float, dict[str, Cost]]:
    scenario = skyhaul.generate_scenario(scs, nfps)
    bare_ms, costs = [], defaultdict(list)
    for _ in range(_REPEATS):
        bare_ms.append(bare_round_ms(scs, nfps, min(rounds, 300)))
        with skyhaul.launch(scenario) as fleet:
            driver = Driver(fleet, scenario)
            costs[_ROUND].append(cost_of_rounds(driver, rounds))
            costs[_DEMAND].append(cost_of_demands(driver, 100))
            for name, radius_m in _MOVES.items():
                costs[name].append(cost_of_moves(driver, changes, radius_m))
    return median(bare_ms), {name: median_cost(runs) for name, runs in costs.items()}


def _compare(scs: int, nfps: int, rounds: int, changes: int, targets: dict[str, str]) -> Cost:
    bare_ms, costs = _measure(scs, nfps, rounds, changes)
    print(f"{scs}/{nfps}: a round of bare messages takes {bare_ms:.2f} ms")
    for name, cost in costs.items():
        print(
            f"  {name:<19}{cost.median_ms:7.2f} ms {cost.median_ms / bare_ms:5.2f} x bare "
            f"{cost.messages:6,.0f} messages {cost.kilobytes:6.1f} kB"
            + (f"  (target {targets[name]})" if name in targets else "")
        )
    return costs[_ROUND]


def main() -> None:
    whole = "1.5 x, aim 1.25"
    rounds = _compare(30, 3, 1000, 80, dict.fromkeys((_ROUND, *_MOVES), whole))
    print(
        f"  99th percentile of 1,000 rounds {rounds.worst_ms:.2f} ms: "
        f"{rounds.worst_ms / rounds.median_ms:.2f} times the median (target 3)"
    )
    targets = {_ROUND: whole, _DEMAND: "0.2 x; 30 messages"}
    _compare(300, 30, 30, 15, targets | dict.fromkeys(_MOVES, f"{whole}; 150 kB"))


if __name__ == "__main__":
    main()
