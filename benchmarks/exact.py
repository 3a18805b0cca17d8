"""`exact` beside a plain CP-SAT and a plain HiGHS model of the same problem.

Run as `python -m benchmarks.exact`. Each time includes building the model, and none an import.
"""

import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from ortools.sat.python import cp_model
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.model.problem import Link, Problem, sum_rate_mbps
from fronthaul.quiet import stdout_to_stderr
from fronthaul.radio.links import build_problem
from planner.exact.solve import solve_exact

# SCs, NFPs, scenarios, and the time limit in seconds
SIZES = ((30, 3, 100, 5.0), (300, 30, 20, 1.0), (3000, 300, 5, 3.0))

Solver = Callable[[Problem, float], float | None]  # the optimum in Mbps, if it was proved


def ours(problem: Problem, time_limit_s: float) -> float | None:
    decision = solve_exact(problem, "rate", time_limit_s)
    return sum_rate_mbps(decision.links) if decision.optimal else None


def plain_cp_sat(problem: Problem, time_limit_s: float) -> float | None:
    """One worker, with bandwidths in whole hertz and the paper's whole rates."""
    model = cp_model.CpModel()
    taken = {link: model.new_bool_var("") for link in problem.links()}
    by_nfp: dict[int, list[Link]] = defaultdict(list)
    for reach in problem.reach:
        model.add_at_most_one(taken[link] for link in reach)
        for link in reach:
            by_nfp[link.nfp].append(link)
    for nfp, links in by_nfp.items():
        own, limits = [taken[link] for link in links], problem.limits[nfp]
        hertz = [math.ceil(link.bandwidth_mhz * 1e6) for link in links]
        model.add(cp_model.LinearExpr.weighted_sum(own, hertz) <= int(limits.bandwidth_mhz * 1e6))
        model.add(cp_model.LinearExpr.sum(own) <= limits.max_links)
    rates = [int(link.rate_mbps) for link in taken]
    rate = cp_model.LinearExpr.weighted_sum(list(taken.values()), rates)
    model.add(rate <= int(problem.backhaul_mbps))
    model.maximize(rate)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = time_limit_s
    solver.parameters.catch_sigint_signal = False
    return solver.objective_value if solver.solve(model) == cp_model.OPTIMAL else None


def plain_highs(problem: Problem, time_limit_s: float) -> float | None:
    sc, nfp, mbps, mhz = np.array(
        [(link.sc, link.nfp, link.rate_mbps, link.bandwidth_mhz) for link in problem.links()]
    ).T
    nfps, ones = len(problem.limits), np.ones(len(sc))
    limits = np.array(
        [problem.backhaul_mbps]
        + [own.bandwidth_mhz for own in problem.limits]
        + [own.max_links for own in problem.limits]
        + [1] * len(problem.reach)
    )
    rows = np.concatenate([0 * ones, 1 + nfp, 1 + nfps + nfp, 1 + 2 * nfps + sc]).astype(int)
    matrix = csr_array(
        (np.concatenate([mbps, mhz, ones, ones]), (rows, np.tile(np.arange(len(sc)), 4))),
        shape=(len(limits), len(sc)),
    )
    with stdout_to_stderr():
        answer = milp(
            -mbps,
            integrality=ones.astype(int),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(matrix, ub=limits),
            options={"mip_rel_gap": 0, "time_limit": time_limit_s},
        )
    return round(-answer.fun, 3) if answer.status == 0 and answer.fun is not None else None


SOLVERS: dict[str, Solver] = {"exact": ours, "CP-SAT": plain_cp_sat, "HiGHS": plain_highs}


def measure(scs: int, nfps: int, scenarios: int, time_limit_s: float) -> None:
    times_ms: dict[str, list[float]] = defaultdict(list)
    unproved = dict.fromkeys(SOLVERS, 0)
    for seed in range(1, scenarios + 1):
        problem = build_problem(generate_scenario(scs, nfps, seed=seed))
        optima = {}
        for name, solve in SOLVERS.items():
            started = time.perf_counter()
            optimum = solve(problem, time_limit_s)
            times_ms[name].append(1e3 * (time.perf_counter() - started))
            if optimum is None:
                unproved[name] += 1
            else:
                optima[name] = optimum
        if len(set(optima.values())) > 1:
            raise SystemExit(f"the optima differ at {scs}/{nfps}, seed {seed}: {optima}")
    print(f"{scs:,} SCs, {nfps} NFPs, {scenarios} scenarios")
    for name, own in times_ms.items():
        late = f"  {unproved[name]} stopped at {time_limit_s:g} s" if unproved[name] else ""
        print(
            f"  {name:<7} median {statistics.median(own):8.2f} ms"
            f"  mean {statistics.mean(own):8.2f} ms  worst {max(own):8.2f} ms{late}"
        )
    exact_ms = times_ms.pop("exact")
    median, mean = (
        min(map(average, times_ms.values())) / average(exact_ms)
        for average in (statistics.median, statistics.mean)
    )
    print(
        f"  exact is {median:.1f} times as fast as the faster plain model by median, "
        f"{mean:.1f} by mean (target 1, aim 2)"
    )


def main() -> None:
    warm_up = build_problem(generate_scenario(30, 3, seed=0))
    for solve in SOLVERS.values():
        solve(warm_up, 5.0)
    for size in SIZES:
        measure(*size)


if __name__ == "__main__":
    main()
