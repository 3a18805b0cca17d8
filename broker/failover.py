"""Which of two brokers a peer sends through. A state machine with no sockets or clocks.

A peer listens to both brokers, so a switch loses nothing, and a needless one does no harm. It
sends through the first while that answers. A peer that has failed over says so to the second,
which tells the rest, and they send that peer's messages through both.
"""

import math
from collections import deque
from collections.abc import Sequence

from broker.envelope import Outgoing, Peer

FIRST, SECOND = 0, 1

_TIMEOUT_S = 0.1
_TIMEOUT_S_PER_PEER = 0.0005  # a broker that serves more peers has longer queues
_RESENT_BATCHES = 32
_CLOSE_AGREEMENT_S = 2.0  # how far apart the two brokers may report one close

Batch = Sequence[Outgoing]


def ping_timeout_s(peers: int) -> float:
    return max(_TIMEOUT_S, peers * _TIMEOUT_S_PER_PEER)


def failover_s(peers: int) -> float:
    """The longest that the loss of a broker holds up a peer that keeps sending."""
    return 2.5 * ping_timeout_s(peers)


class Failover:
    """After each call, the caller sends the `pings` and `resend`, and takes the `closed`."""

    def __init__(self) -> None:
        self.current = FIRST
        self.due_s = math.inf  # when it wants its next tick
        self.pings: set[int] = set()  # the brokers to ping
        self.resend: list[Batch] = []  # through the second
        self.closed: list[Peer] = []
        self._timeout_s = _TIMEOUT_S
        self._pinged_s = [math.inf, math.inf]  # when each broker's oldest unanswered ping left
        self._check_after_s = -math.inf  # until then, the first broker counts as just heard
        self._suspects_first = False
        self._unconfirmed: deque[Batch] = deque(maxlen=_RESENT_BATCHES)
        self._failed_over: frozenset[str] = frozenset()
        self._closes: dict[Peer, tuple[int, float]] = {}  # the broker that reported it, and when

    def route(self, batch: Batch, now_s: float) -> tuple[Batch, Batch]:
        """What to send through the first broker, and through the second."""
        if self.current == SECOND:
            return (), batch
        self._unconfirmed.append(batch)
        if now_s >= self._check_after_s:
            self._check(FIRST, now_s)
        if not self._failed_over or self._is_silent(SECOND, now_s):
            return batch, ()
        copies = (
            Outgoing(tuple(name for name in one.to if name in self._failed_over), one.body)
            for one in batch
        )
        return batch, [copy for copy in copies if copy.to]

    def on_ping(self, broker: int, now_s: float) -> None:
        """A ping has been sent, for whatever reason."""
        if self._pinged_s[broker] == math.inf:
            self._pinged_s[broker] = now_s
            if broker == FIRST:
                self.due_s = min(self.due_s, now_s + self._timeout_s)

    def on_message(self, broker: int, now_s: float) -> None:
        """Another peer's message has come through this broker."""
        if broker == SECOND:
            if self.current == FIRST and now_s >= self._check_after_s:
                self._check(FIRST, now_s)
        elif self.current == FIRST:
            self._confirm_first(now_s)

    def on_pong(self, broker: int, peers: int, failed_over: frozenset[str], now_s: float) -> None:
        self._pinged_s[broker] = math.inf
        self._timeout_s = ping_timeout_s(peers)
        if broker == FIRST:
            self._confirm_first(now_s)
            if self.current == SECOND:
                self._switch(FIRST)
        elif self._suspects_first and self.current == FIRST:
            self.resend += self._unconfirmed
            self._switch(SECOND)
        else:
            if self.current == FIRST and not failed_over <= self._failed_over:
                self._check(FIRST, now_s)  # others have lost it, so we may have too
            self._failed_over = failed_over

    def on_closed(self, broker: int, peer: Peer, now_s: float) -> None:
        """A live peer closes a connection too, to dial afresh. So ask the other broker."""
        other = 1 - broker
        if self._closes.pop(peer, (broker,))[0] == other or self._is_silent(other, now_s):
            self.closed.append(peer)
        else:
            self._closes[peer] = broker, now_s
            self._check(other, now_s)
            self.due_s = min(self.due_s, now_s + self._timeout_s)

    def tick(self, now_s: float) -> None:
        self.due_s = math.inf
        if self.current == FIRST and not self._suspects_first:
            if self._is_silent(FIRST, now_s):
                # Switch only if the second answers, which shows that the delay is not our own.
                self._suspects_first = True
                self.pings.add(SECOND)
            else:
                self.due_s = self._pinged_s[FIRST] + self._timeout_s
        for peer, (broker, at_s) in list(self._closes.items()):
            if self._is_silent(1 - broker, now_s):
                self.closed.append(peer)
            elif now_s < at_s + _CLOSE_AGREEMENT_S:
                self.due_s = min(self.due_s, now_s + self._timeout_s)
                continue
            del self._closes[peer]

    def _is_silent(self, broker: int, now_s: float) -> bool:
        return now_s >= self._pinged_s[broker] + self._timeout_s

    def _check(self, broker: int, now_s: float) -> None:
        if self._pinged_s[broker] == math.inf:
            self.pings.add(broker)
            self.on_ping(broker, now_s)

    def _confirm_first(self, now_s: float) -> None:
        self._pinged_s[FIRST] = math.inf
        self._check_after_s = now_s + self._timeout_s / 2
        self._suspects_first = False
        self._unconfirmed.clear()

    def _switch(self, broker: int) -> None:
        self.current = broker
        self._unconfirmed.clear()
        self.pings.add(SECOND)  # which tells it
