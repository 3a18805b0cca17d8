"""The SC: it measures its links, takes step 1, and holds the verdict."""

from typing import NamedTuple

from msgspec.structs import replace

from broker.envelope import Peer
from fronthaul.algorithms.registry import ALGORITHMS, Steps
from fronthaul.model.scenario import MeasuredLink, Sc
from fronthaul.radio.links import Reach, find_links
from nodes.machine import Send
from nodes.member import TO_MOTHER, Member
from nodes.protocol.control_messages import Probe, SetDemand
from nodes.protocol.messages import (
    MOTHER,
    Ack,
    InRound,
    Invite,
    JoinSc,
    NfpSnapshot,
    Open,
    Request,
    Survey,
    Verdict,
)


class _View(NamedTuple):
    """What the SC measured in a survey. It stands until the next one."""

    round: int
    algorithm: Steps
    sky_version: int
    sky: NfpSnapshot
    reach: Reach


class ScMachine(Member):
    accepts = Open | Verdict | Survey | Invite | Probe | SetDemand

    def __init__(
        self, me: Peer, record: Sc, links: tuple[MeasuredLink, ...] | None, rank: int, pid: int = 0
    ) -> None:
        super().__init__(me, rank, pid)
        self.record = record
        self._measured = links
        self._view: _View | None = None
        self._held: dict[str, float] = {}  # one link at most

    def take_part(self, sender: Peer, message: InRound, now_s: float) -> list[Send]:
        if isinstance(message, Survey):
            return self._survey(message)
        if self._view is None:
            return self.drop("stale")
        if isinstance(message, Open) and message.view == self._view.round:
            return self._step_1(message, self._view)
        if isinstance(message, Verdict) and message.round == self.round:
            return self._hold(sender.name, message, self._view)
        return self.drop("stale")

    def _survey(self, survey: Survey) -> list[Send]:
        view = self._view
        if view is None or view.round != survey.round:  # a repeat must get the same answer
            sky = survey.sky
            if sky is None and view and view.sky_version == survey.sky_version:
                sky = view.sky
            if sky is None or survey.steps not in ALGORITHMS:
                return self.drop("out-of-place")
            (reach,) = find_links(
                [self.record], sky.nfps, sky.radio, self._measured, first=survey.index
            )
            view = _View(survey.round, ALGORITHMS[survey.steps], survey.sky_version, sky, reach)
            self._view = view
        return self._step_1(survey, view)

    def _step_1(self, opening: Open | Survey, view: _View) -> list[Send]:
        self.round = opening.round
        if not view.reach:
            self._keep({})
            return [Send(TO_MOTHER, Request(opening.term, opening.round, None, ()))]
        best = view.algorithm.choose(view.reach).nfp
        nfp = view.sky.nfps[best].id
        to = (nfp, MOTHER) if isinstance(opening, Survey) else (nfp,)
        return [Send(to, Request(opening.term, opening.round, best, view.reach))]

    def _hold(self, nfp: str, verdict: Verdict, view: _View) -> list[Send]:
        for link in view.reach:
            if view.sky.nfps[link.nfp].id == nfp:
                self._keep({nfp: link.rate_mbps} if verdict.granted else {})
                return [Send(TO_MOTHER, Ack(verdict.term, verdict.round))]
        return self.drop("out-of-place")

    def _keep(self, held: dict[str, float]) -> None:
        if held != self._held:
            self._held = held
            self.note("holds", round=self.round, links_mbps=held)

    def misfit(self, measured: bool) -> str | None:
        if measured == (self._measured is not None):
            return None
        return "it runs on measured links; give --links" if measured else "it takes no --links"

    def join(self, term: int, ticket: int) -> JoinSc:
        return JoinSc(term, ticket, self.version, self.rank, self.record, self._measured)

    def forget_rounds(self) -> None:
        self._view = None

    def change(self, command: Probe) -> bool:
        before = self.record
        if isinstance(command, SetDemand):
            self.record = replace(before, rate_mbps=command.rate_mbps)
        return self.record != before

    def links_mbps(self) -> dict[str, float]:
        return self._held
