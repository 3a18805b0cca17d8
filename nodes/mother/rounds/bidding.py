"""One exchange of `priced`, as the mother runs it."""

from collections.abc import Iterable, Mapping

from fronthaul.algorithms.priced.exchange import Bid, Quote, is_answer
from nodes.machine import Send
from nodes.mother.entries import AnyEntry
from nodes.mother.rounds.phase import Nonsense, Phase
from nodes.mother.rounds.view import View
from nodes.protocol.messages import BidReply, BidRequest, InRound


class Bidding(Phase):
    def __init__(
        self, stamp: tuple[int, int], exchange: int, quotes: Mapping[int, Quote], view: View
    ) -> None:
        self._exchange, self._view = exchange, view
        self._unanswered: dict[AnyEntry, BidRequest] = {
            view.nfps[nfp]: BidRequest(*stamp, exchange, quote) for nfp, quote in quotes.items()
        }
        self._bids: dict[int, Bid] = {}
        self._sent = False

    @property
    def is_done(self) -> bool:
        return not self._unanswered

    def bids(self) -> dict[int, Bid]:
        return dict(sorted(self._bids.items()))

    def take(self, sender: AnyEntry, message: InRound, now_s: float) -> bool:
        if not isinstance(message, BidReply) or message.exchange != self._exchange:
            return False
        if sender not in self._unanswered:
            return False
        if not is_answer(message.bid):
            raise Nonsense
        del self._unanswered[sender]
        self._bids[self._view.nfp_index[sender.name]] = message.bid
        return True

    def prompts(self, now_s: float) -> list[Send]:
        sent, self._sent = self._sent, True
        return [] if sent else self.repeats(now_s)

    def repeats(self, now_s: float) -> list[Send]:
        return [Send((nfp.name,), request) for nfp, request in self._unanswered.items()]

    def awaited(self) -> Iterable[AnyEntry]:
        return self._unanswered
