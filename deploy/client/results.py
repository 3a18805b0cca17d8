"""The outcome of a run: what the fleet holds, beside what the planner makes of the same nodes."""

import statistics
import sys
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from deploy.client.history import History
from deploy.client.session import Reading, Session
from fronthaul.command import notice
from fronthaul.errors import RunError
from fronthaul.model.result import Result
from fronthaul.model.scenario import Scenario
from fronthaul.radio.links import build_problem
from fronthaul.reports.documents import json_text, run_document
from fronthaul.reports.fleet_record import FleetRecord
from fronthaul.reports.run import Run
from fronthaul.reports.screen import print_run

_TRIES = 3


class RunResults(NamedTuple):
    run: Run
    document: dict[str, object]


async def conclude(
    session: Session, history: History, start: Scenario | None, solving_s: float
) -> RunResults:
    """Read the fleet and have the planner solve it, for at most `solving_s`."""
    reading, results = await _read_and_compare(session, solving_s)
    roster, result = reading.roster, reading.result
    if history.samples:
        median_ms = statistics.median(sample.total_ms for sample in history.samples)
        result = replace(result, seconds=median_ms / 1000)
    record = FleetRecord(
        algorithm=roster.algorithm,
        result=result,
        samples=tuple(history.samples),
        faults=tuple(history.faults),
        timeline=tuple(history.timeline),
    )
    scenario = _as_given(roster.scenario, start) if start else roster.scenario
    changed_from = None if start == scenario else start
    run = Run(scenario, build_problem(scenario), results, roster.objective, record, changed_from)
    traffic = await session.traffic(timeout_s=1)
    messages = {
        "delivered": traffic and traffic.messages,
        "bytes": traffic and traffic.bytes,
        "dropped_by_broker": traffic and traffic.dropped,
        "dropped_by_nodes": reading.dropped,
    }
    extras = {"processes": msgspec.to_builtins(reading.processes), "messages": messages}
    return RunResults(run, run_document(run) | extras)


def publish(outcome: RunResults, out: Path | None, *, as_json: bool) -> None:
    try:
        if out:
            from fronthaul.reports.files.run_files import write_run

            write_run(out, outcome.run, outcome.document)
    finally:  # a full disk must not cost the result
        if as_json:
            sys.stdout.write(json_text(outcome.document))
        else:
            print_run(outcome.run)
    if out:
        sys.stdout.flush()
        notice(f"Wrote {out / 'report.html'} and the files beside it.")


async def _read_and_compare(
    session: Session, solving_s: float
) -> tuple[Reading, dict[str, Result]]:
    for _ in range(_TRIES):
        reading = await session.read()
        snapshot = session.observer.term, reading.roster.revision
        comparison = await session.compare(solving_s)
        if comparison is None:
            notice("The planner is down or silent, so there is no comparison.")
            return reading, {}
        if comparison.snapshot == snapshot:
            return reading, comparison.results
    raise RunError("the fleet kept changing while the planner solved it")


def _as_given(scenario: Scenario, start: Scenario) -> Scenario:
    """Put back what no node is told: the sites' names and origin, and the order of the links."""
    names = {sc.id: sc.name for sc in start.scs}
    places = {(link.sc, link.nfp): place for place, link in enumerate(start.links or ())}
    return replace(
        scenario,
        origin=start.origin,
        scs=tuple(replace(sc, name=names.get(sc.id)) for sc in scenario.scs),
        links=scenario.links
        and tuple(sorted(scenario.links, key=lambda link: places.get((link.sc, link.nfp), -1))),
    )
