"""What SCs and NFPs have in common: beating, joining a mother, and telling stale from current."""

from abc import abstractmethod

from broker.envelope import Body, Peer
from fronthaul.errors import InputError
from nodes.machine import Machine, Send
from nodes.protocol.control_messages import Holding, Probe
from nodes.protocol.messages import MOTHER, Beat, InRound, Invite, Join
from nodes.protocol.timing import BEAT_S

TO_MOTHER = (MOTHER,)


class Member(Machine):
    """Never gives up a link on a timer: while the mother is away, it keeps what it has."""

    def __init__(self, me: Peer, rank: int, pid: int = 0) -> None:
        super().__init__(me, pid)
        self.rank = rank
        self.term: int | None = None
        self.round = 0
        self.version = 0
        self._nonce = 0
        self._beat_s = BEAT_S

    def tick(self, now_s: float) -> list[Send]:
        self.due_s = now_s + self._beat_s
        return [Send(TO_MOTHER, Beat(self._nonce, self.term, self.version))]

    def handle(self, sender: Peer, message: Body, now_s: float) -> list[Send]:
        if isinstance(message, InRound):
            if self.is_stale(message):
                return self.drop("stale")
            return self.take_part(sender, message, now_s)
        if isinstance(message, Invite):
            return self._accept(sender, message, now_s)
        if isinstance(message, Probe):
            if self.change(message):
                self.version += 1
                self.due_s = now_s  # the next beat tells the mother
            holding = Holding(message.nonce, self.pid, self.links_mbps(), dict(self.dropped))
            return [Send((sender.address,), holding)]
        return self.drop("out-of-place")

    def is_stale(self, message: InRound) -> bool:
        return message.term != self.term or message.round < self.round

    def _accept(self, mother: Peer, invite: Invite, now_s: float) -> list[Send]:
        """Follow the mother who answered a beat sent since the last invitation was taken.

        That beat left after the present mother was chosen, so no earlier mother can have
        answered it. Mothers thus need no order among them, and no clock.
        """
        if (invite.incarnation, invite.nonce) != (self.me.incarnation, self._nonce):
            return self.drop("stale")
        if misfit := self.misfit(invite.measured):
            raise InputError(f"{self.me.name!r} cannot join this fleet: {misfit}")
        self._nonce += 1
        self._beat_s = invite.beat_s
        self.due_s = min(self.due_s, now_s + self._beat_s)
        if mother.incarnation != self.term:
            self.term, self.round = mother.incarnation, 0
            self.forget_rounds()
        self.note("joining", term=self.term)
        return [Send(TO_MOTHER, self.join(mother.incarnation, invite.ticket))]

    @abstractmethod
    def misfit(self, measured: bool) -> str | None:
        """Why this node does not suit a fleet with, or without, measured links."""

    @abstractmethod
    def join(self, term: int, ticket: int) -> Join:
        """The message that gives the mother this node's record."""

    @abstractmethod
    def forget_rounds(self) -> None:
        """Drop what was learnt under another mother, but keep the links."""

    @abstractmethod
    def take_part(self, sender: Peer, message: InRound, now_s: float) -> list[Send]:
        """Act on a message of the present round or a later one."""

    @abstractmethod
    def change(self, command: Probe) -> bool:
        """Apply a controller's command to the node's record. True if that changed it."""

    @abstractmethod
    def links_mbps(self) -> dict[str, float]:
        """The links that this node holds."""
