"""What a run measures: the latency of rounds, the recovery from faults, and the served rate."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from deploy.client.observer import Event
from deploy.spec.faults import UNDO, Kind
from fronthaul.reports.fleet_record import FaultRecord, RatePoint, RoundSample
from nodes.protocol.control_messages import Cause, MembershipChange

Links = Mapping[str, tuple[str, float]]  # for each served SC, its NFP and its rate

_MAX_KEPT = 10_000  # faults and points of the timeline; a standing fleet keeps the latest


@dataclass
class _Incident:
    kind: Kind
    target: str
    injected_s: float
    before: Links
    rate_before_mbps: float
    in_effect_s: float = math.inf
    detection: tuple[Cause, float] | None = None
    proved_s: float | None = None  # the end of the first round that opened after it


class History:
    """Times come in on the launcher's clock, and are kept from the first finished round."""

    def __init__(self) -> None:
        self.zero_s = 0.0
        self.samples_wanted = 0
        self.samples: list[RoundSample] = []
        self.faults: deque[FaultRecord] = deque(maxlen=_MAX_KEPT)
        self.timeline: deque[RatePoint] = deque(maxlen=_MAX_KEPT)
        self._open: list[_Incident] = []

    def begin(self, links: Links, at_s: float) -> None:
        """The first round of the whole fleet has finished."""
        self.zero_s = at_s
        self.timeline.clear()
        self.serving(links, at_s)

    @property
    def samples_missing(self) -> int:
        return max(0, self.samples_wanted - len(self.samples))

    @property
    def recovering(self) -> bool:
        """Not while a fault is being injected: a fleet may settle before an engine has answered."""
        return bool(self._open) and self._open[-1].in_effect_s < math.inf

    @property
    def needs_proof(self) -> bool:
        """Whether a fault changed no membership, so that only a fresh round can show recovery."""
        return any(incident.proved_s is None and not incident.detection for incident in self._open)

    def serving(self, links: Links, at_s: float) -> None:
        rate_mbps = _rate_mbps(links)
        if not self.timeline or rate_mbps != self.timeline[-1].rate_mbps:
            earliest_s = self.timeline[-1].at_s if self.timeline else 0.0
            self.timeline.append(RatePoint(max(earliest_s, at_s - self.zero_s), rate_mbps))

    def injecting(self, kind: Kind, target: str, committed: Links, now_s: float) -> None:
        self._open.append(_Incident(kind, target, now_s, committed, self.timeline[-1].rate_mbps))

    def in_effect(self, now_s: float) -> None:
        self._open[-1].in_effect_s = now_s

    def take(self, event: Event) -> None:
        if isinstance(event, MembershipChange):
            self._detect(event)
            return
        total_s = sum(event.parts_s)
        for incident in self._open:
            if incident.proved_s is None and event.at_s - total_s >= incident.in_effect_s:
                incident.proved_s = event.at_s
        if event.measured and not self._open and self.samples_missing:
            self.samples.append(RoundSample(*(1000 * part for part in (total_s, *event.parts_s))))

    def recovered(self, links: Links, settled_s: float) -> None:
        """Close every open fault: the fleet has settled on just the nodes that are up."""
        for incident in self._open:
            end_s = settled_s if incident.detection else max(settled_s, incident.proved_s or 0)
            self.faults.append(self._record(incident, links, end_s))
        self._open.clear()

    def _detect(self, event: MembershipChange) -> None:
        for incident in reversed(self._open):
            if incident.target == event.name and (incident.kind in UNDO) == (
                event.cause != "joined"
            ):
                incident.detection = incident.detection or (event.cause, event.at_s)
                return

    def _record(self, incident: _Incident, after: Links, end_s: float) -> FaultRecord:
        def ms(at_s: float) -> float:
            return max(0.0, 1000 * (at_s - incident.injected_s))

        detection = incident.detection
        return FaultRecord(
            kind=incident.kind,
            target=incident.target,
            at_s=incident.injected_s - self.zero_s,
            detected_by=detection[0] if detection else None,
            detection_ms=ms(detection[1]) if detection else None,
            recovery_ms=ms(end_s),
            rate_before_mbps=incident.rate_before_mbps,
            rate_after_mbps=_rate_mbps(after),
            handovers=sum(
                after[sc][0] != nfp for sc, (nfp, _) in incident.before.items() if sc in after
            ),
        )


def _rate_mbps(links: Links) -> float:
    return math.fsum(rate_mbps for _, rate_mbps in links.values())
