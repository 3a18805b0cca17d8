"""The SC: it works out its SINR, takes step 1, and holds the verdict."""

from functools import partial

from msgspec.structs import replace

from broker.envelope import Peer
from fronthaul.algorithms.custom import StepRunner
from fronthaul.model.problem import Link
from fronthaul.model.scenario import MeasuredLink, Nfp, Sc
from fronthaul.radio.links import Reach, links_of_sc
from nodes.machine import Job, Send, StepError
from nodes.member import Member
from nodes.protocol.control_messages import Probe, SetDemand
from nodes.protocol.messages import (
    MOTHER,
    Ack,
    Call,
    Choice,
    Failure,
    Grant,
    InRound,
    Invite,
    JoinSc,
    Open,
    Receipt,
    Request,
    ScState,
    SnapshotDelta,
    TurnAway,
    UpdateSc,
    Verdict,
)


class ScMachine(Member[ScState]):
    """Only the mother moves it to a new round."""

    accepts = Open | Verdict | Receipt | Invite | TurnAway | Call | Probe | SetDemand

    def __init__(
        self,
        me: Peer,
        record: Sc,
        links: tuple[MeasuredLink, ...] | None,
        rank: int,
        pid: int = 0,
        *,
        standby: bool = False,
        own: StepRunner | None = None,
    ) -> None:
        super().__init__(me, ScState(0, None, 0.0, record), rank, pid, standby, own)
        self.link: Grant | None = None
        self._measured = links
        self.begin_membership()

    @property
    def record(self) -> Sc:
        return self.state.record

    def begin_membership(self) -> None:
        self._snapshot: dict[str, Nfp] = {}  # the transmitting NFPs, in order
        self._snapshot_version = 0
        self._nfps: list[Nfp] = []
        self._reach: Reach = ()
        self._opened: int | None = None  # the round for which `_reach` was worked out
        self._answer: Request | Failure | None = None
        self._asked: str | None = None
        self._answer_to = self.to_mother
        self._via_mother = False
        self._told: int | None = None  # the round of the last verdict

    def take_part(self, sender: Peer, message: InRound, now_s: float) -> list[Send]:
        if isinstance(message, Open):
            return self._on_open(message, now_s)
        if isinstance(message, Verdict):
            return self._on_verdict(sender, message)
        return self.drop("out-of-place")

    def _on_open(self, opening: Open, now_s: float) -> list[Send]:
        self._via_mother = opening.via_mother
        if opening.round == self._opened:  # a repeat must get the same answer
            return self._send_answer()
        if not self._apply(opening.delta):
            return self.drop("out-of-place")
        self.round = self._opened = opening.round
        self._answer = self.job = None
        record, nfps = self.record, self._nfps
        reach = self._reach = links_of_sc(record, nfps, self.terms.radio, self._measured)
        # The mother takes the answer as proof that a link to an NFP that has left is gone.
        if self.link and not (reach and self.link.nfp in self._snapshot):
            self._hold(None)
        if not reach:
            return self._on_chosen(record.rate_mbps, None, now_s)
        step_1 = partial(self.steps.choose, record, nfps, reach)
        job = Job(step_1, partial(self._on_chosen, record.rate_mbps))
        return self.start(job, now_s, slow=self.steps.is_users)

    def _apply(self, delta: SnapshotDelta) -> bool:
        """Bring the snapshot up to date. False if this delta cannot."""
        if delta.base > self._snapshot_version:
            return False
        records = self._snapshot | {nfp.id: nfp for nfp in delta.records}
        if delta.order is not None:
            if not records.keys() >= set(delta.order):
                return False
            records = {name: records[name] for name in delta.order}
        if self._measured is None and any(None in (nfp.x_m, nfp.y_m) for nfp in delta.records):
            return False
        self._snapshot, self._snapshot_version = records, delta.version
        self._nfps = list(records.values())
        return True

    def _on_chosen(self, rate_mbps: float, best: Link | StepError | None, _: float) -> list[Send]:
        before, self._asked = self._asked, None
        if isinstance(best, StepError):
            self.note("step-failed", error=best.text)
            self._answer = Failure(self.epoch, self.round, best.text)
        else:
            self._asked = self._nfps[best.nfp].id if best else None
            choice = Choice(rate_mbps, best.nfp if best else None, self._reach)
            self._answer = Request(self.epoch, self.round, choice)
        self._answer_to = (before,) if before and before == self._asked else self.to_mother
        return self._send_answer()

    def _send_answer(self) -> list[Send]:
        if self._answer is None:
            return []
        return [Send(self.to_mother if self._via_mother else self._answer_to, self._answer)]

    def _on_verdict(self, sender: Peer, verdict: Verdict) -> list[Send]:
        if sender.role != MOTHER:
            if verdict.round != self._opened or verdict.nfp not in (None, sender.name):
                return self.drop("out-of-place")
            if verdict.round == self._told:
                return self._acknowledge()
        if verdict.nfp is None:
            self._hold(None)
        else:
            for link in self._reach:
                if self._nfps[link.nfp].id == verdict.nfp:
                    self._hold(Grant(verdict.nfp, link.rate_mbps, link.bandwidth_mhz))
                    break
            else:
                return self.drop("out-of-place")
        self.round = self._told = verdict.round
        return self._acknowledge()

    def _acknowledge(self) -> list[Send]:
        nfp = self.link.nfp if self.link else None
        return [Send(self.to_mother, Ack(self.epoch, self.round, nfp))]

    def _hold(self, link: Grant | None) -> None:
        before, self.link = self.links_mbps(), link
        if (after := self.links_mbps()) != before:
            self.note("holds", round=self.round, links_mbps=after)

    def join(self, invite: Invite, algorithm: str | None, now_s: float) -> JoinSc:
        head = invite.epoch, invite.ticket, now_s, self.rank, algorithm
        return JoinSc(*head, self.state, self._measured, self.link)

    def update(self, epoch: int, ticket: int) -> UpdateSc:
        return UpdateSc(epoch, ticket, self.state)

    def change(self, command: Probe, now_s: float) -> None:
        if isinstance(command, SetDemand):
            record = replace(self.record, rate_mbps=command.rate_mbps)
            self.state = ScState(self.version + 1, "demand", now_s, record)

    def links_mbps(self) -> dict[str, float]:
        return {self.link.nfp: self.link.rate_mbps} if self.link else {}

    def is_carrying(self, now_s: float) -> bool:
        return self.link is not None
