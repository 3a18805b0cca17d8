"""The report's page, filled in from a run."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files

from fronthaul.command import printable
from fronthaul.model.audit import Load
from fronthaul.model.scenario import Nfp
from fronthaul.reports import formatting
from fronthaul.reports.breakdown import Breakdown
from fronthaul.reports.comparison import compare
from fronthaul.reports.faults import FAULT_COLUMNS, fault_cells
from fronthaul.reports.html.charts import FRAME, latency_chart, timeline_chart
from fronthaul.reports.html.map_data import map_data
from fronthaul.reports.latency import STEPS, summarise_latency
from fronthaul.reports.run import Run

_LISTED_NFPS = 300  # the map has them all


def report_html(run: Run, outcomes: Sequence[Breakdown]) -> bytes:
    """The page, with a choice between the `outcomes`."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        amount=formatting.amount,
        counted=formatting.counted,
        duration=formatting.duration,
        fraction=formatting.fraction,
        share=formatting.share,
        printable=printable,
    )
    script = _asset("map.js")
    comparison = compare(run)
    page = environment.get_template("page.html.j2").render(
        run=run,
        featured=run.featured(),
        outcomes=outcomes,
        loads={outcome.name: _listed_loads(run, outcome) for outcome in outcomes},
        comparison=comparison,
        longest=max([comparison.yardstick.value, *(row.value or 0 for row in comparison.rows)]),
        map=map_data(run, outcomes),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **_fleet_parts(run),
    )
    return page.encode(errors="backslashreplace")


def _asset(name: str) -> str:
    return files("fronthaul.reports.html").joinpath(name).read_text(encoding="utf-8")


def _listed_loads(run: Run, outcome: Breakdown) -> list[tuple[Nfp, Load, list[str]]]:
    nfps, loads = run.scenario.nfps, outcome.loads
    order = list(range(len(nfps)))
    if len(order) > _LISTED_NFPS:
        order = sorted(order, key=lambda nfp: -loads[nfp].rate_mbps)[:_LISTED_NFPS]
    return [(nfps[index], loads[index], outcome.binding_at(index)) for index in order]


def _fleet_parts(run: Run) -> dict[str, object]:
    if run.fleet is None:
        return {}
    return {
        "frame": FRAME,
        "steps": STEPS,
        "latency": summarise_latency(run.fleet.samples),
        "rounds": latency_chart(run.fleet.samples),
        "timeline": timeline_chart(run.fleet),
        "fault_columns": FAULT_COLUMNS,
        "faults": [fault_cells(fault) for fault in run.fleet.faults],
    }
