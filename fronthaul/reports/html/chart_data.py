"""What the charts of a fleet's report are given, in the form that shared/chart.js describes."""

import math
from collections.abc import Sequence

from fronthaul.command import printable
from fronthaul.reports.faults import fault_spec, recovered_s
from fronthaul.reports.fleet_record import FleetRecord, RoundSample
from fronthaul.reports.formatting import duration
from fronthaul.reports.latency import STEPS

Plot = dict[str, object]

_MOST_COLUMNS = 200
_FEWEST_COLUMNS = 10  # so that a few rounds make columns, not walls
_SECONDS = "Seconds from the first finished round"


def chart_data(fleet: FleetRecord) -> dict[str, Plot]:
    """The charts that have anything to show, by the ids of their sections."""
    plots = {}
    if fleet.timeline:
        plots["timeline"] = _rate_plot(fleet)
    if fleet.samples:
        plots["latency"] = _rounds_plot(fleet.samples)
    return plots


def _rate_plot(fleet: FleetRecord) -> Plot:
    """The served rate as a staircase, and each fault from its injection to the recovery."""
    last_s = max(fleet.timeline[-1].at_s, *map(recovered_s, fleet.faults), 0)
    return {
        "across": _SECONDS,
        "up": "Mbps",
        "from": max(0, fleet.timeline[0].at_s),
        "to": 1.1 * last_s,  # a margin in which the last rate can be seen
        "lines": [{"points": [(at.at_s, at.rate_mbps) for at in fleet.timeline], "area": True}],
        "events": [
            {
                "from": fault.at_s,
                "to": recovered_s(fault),
                "title": printable(fault_spec(fault)),
                "number": number,
            }
            for number, fault in enumerate(fleet.faults, 1)
        ],
    }


def _rounds_plot(samples: Sequence[RoundSample]) -> Plot:
    """A stacked column for each round or, in a long run, for the slowest of every few."""
    size = math.ceil(len(samples) / _MOST_COLUMNS)
    columns = []
    for first in range(0, len(samples), size):
        group = range(first, min(first + size, len(samples)))
        slowest = max(group, key=lambda index: samples[index].total_ms)
        title = f"Round {slowest + 1}, {duration(samples[slowest].total_ms)}"
        times = {step: getattr(samples[slowest], f"{step}_ms") for step in STEPS}
        parts = [
            {
                "kind": step,
                "value": round(ms, 3),
                "title": f"{title}. {STEPS[step]}: {duration(ms)}",
            }
            for step, ms in times.items()
        ]
        columns.append({"from": group.start, "to": group.stop, "parts": parts})
    return {
        "across": "Round" if size == 1 else f"Round (a column is the slowest of {size})",
        "up": "ms",
        "from": 0,
        "to": max(len(samples), _FEWEST_COLUMNS),
        "columns": columns,
    }
