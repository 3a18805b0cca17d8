"""The greedy algorithms and the planner at scale: `python -m benchmarks.offline`."""

import itertools
import os
import statistics
import sys
import time

from fronthaul.algorithms.registry import ALGORITHMS, run_offline
from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.model.problem import Problem
from fronthaul.radio.links import build_problem

_PAPER_MS = {"mdm2s": 0.445, "cmdms": 0.523}
_SIZES = (100, 1000, 10_000, 100_000)
_REPEATS = 21
_SOLVE = "-m planner solve --sc 100000 --nfp 10000 --method cmdms,priced"


def _median_ms(name: str, problems: list[Problem]) -> list[float]:
    """The problems take turns, so that none is timed from a cache that it warmed itself."""
    times_ms: list[list[float]] = [[] for _ in problems]
    for _ in range(_REPEATS):
        for problem, own in zip(problems, times_ms, strict=True):
            began_s = time.perf_counter()
            run_offline(ALGORITHMS[name], problem)
            own.append(1000 * (time.perf_counter() - began_s))
    return [statistics.median(own) for own in times_ms]


def _growth() -> None:
    small = [build_problem(generate_scenario(seed=seed)) for seed in range(100)]
    large = [build_problem(generate_scenario(scs, scs // 10)) for scs in _SIZES]
    links = [len(problem.links()) for problem in large]
    for name, paper_ms in _PAPER_MS.items():
        at_30_ms = statistics.mean(_median_ms(name, small))
        print(f"{name} at 30/3: {at_30_ms:.3f} ms (the paper: {paper_ms} ms)")
        figures = zip(_SIZES, links, _median_ms(name, large), strict=True)
        for (_, fewer, less_ms), (scs, more, ms) in itertools.pairwise(figures):
            print(
                f"  {scs:>7,} SCs, {more:>6,} links: {ms:7.2f} ms, "
                f"{ms / less_ms * 10 * fewer / more:.1f} times a tenth of the links (target 13)"
            )


def _whole_command() -> None:
    began_s = time.monotonic()
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    command = [sys.executable, *_SOLVE.split()]
    _, status, usage = os.wait4(
        os.posix_spawn(command[0], command, os.environ, file_actions=quiet), 0
    )
    if status:
        raise SystemExit(f"python {_SOLVE} failed")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"python {_SOLVE}")
    print(f"  {time.monotonic() - began_s:.1f} s (target 60), {peak_mb:.0f} MB (target 1,000)")


def main() -> None:
    _whole_command()  # first, since a child's peak memory counts from its parent's
    _growth()


if __name__ == "__main__":
    main()
