"""A fleet's faults, spelled out for the screen and the report."""

from fronthaul.reports.fleet_record import FaultRecord
from fronthaul.reports.formatting import ABSENT, amount, duration

FAULT_COLUMNS = ("Fault", "Noticed by", "Detected", "Recovered", "Rate Mbps", "Handovers")

_NOTICED_BY = {"closed": "closed socket", "silence": "silence", "joined": "its hello"}


def fault_cells(fault: FaultRecord) -> tuple[str, ...]:
    """One cell for each of `FAULT_COLUMNS`. The first is as `--fault` takes it."""
    return (
        f"{fault.kind}:{fault.target}@{round(fault.at_s, 2):g}",
        _NOTICED_BY.get(fault.detected_by or "", fault.detected_by or ABSENT),
        duration(fault.detection_ms),
        duration(fault.recovery_ms),
        f"{amount(fault.rate_before_mbps)} to {amount(fault.rate_after_mbps)}",
        f"{fault.handovers:,}",
    )
