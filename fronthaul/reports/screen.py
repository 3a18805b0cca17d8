"""A run on one terminal screen, 80 columns wide."""

import statistics
import sys
from collections.abc import Iterator, Sequence

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from fronthaul.command import printable
from fronthaul.reports.breakdown import Breakdown, breakdown_of
from fronthaul.reports.comparison import compare
from fronthaul.reports.faults import FAULT_COLUMNS, fault_cells
from fronthaul.reports.fleet_record import FleetRecord
from fronthaul.reports.formatting import amount, counted, duration, fraction
from fronthaul.reports.latency import STEPS, summarise_latency
from fronthaul.reports.run import Run
from fronthaul.reports.settings import Settings

_WIDTH = 80
_LISTED_NFPS = 12  # more are summarised
_LISTED_LOST = 5
_LISTED_FAULTS = 20  # a standing fleet may have had thousands
_CELL_CHARS = 120  # an id may be of any length
_BAR_CHARS = 10

Blocks = Iterator[RenderableType]


def print_run(run: Run) -> None:
    """Print the run on standard output."""
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = max(console.width, _WIDTH)  # in less, rich would cut digits off numbers
    sections = [_heading(run), _comparison(run)]
    if name := run.featured():
        outcome = breakdown_of(run, name)
        sections += [_loads(run, outcome, console.options.ascii_only), _unserved(outcome)]
    if run.fleet:
        sections += [_latency(run.fleet), _faults(run.fleet)]
    texts = []
    for section in sections:
        with console.capture() as captured:
            for block in section:
                console.print(block)
        texts.append("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
    sys.stdout.write("\n".join(filter(None, [*texts, settings_text(run.settings)])))


def settings_text(settings: Settings) -> str:
    """The lines that end a screen: what differs from the defaults, as a command to paste."""
    flags = [printable(flag) for flag in settings.changed_flags()]
    version = f"Skyhaul {settings.version}"
    if settings.program is None:
        return f"{version}, with {' '.join(flags)}\n" if flags else ""
    lines = [f"  {settings.program}"]
    for flag in flags:
        if len(f"{lines[-1]} {flag} \\") > _WIDTH:
            lines.append("   ")
        lines[-1] += f" {flag}"
    differs = "these flags differ from the defaults" if flags else "all settings are the defaults"
    return f"To repeat this run ({version}; {differs}):\n" + " \\\n".join(lines) + "\n"


def _heading(run: Run) -> Blocks:
    scenario = run.scenario
    nodes = f"{counted(len(scenario.scs), 'SC')}, {counted(len(scenario.nfps), 'NFP')}"
    yield Text.assemble(
        (nodes, "bold"),
        f": demand {amount(scenario.demand_mbps)} Mbps, "
        f"backhaul {amount(scenario.backhaul_mbps)} Mbps",
    )
    if run.objective == "cells":
        yield "Objective: the most SCs served"
    if lost := [nfp.id for nfp in run.lost_nfps()] + [sc.id for sc in run.lost_scs()]:
        more = f" and {len(lost) - _LISTED_LOST:,} more" if len(lost) > _LISTED_LOST else ""
        listed = ", ".join(map(_safe, lost[:_LISTED_LOST]))
        yield Text(f"Lost during the run: {listed}{more}", "yellow")


def _comparison(run: Run) -> Blocks:
    comparison = compare(run)
    against = f"Of {comparison.yardstick.kind.removeprefix('best ')}"
    table = _table(("Method", "Rate Mbps", "SCs", against, "Time", "Status"), "<>>>><")
    for row in comparison.rows:
        cells = (row.name, row.rate, row.served, row.share, row.time, row.status)
        style = "cyan" if row.name == run.featured() else "dim" if row.is_bound else None
        table.add_row(*map(_safe, cells), style=style)
    if comparison.rows:
        yield table
    yield from map(printable, comparison.notes)


def _loads(run: Run, outcome: Breakdown, ascii_only: bool) -> Blocks:
    nfps = run.scenario.nfps
    if not nfps:
        return
    full, empty = "#." if ascii_only else "█░"

    def bar(used: float, most: float) -> str:
        return (full * round(_BAR_CHARS * fraction(used, most))).ljust(_BAR_CHARS, empty)

    yield Text(f"Load under {_safe(outcome.name)}", "bold")
    if len(nfps) <= _LISTED_NFPS:
        table = _table(("NFP", "Links", "", "Bandwidth MHz", "", "Rate Mbps"), "<><><>")
        for nfp, load in zip(nfps, outcome.loads, strict=True):
            table.add_row(
                _safe(nfp.id),
                f"{load.links:,}/{nfp.max_links:,}",
                bar(load.links, nfp.max_links),
                f"{amount(load.bandwidth_mhz)}/{amount(nfp.bandwidth_mhz)}",
                bar(load.bandwidth_mhz, nfp.bandwidth_mhz),
                amount(load.rate_mbps),
            )
    else:
        table = _table(("Each NFP", "Least", "Median", "Most", "All together", ""), "<>>>><")
        totals = {pressure.limit: pressure for pressure in outcome.pressures}
        for label, limit, values in (
            ("Links", "links", [load.links for load in outcome.loads]),
            ("Bandwidth MHz", "bandwidth", [load.bandwidth_mhz for load in outcome.loads]),
            ("Rate Mbps", "backhaul", [load.rate_mbps for load in outcome.loads]),
        ):
            spread = map(amount, (min(values), statistics.median(values), max(values)))
            used, most = totals[limit].used, totals[limit].most
            table.add_row(label, *spread, f"{amount(used)}/{amount(most)}", bar(used, most))
    yield table
    yield outcome.verdict()


def _unserved(outcome: Breakdown) -> Blocks:
    if not outcome.shortfalls:
        if outcome.links:
            yield "Every SC is served."
        return
    total = sum(shortfall.count for shortfall in outcome.shortfalls)
    any_lost = any(shortfall.reason == "lost" for shortfall in outcome.shortfalls)
    yield Text(f"Unserved{' or lost' * any_lost}: {counted(total, 'SC')}", "bold")
    table = _table(("Reason", "SCs", "Mbps", "For each of them"), "<>><")
    table.columns[0].no_wrap = True
    for why in outcome.shortfalls:
        table.add_row(why.reason, f"{why.count:,}", amount(why.demand_mbps), why.explanation)
    yield table


def _latency(fleet: FleetRecord) -> Blocks:
    latency = summarise_latency(fleet.samples)
    if not latency.samples:
        yield "No round was measured, so there is no latency."
        return
    yield Text(f"Latency over {counted(latency.samples, 'round')}", "bold")
    percentiles = ("p50", "p95", "p99", "max")
    yield "   ".join(f"{name} {duration(getattr(latency, name))}" for name in percentiles)
    table = _table(("By step", *STEPS.values()), "<>>>>")
    table.add_row("median", *(duration(getattr(latency, step)) for step in STEPS))
    yield table


def _faults(fleet: FleetRecord) -> Blocks:
    if not fleet.faults:
        return
    listed = fleet.faults[-_LISTED_FAULTS:]
    some = f" (the last {len(listed)} of {len(fleet.faults):,})" * (listed != fleet.faults)
    yield Text(f"Faults{some}", "bold")
    table = _table(FAULT_COLUMNS, "<<>>>>", gap=1)
    for fault in listed:
        table.add_row(*map(_safe, fault_cells(fault)))
    yield table


def _table(headers: Sequence[str], sides: str, gap: int = 2) -> Table:
    """`sides` has a `<` for each column of text, which may wrap, and a `>` for each of numbers."""
    table = Table(box=None, pad_edge=False, padding=(0, gap, 0, 0), header_style="dim")
    for header, side in zip(headers, sides, strict=True):
        justify_right = side == ">"
        table.add_column(
            header,
            justify="right" if justify_right else "left",
            no_wrap=justify_right or not header,
            overflow="fold",
        )
    return table


def _safe(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _CELL_CHARS else f"{text[:_CELL_CHARS]}..."
