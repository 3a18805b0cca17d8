"""The mother's state machine: it keeps the roll, and opens a round when one is needed."""

import math

from broker.envelope import CONTROL, Body, Closed, Peer
from nodes.machine import Machine, Send
from nodes.mother.grants import Grants
from nodes.mother.journal import Journal
from nodes.mother.membership import Membership
from nodes.mother.round import Phase, Round
from nodes.mother.settings import Settings
from nodes.mother.view import View
from nodes.protocol.control_messages import Cause, MotherStatus, Poll
from nodes.protocol.messages import (
    MOTHER,
    Ack,
    Beat,
    BidReply,
    Echo,
    InRound,
    JoinNfp,
    JoinSc,
    Report,
    Request,
)


class MotherMachine(Machine):
    accepts = Ack | Request | Report | BidReply | Beat | JoinSc | JoinNfp | Echo | Closed | Poll

    def __init__(self, me: Peer, settings: Settings, pid: int = 0) -> None:
        super().__init__(me, pid)
        self.roll = Membership(me.incarnation, settings)
        self.grants = Grants(settings.backhaul_mbps)
        self.journal = Journal(settings.algorithm, settings.objective)
        self._settings, self._timing = settings, settings.timing
        self._view: View | None = None
        self._round: Round | None = None
        self._rounds_opened = self._rounds_wanted = 0
        self._changed = True  # the roll differs from the view
        self._last_join_s = 0.0  # on the listening clock
        self._echo_at_s = self._retry_at_s = self._survey_at_s = -math.inf

    @property
    def settled(self) -> bool:
        """Whether the present members hold the outcome of a finished round."""
        return not self._changed and not (self._round and self._round.is_survey)

    def handle(self, sender: Peer, message: Body, now_s: float) -> list[Send]:
        if isinstance(message, InRound):
            return self._take_part(sender, message, now_s)
        if isinstance(message, Beat):
            invite = self.roll.on_beat(sender, message)
            return [Send((sender.address,), invite)] if invite else []
        if isinstance(message, JoinSc | JoinNfp):
            return self._admit(sender, message, now_s)
        if isinstance(message, Poll):
            return [Send((sender.address,), self._status(sender, message, now_s))]
        if isinstance(message, Echo) and sender == self.me:
            for name in self.roll.on_echo(now_s):
                self._record(name, "silence", now_s)
            return []
        if isinstance(message, Closed):
            if self.roll.trusts_closes(now_s) and self.roll.find(message.peer):
                self._record(message.peer.name, "closed", now_s)
            return []
        return self.drop("stale")

    def tick(self, now_s: float) -> list[Send]:
        sends = []
        if now_s >= self._echo_at_s:
            self._echo_at_s = now_s + self.roll.echo_every_s
            sends.append(Send((MOTHER,), Echo()))
        self.due_s = self._echo_at_s
        if self._round is None:
            sends += self._open(now_s)
        elif self._round.phase is Phase.DECIDED:
            sends += self._step(self._round, self._round.commit(now_s), now_s)
        elif now_s >= self._retry_at_s:
            prompts = [] if self.roll.is_deaf(now_s) else self._round.prompts()
            sends += self._step(self._round, prompts, now_s)
        else:
            self.due_s = min(self.due_s, self._retry_at_s)
        return sends

    # The roll

    def _admit(self, peer: Peer, join: JoinSc | JoinNfp, now_s: float) -> list[Send]:
        if not self.roll.redeem(peer, join):
            return self.drop("stale")
        if not self.roll.is_sound(peer, join):
            return self.drop("out-of-place")
        self._record(peer.name, "joined", now_s)
        self.roll.add(peer, join)
        self._last_join_s = self.roll.listened_s
        return []

    def _record(self, name: str, cause: Cause, now_s: float) -> None:
        """End the node's membership, if it has one, and with it any round that counts on it."""
        if self.roll.entries.pop(name, None) and self._view and name in self._view.entries:
            self._round = None
        self.grants.remove(name)
        self.journal.membership(name, cause, now_s)
        self.note("joined" if cause == "joined" else "lost", name=name, cause=cause)
        self._changed, self.due_s = True, now_s

    def _is_gathered(self) -> bool:
        """A new mother waits for the roll call, so as not to tear down links that are fine."""
        if self._view or 0 < self._settings.fleet_size <= len(self.roll.entries):
            return True
        return self.roll.listened_s - self._last_join_s > self._timing.silence_s

    # Rounds

    def _open(self, now_s: float) -> list[Send]:
        number = self._rounds_opened + 1
        if self._changed:
            if not self._is_gathered():
                return []
            if now_s < self._survey_at_s:  # changes that come in a burst share one survey
                self.due_s = min(self.due_s, self._survey_at_s)
                return []
            self._view = View(number, self.roll.entries.values(), self._settings, self._view)
            self._changed, self._survey_at_s = False, now_s + self.roll.echo_every_s
        elif self._view is None or self.journal.rounds_measured >= self._rounds_wanted:
            return []
        self._rounds_opened = number
        self._round = Round(
            self.me.incarnation, number, self._view, self.grants, self._settings, now_s
        )
        return self._step(self._round, self._round.open(now_s), now_s)

    def _take_part(self, sender: Peer, message: InRound, now_s: float) -> list[Send]:
        entry, current = self.roll.find(sender), self._round
        if entry is None or current is None or self.is_stale(message, current):
            return self.drop("stale")
        sends = current.receive(sender.name, message, now_s)
        if sends is None:
            return self.drop("unawaited")
        return self._step(current, sends, now_s)

    def is_stale(self, message: InRound, current: Round) -> bool:
        return message.round != current.number or message.term != self.me.incarnation

    def _step(self, current: Round, sends: list[Send], now_s: float) -> list[Send]:
        """Follow up on a round that has moved."""
        self._retry_at_s = now_s + self._timing.retry_s
        if current.phase is Phase.DONE:
            self.journal.finished(current, now_s)
            if current.is_survey:
                self.note("settled", round=current.number, served=len(current.decision.links))
            self._round, self.due_s = None, now_s
        elif current.phase is Phase.DECIDED:
            self.due_s = now_s
        elif self._retry_at_s < self.due_s:
            self.due_s = self._retry_at_s
        return sends

    def _status(self, asker: Peer, poll: Poll, now_s: float) -> MotherStatus:
        if poll.term != self.me.incarnation:
            poll = Poll(poll.nonce)
        if asker.role == CONTROL and poll.rounds_wanted is not None:
            self._rounds_wanted, self.due_s = poll.rounds_wanted, now_s
        journal, roster = self.journal, self.journal.roster
        return MotherStatus(
            poll.nonce,
            self.pid,
            now_s,
            self.settled,
            journal.rounds_measured,
            journal.events_total,
            journal.events_after(poll.events_seen),
            roster if self.settled and roster and roster.revision != poll.revision_seen else None,
        )
