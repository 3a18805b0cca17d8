"""A standing fleet's status: its document, and its table on a terminal."""

from collections.abc import Sequence

from msgspec import Struct
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from deploy.client.session import ProcessInfo
from fronthaul.command import printable
from fronthaul.model.association import Assignment
from fronthaul.model.audit import nfp_loads, resolve_links
from fronthaul.model.result import Result
from fronthaul.model.scenario import Scenario
from fronthaul.radio.links import build_problem
from fronthaul.reports.fleet_record import FaultRecord

_MAX_ROWS = 12


class NfpStatus(Struct, frozen=True):
    id: str
    x_m: float | None
    y_m: float | None
    links: int
    max_links: int
    used_mhz: float
    bandwidth_mhz: float
    rate_mbps: float


class FleetStatus(Struct, frozen=True, kw_only=True):
    """What `deploy.control` prints. While the mother or broker is away, `fleet` is None."""

    format: int = 1
    fleet: Result | None
    nfps: Sequence[NfpStatus] = ()
    processes: Sequence[ProcessInfo]
    faults: Sequence[FaultRecord] = ()  # those that this command saw through


def nfp_statuses(scenario: Scenario, association: Assignment) -> list[NfpStatus]:
    problem = build_problem(scenario)
    links, _ = resolve_links(scenario, problem, association)
    return [
        NfpStatus(
            nfp.id,
            nfp.x_m,
            nfp.y_m,
            load.links,
            nfp.max_links,
            load.bandwidth_mhz,
            nfp.bandwidth_mhz,
            load.rate_mbps,
        )
        for nfp, load in zip(scenario.nfps, nfp_loads(problem, links), strict=True)
    ]


def loads_view(nfps: Sequence[NfpStatus], sc_count: int) -> RenderableType:
    served, rate_mbps = sum(nfp.links for nfp in nfps), sum(nfp.rate_mbps for nfp in nfps)
    table = Table("NFP", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in ("Position, m", "Links", "Bandwidth, MHz", "Rate, Mbps"):
        table.add_column(header, justify="right")
    for nfp in nfps[:_MAX_ROWS]:
        table.add_row(
            Text(printable(nfp.id)),
            "" if nfp.x_m is None else f"{nfp.x_m:.0f}, {nfp.y_m:.0f}",
            f"{nfp.links} / {nfp.max_links}",
            f"{nfp.used_mhz:,.0f} / {nfp.bandwidth_mhz:,.0f}",
            f"{nfp.rate_mbps:,.0f}",
        )
    if len(nfps) > _MAX_ROWS:
        table.add_row(f"and {len(nfps) - _MAX_ROWS} more")
    return Group(Text(f"{served} of {sc_count} SCs served, {rate_mbps:,.0f} Mbps", "bold"), table)


def status_view(status: FleetStatus) -> RenderableType:
    lines = [
        f"{fault.kind}:{fault.target}: settled in {fault.recovery_ms:,.0f} ms, "
        f"{fault.rate_before_mbps:,.0f} to {fault.rate_after_mbps:,.0f} Mbps, "
        f"handovers: {fault.handovers}"
        for fault in status.faults
    ]
    down = [f"{info.id} ({info.state})" for info in status.processes if info.state != "running"]
    lines.append(f"{len(status.processes) - len(down)} processes running")
    if down:
        lines.append(f"Down: {', '.join(down)}")
    if status.fleet is None:
        head: RenderableType = "Nodes keep their links until the mother and the broker are back."
    else:
        head = loads_view(status.nfps, len(status.fleet.association or ()))
    return Group(head, *(Text(printable(line)) for line in lines))
