"""One round, as the mother runs it: gather, decide, commit."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from operator import attrgetter

from fronthaul.algorithms.priced.exchange import Bid, Quote, is_answer
from fronthaul.algorithms.priced.negotiation import Negotiation
from fronthaul.errors import RunError
from fronthaul.model.audit import audit_links
from fronthaul.model.problem import Decision, Link, Problem, sum_rate_mbps
from fronthaul.radio.links import Reach
from nodes.machine import Send
from nodes.mother.grants import Grants
from nodes.mother.settings import Settings
from nodes.mother.view import View
from nodes.protocol.messages import (
    Ack,
    BidReply,
    BidRequest,
    Commit,
    Expect,
    InRound,
    Open,
    Report,
    Request,
    Survey,
)


class Phase(Enum):
    GATHER = auto()
    NEGOTIATE = auto()
    DECIDED = auto()  # waits for `commit`, so that the time of deciding can be read off a clock
    COMMIT = auto()
    DONE = auto()


class Round:
    """It knows whom it waits for, and `prompts` gives what to send them, at first or again."""

    def __init__(
        self, term: int, number: int, view: View, grants: Grants, settings: Settings, now_s: float
    ) -> None:
        self.number = number
        self.phase = Phase.GATHER
        self.is_survey = number == view.survey_round
        self.opened_s = self._requested_s = self._reported_s = self._decided_s = now_s
        self._term, self.view, self._grants, self._settings = term, view, grants, settings
        self._expected_s = now_s
        # Gathering
        self._unheard = {sc for sc in view.scs if self.is_survey or view.asks[sc] is None}
        self._unreported = set(view.nfps)
        self._reach: list[Reach] = [()] * len(view.scs)
        self._admitted: list[Link] = []
        self._problem = Problem(
            self._reach, view.limits, settings.backhaul_mbps, settings.radio.sinr_min_db
        )
        # Deciding
        self._negotiation: Negotiation | None = None
        self._exchange = 0
        self._quotes: Mapping[int, Quote] = {}
        self._bids: dict[int, Bid] = {}
        self.decision = Decision(())
        # Committing
        self._commits: dict[str, Commit] = {}
        self._rates_mbps: dict[str, float] = {}
        self._waves: list[list[str]] = []
        self._unheld: set[str] = set()  # NFPs of the present wave
        self._unacknowledged: dict[str, str] = {}  # SCs, and the NFP that tells each

    def open(self, now_s: float) -> list[Send]:
        if self.is_survey and not self._unheard:
            self.view.close_survey()
        return self.prompts() if self._unheard or self._unreported else self._decide(now_s)

    def prompts(self) -> list[Send]:
        view, stamp = self.view, (self._term, self.number)
        if self.phase is Phase.GATHER and self.is_survey and self._unheard:
            return [Send((sc,), self._survey(sc)) for sc in view.scs if sc in self._unheard]
        if self.phase is Phase.GATHER:
            scs = sorted(self._unheard)
            scs += (sc for nfp in view.nfps if nfp in self._unreported for sc in view.askers[nfp])
            opening = [Send(tuple(scs), Open(*stamp, view.survey_round))] if scs else []
            return self._expectations() + opening
        if self.phase is Phase.NEGOTIATE:
            return [
                Send((view.nfps[nfp],), BidRequest(*stamp, self._exchange, quote))
                for nfp, quote in self._quotes.items()
                if nfp not in self._bids
            ]
        return self._send_commits(sorted({*self._unheld, *self._unacknowledged.values()}))

    def receive(self, name: str, message: InRound, now_s: float) -> list[Send] | None:
        """Take a member's message of this round. None if the round does not wait for it."""
        if isinstance(message, Ack):
            return self._on_ack(name)
        if isinstance(message, Request) and name in self._unheard:
            return self._on_request(name, message, now_s)
        if isinstance(message, Report) and name in self._unreported and self.view.askers:
            return self._on_report(name, message, now_s)
        if isinstance(message, BidReply) and self.phase is Phase.NEGOTIATE:
            return self._on_answer(self.view.index.get(name, -1), message)
        return None

    def parts_s(self, now_s: float) -> tuple[float, float, float, float]:
        """How long steps 1, 2 and 3 and the commit took, for a round that ends now."""
        return (
            self._requested_s - self.opened_s,
            self._reported_s - self._requested_s,
            self._decided_s - self._reported_s,
            now_s - self._decided_s,
        )

    # Gathering

    def _survey(self, sc: str) -> Survey:
        view = self.view
        sky = None if view.entries[sc].sky_version == view.sky_version else view.sky
        steps = self._settings.steps
        return Survey(self._term, self.number, view.index[sc], steps, view.sky_version, sky)

    def _expectations(self) -> list[Send]:
        steps, askers = self._settings.steps, self.view.askers
        return [
            Send((nfp,), Expect(self._term, self.number, index, steps, askers[nfp]))
            for index, nfp in enumerate(self.view.nfps)
            if nfp in self._unreported
        ]

    def _on_request(self, sc: str, request: Request, now_s: float) -> list[Send] | None:
        if self.is_survey and not self.view.record_request(sc, request):
            return None
        self._unheard.remove(sc)
        self._requested_s = max(self._requested_s, now_s)
        if self._unheard:
            return []
        if not self._unreported:
            return self._decide(now_s)
        if not self.is_survey:
            return []
        self.view.close_survey()
        self._expected_s = now_s
        return self._expectations()

    def _on_report(self, nfp: str, report: Report, now_s: float) -> list[Send] | None:
        if not self.view.is_sound(nfp, report):
            return None
        self._unreported.remove(nfp)
        for reach in report.asked:
            self._reach[reach[0].sc] = reach
        self._admitted += report.admitted
        # The NFP has its own clock. Take the way there and the way back to be equally long.
        way_s = max(0.0, now_s - self._expected_s - report.waited_s) / 2
        self._requested_s = max(self._requested_s, now_s - way_s)
        return [] if self._unheard or self._unreported else self._decide(now_s)

    # Deciding

    def _decide(self, now_s: float) -> list[Send]:
        """Step 3."""
        self._reported_s = now_s
        self._admitted.sort(key=attrgetter("sc"))
        outcome = self._settings.decide(self._problem, self._admitted, self._settings.objective)
        if isinstance(outcome, Decision):
            return self._conclude(outcome)
        self.phase, self._negotiation = Phase.NEGOTIATE, outcome
        return self._negotiate(None)

    def _on_answer(self, nfp: int, answer: BidReply) -> list[Send] | None:
        if answer.exchange != self._exchange or nfp not in self._quotes or nfp in self._bids:
            return None
        if not is_answer(answer.bid):
            return None
        self._bids[nfp] = answer.bid
        if len(self._bids) < len(self._quotes):
            return []
        return self._negotiate(dict(sorted(self._bids.items())))

    def _negotiate(self, bids: Mapping[int, Bid] | None) -> list[Send]:
        assert self._negotiation is not None
        try:
            quotes = next(self._negotiation) if bids is None else self._negotiation.send(bids)
        except StopIteration as end:
            return self._conclude(end.value)
        self._exchange, self._quotes, self._bids = self._exchange + 1, quotes, {}
        return self.prompts() if quotes else self._negotiate({})

    def _conclude(self, decision: Decision) -> list[Send]:
        if violations := audit_links(self._problem, decision.links, self.view.scenario):
            raise RunError(f"step 3 broke a constraint: {violations[0].detail}")
        self.phase, self.decision = Phase.DECIDED, decision
        return []

    # Committing

    def commit(self, now_s: float) -> list[Send]:
        view = self.view
        self.phase, self._decided_s = Phase.COMMIT, now_s
        tables: list[dict[str, Link]] = [{} for _ in view.nfps]
        served = set()
        for link in self.decision.links:
            tables[link.nfp][view.scs[link.sc]] = link
            served.add(view.scs[link.sc])
        for nfp, table in zip(view.nfps, tables, strict=True):
            refused = tuple(sc for sc in view.askers[nfp] if sc not in served)
            self._commits[nfp] = Commit(self._term, self.number, table, refused)
            self._rates_mbps[nfp] = sum_rate_mbps(table.values())
        self._waves = self._grants.waves(self._rates_mbps)
        return self._advance()

    def _on_ack(self, name: str) -> list[Send] | None:
        if name in self._unheld:
            self._unheld.remove(name)
            self._grants.acknowledged(name, self._rates_mbps[name])
        elif self._unacknowledged.pop(name, None) is None:
            return None
        return self._advance()

    def _advance(self) -> list[Send]:
        if self._unheld:
            return []
        if not self._waves:
            if not self._unacknowledged:
                self.phase = Phase.DONE
            return []
        wave = self._waves.pop(0)
        self._unheld = set(wave)
        for nfp in wave:
            commit = self._commits[nfp]
            self._grants.sent(nfp, self._rates_mbps[nfp])
            self._unacknowledged |= dict.fromkeys((*commit.granted, *commit.refused), nfp)
        return self._send_commits(wave)

    def _send_commits(self, nfps: Iterable[str]) -> list[Send]:
        return [Send((nfp,), self._commits[nfp]) for nfp in nfps]
