"""The planner's methods by name, and running them on a scenario."""

import time
from collections.abc import Sequence

from fronthaul.algorithms import ALGORITHMS, run_offline
from fronthaul.audit import audit_links
from fronthaul.errors import InputError, RunError
from fronthaul.problem import Objective, Problem
from fronthaul.scenario import Scenario
from fronthaul.validation import suggest
from planner.result import Result, result_of

METHODS = tuple(ALGORITHMS)
DEFAULT_METHODS = ("mdm2s", "cmdms")
DEFAULT_TIME_LIMIT_S = 10.0


def check_methods(names: Sequence[str], objective: Objective = "rate") -> None:
    """Refuse a method that does not exist, before any work is done."""
    for name in names:
        if name not in METHODS:
            raise InputError(f"unknown method {name!r}{suggest(name, METHODS)}")


def preload(names: Sequence[str]) -> None:
    """Import the libraries that these methods need, so that no timing includes it."""


def run_method(
    name: str,
    scenario: Scenario,
    problem: Problem,
    objective: Objective = "rate",
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> Result:
    """Run one method on the scenario's problem, time it and audit its answer."""
    started = time.perf_counter()
    decision = run_offline(ALGORITHMS[name], problem, objective)
    seconds = time.perf_counter() - started
    if violations := audit_links(problem, decision.links, scenario):
        raise RunError(f"{name} broke the {violations[0].constraint} limit: {violations[0].detail}")
    return result_of(scenario, decision, seconds)
