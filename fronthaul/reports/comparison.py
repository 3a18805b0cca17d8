"""The results side by side, each held against the best that is proved about the optimum."""

from typing import Literal

from msgspec import Struct

from fronthaul.model.result import Result
from fronthaul.reports.formatting import ABSENT, amount, duration, share
from fronthaul.reports.latency import summarise_latency
from fronthaul.reports.run import Run


class Yardstick(Struct, frozen=True):
    """What the shares are shares of, in Mbps or SCs as the objective has it."""

    kind: Literal["optimum", "best bound", "demand"]
    value: float
    source: str | None = None  # the method that proved it


class Row(Struct, frozen=True, kw_only=True):
    """One result, spelled out."""

    name: str
    value: float | None  # of the objective
    is_bound: bool
    rate: str
    served: str
    share: str
    time: str
    status: str


class Comparison(Struct, frozen=True):
    """Associations first, then bounds. `notes` say what a reader must know to read the rows."""

    yardstick: Yardstick
    rows: list[Row]
    notes: list[str]


def compare(run: Run) -> Comparison:
    yardstick = _yardstick(run)
    results = run.named_results()
    rows = [
        _row(run, name, result, yardstick)
        for name, result in results.items()
        if result.status != "skipped"
    ]
    notes = []
    if not run.results:
        notes.append("The planner gave no answer, so there is no comparison.")
    elif yardstick.kind == "best bound":
        notes.append(
            f"No optimum is proved. Shares are of the best upper bound ({amount(yardstick.value)} "
            f"{'Mbps' if run.objective == 'rate' else 'SCs'}, from {yardstick.source}), "
            "so the shares of the optimum are at least these."
        )
    elif yardstick.kind == "demand":
        notes.append("No method proved an optimum or a bound, so shares are of the demand.")
    notes += [
        f"{name}{' was skipped' if result.status == 'skipped' else ''}: {result.reason}"
        for name, result in results.items()
        if result.reason
    ]
    return Comparison(yardstick, sorted(rows, key=lambda row: row.is_bound), notes)


def _yardstick(run: Run) -> Yardstick:
    bounds = {}
    for name, result in run.named_results().items():
        if result.status == "optimal":
            return Yardstick("optimum", _value(run, result) or 0, name)
        if (bound := _bound(run, result)) is not None:
            bounds[name] = bound
    if bounds:
        tightest = min(bounds, key=bounds.__getitem__)
        return Yardstick("best bound", bounds[tightest], tightest)
    scenario = run.scenario
    return Yardstick(
        "demand", scenario.demand_mbps if run.objective == "rate" else len(scenario.scs)
    )


def _bound(run: Run, result: Result) -> float | None:
    if run.objective == "cells":
        return result.bound_cells
    return result.sum_rate_mbps if result.status == "bound" else result.bound_mbps


def _value(run: Run, result: Result) -> float | None:
    if result.status == "bound":
        return _bound(run, result)
    return result.sum_rate_mbps if run.objective == "rate" else result.associated


def _row(run: Run, name: str, result: Result, yardstick: Yardstick) -> Row:
    value, is_bound = _value(run, result), result.status == "bound"
    time_ms: float | None = result.seconds * 1000
    status = _status(run, result)
    if run.fleet and name not in run.results:
        time_ms = summarise_latency(run.fleet.samples).p50
        if offline := run.results.get(run.fleet.algorithm):
            status = _agreement(result, offline) or status
    return Row(
        name=name,
        value=value,
        is_bound=is_bound,
        # A bound bounds only the objective. Its other figure would read as a bound too.
        rate=ABSENT if is_bound and run.objective == "cells" else amount(result.sum_rate_mbps),
        served=amount(result.bound_cells if is_bound else result.associated),
        share=ABSENT if value is None else share(value, yardstick.value),
        time=duration(time_ms),
        status=status,
    )


def _status(run: Run, result: Result) -> str:
    if result.status == "bound":
        return "upper bound"
    if result.status == "optimal":
        return "proved optimal"
    bound = _bound(run, result)
    return "feasible" if bound is None else f"feasible, bound {amount(bound)}"


def _agreement(fleet: Result, offline: Result) -> str | None:
    if fleet.association is None or offline.association is None:
        return None
    held, planned = (
        {sc: nfp for sc, nfp in association.items() if nfp is not None}
        for association in (fleet.association, offline.association)
    )
    return "same as offline" if held == planned else "NOT as offline"
