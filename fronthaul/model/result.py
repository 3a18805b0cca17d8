"""A method's result, as users get it in Python and in JSON."""

from typing import Literal

from msgspec import Struct

from fronthaul.model.audit import name_links
from fronthaul.model.problem import Decision, sum_rate_mbps
from fronthaul.model.scenario import Scenario

Status = Literal["optimal", "feasible", "bound", "skipped"]


class Result(Struct, frozen=True, kw_only=True):
    """What one method made of one scenario.

    `optimal` (proved) and `feasible` results have an association. A `bound` has none: the bound
    is in `sum_rate_mbps`, and `associated` may be a fraction. `skipped` has only a `reason`.
    """

    sum_rate_mbps: float | None = None
    associated: int | float | None = None
    association: dict[str, str | None] | None = None
    status: Status
    bound_mbps: float | None = None
    bound_cells: int | None = None
    seconds: float = 0.0
    reason: str | None = None


def result_of(scenario: Scenario, decision: Decision, seconds: float) -> Result:
    """The result of a method that gives an association."""
    return Result(
        sum_rate_mbps=sum_rate_mbps(decision.links),
        associated=len(decision.links),
        association=name_links(scenario, decision.links),
        status="optimal" if decision.optimal else "feasible",
        bound_mbps=decision.bound_mbps,
        bound_cells=decision.bound_cells,
        seconds=seconds,
    )
