"""A fleet's faults, spelled out for the screen and the report."""

import itertools
import string
from collections.abc import Sequence

from fronthaul.reports.fleet_record import FaultRecord
from fronthaul.reports.formatting import ABSENT, amount, duration

FAULT_COLUMNS = (
    "Fault",
    "Noticed",
    "Detected",
    "Recovered",
    "Before",
    "After",
    "Handovers",
)
OVERLAP_NOTE = (
    "Faults with the same letter overlapped, so the recovery, rates and handovers of each "
    "include the others'."
)

_NOTICED_BY = {"joined": "hello"}


def fault_spec(fault: FaultRecord) -> str:
    """The fault as `--fault` takes it."""
    return f"{fault.kind}:{fault.target}@{round(fault.at_s, 2):g}"


def recovered_s(fault: FaultRecord) -> float:
    return fault.at_s + (fault.recovery_ms or 0) / 1000


def fault_cells(fault: FaultRecord) -> tuple[str, ...]:
    """One cell for each of `FAULT_COLUMNS`."""
    return (
        fault_spec(fault),
        _NOTICED_BY.get(fault.detected_by or "", fault.detected_by or ABSENT),
        duration(fault.detection_ms),
        duration(fault.recovery_ms),
        amount(fault.rate_before_mbps),
        amount(fault.rate_after_mbps),
        f"{fault.handovers:,}",
    )


def overlap_marks(faults: Sequence[FaultRecord]) -> list[str]:
    """For each fault, a letter that it shares with those it overlapped, or "" if it was alone."""
    groups: list[list[int]] = []
    end_s = 0.0
    for index, fault in sorted(enumerate(faults), key=lambda each: each[1].at_s):
        if not groups or fault.at_s >= end_s:
            groups.append([])
        groups[-1].append(index)
        end_s = max(end_s, recovered_s(fault))
    shared = (group for group in groups if len(group) > 1)
    letters = {
        index: letter
        for group, letter in zip(shared, itertools.cycle(string.ascii_lowercase))
        for index in group
    }
    return [letters.get(index, "") for index in range(len(faults))]
