"""The NFP: it takes step 2, holds the committed links, and passes the verdicts on."""

from msgspec.structs import replace

from broker.envelope import Peer
from fronthaul.algorithms.priced.exchange import bid
from fronthaul.algorithms.registry import ALGORITHMS
from fronthaul.model.problem import Link
from fronthaul.model.scenario import Nfp
from fronthaul.radio.links import Reach, limits_of
from nodes.machine import Send
from nodes.member import TO_MOTHER, Member
from nodes.protocol.control_messages import Move, Probe
from nodes.protocol.messages import (
    Ack,
    BidReply,
    BidRequest,
    Commit,
    Expect,
    InRound,
    Invite,
    JoinNfp,
    Report,
    Request,
    Verdict,
)


class NfpMachine(Member):
    """Only the mother moves it to a new round; a request that is early waits for her word."""

    accepts = Request | Expect | Commit | BidRequest | Invite | Probe | Move

    def __init__(self, me: Peer, record: Nfp, rank: int, pid: int = 0) -> None:
        super().__init__(me, rank, pid)
        self.record = record
        self.table: dict[str, Link] = {}
        self._limits = limits_of(record)
        self._requests: dict[str, Request] = {}  # the latest of each SC
        self._expect: Expect | None = None
        self._expected_at_s = 0.0
        self._missing: set[str] = set()
        self._asked: tuple[Reach, ...] = ()

    def take_part(self, sender: Peer, message: InRound, now_s: float) -> list[Send]:
        if isinstance(message, Request):
            return self._collect(sender.name, message, now_s)
        if isinstance(message, Expect):
            return self._open(message, now_s)
        if self._expect is None or self._missing or message.round > self.round:
            return self.drop("out-of-place")
        if isinstance(message, Commit):
            return self._commit(message)
        if isinstance(message, BidRequest):
            return self._answer(message, self._expect)
        return self.drop("out-of-place")

    def _collect(self, sc: str, request: Request, now_s: float) -> list[Send]:
        earlier = self._requests.get(sc)
        if earlier is not None and earlier.round >= request.round:
            return self.drop("stale")
        self._requests[sc] = request
        if self._expect and request.round == self.round and sc in self._missing:
            self._missing.remove(sc)
            if not self._missing:
                return self._step_2(self._expect, now_s)
        return []

    def _open(self, expect: Expect, now_s: float) -> list[Send]:
        if expect.steps not in ALGORITHMS:
            return self.drop("out-of-place")
        if self._expect is None or expect.round != self.round:
            self.round, self._expect, self._expected_at_s = expect.round, expect, now_s
            self._requests = {
                sc: request for sc, request in self._requests.items() if request.round >= self.round
            }
            self._missing = set(expect.scs) - self._requests.keys()
        return [] if self._missing else self._step_2(self._expect, now_s)

    def _step_2(self, expect: Expect, now_s: float) -> list[Send]:
        self._asked = tuple(self._requests[sc].reach for sc in expect.scs)
        mine = [link for reach in self._asked for link in reach if link.nfp == expect.index]
        admitted = tuple(ALGORITHMS[expect.steps].admit(mine, self._limits))
        waited_s = now_s - self._expected_at_s
        return [Send(TO_MOTHER, Report(expect.term, expect.round, self._asked, admitted, waited_s))]

    def _answer(self, ask: BidRequest, expect: Expect) -> list[Send]:
        try:
            offer = bid(ask.quote, expect.index, self._asked, self._limits)
        except ValueError:
            return self.drop("out-of-place")
        return [Send(TO_MOTHER, BidReply(ask.term, ask.round, ask.exchange, offer))]

    def _commit(self, commit: Commit) -> list[Send]:
        if commit.granted != self.table:
            self.table = commit.granted
            self.note("holds", round=commit.round, links_mbps=self.links_mbps())
        verdicts = [
            Send(scs, Verdict(commit.term, commit.round, granted))
            for scs, granted in ((tuple(commit.granted), True), (commit.refused, False))
            if scs
        ]
        return [*verdicts, Send(TO_MOTHER, Ack(commit.term, commit.round))]

    def misfit(self, measured: bool) -> str | None:
        if measured or self.record.x_m is not None:
            return None
        return "it runs on the channel model; give --x-m and --y-m"

    def join(self, term: int, ticket: int) -> JoinNfp:
        return JoinNfp(term, ticket, self.version, self.rank, self.record)

    def forget_rounds(self) -> None:
        self._requests, self._expect = {}, None

    def change(self, command: Probe) -> bool:
        before = self.record
        if isinstance(command, Move):
            self.record = replace(before, x_m=command.x_m, y_m=command.y_m)
        return self.record != before

    def links_mbps(self) -> dict[str, float]:
        return {sc: link.rate_mbps for sc, link in self.table.items()}
