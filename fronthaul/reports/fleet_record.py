"""What a run of a real fleet adds to the planner's results. `deploy` fills these in."""

from msgspec import Struct

from fronthaul.model.result import Result


class RoundSample(Struct, frozen=True):
    """One measured round. The four parts add up to `total_ms`."""

    total_ms: float
    step1_ms: float  # opening, until the NFPs hold every request
    step2_ms: float  # admitting, until the mother holds every report
    step3_ms: float  # the mother's decision, with any exchange of prices
    commit_ms: float  # verdicts, until the last acknowledgement


class FaultRecord(Struct, frozen=True, kw_only=True):
    """One fault and the fleet's answer to it. Times in ms count from the injection."""

    kind: str
    target: str
    at_s: float  # from the first finished round
    detected_by: str | None = None  # "closed", "silence" or "joined"; None if nobody had to notice
    detection_ms: float | None = None
    recovery_ms: float | None = None
    rate_before_mbps: float
    rate_after_mbps: float | None = None
    handovers: int = 0


class RatePoint(Struct, frozen=True):
    """The served rate from this moment until the next point."""

    at_s: float  # from the first finished round
    rate_mbps: float


class FleetRecord(Struct, frozen=True, kw_only=True):
    """A fleet's run."""

    algorithm: str
    result: Result  # what the SCs themselves hold at the end
    samples: tuple[RoundSample, ...]
    faults: tuple[FaultRecord, ...]
    timeline: tuple[RatePoint, ...]
