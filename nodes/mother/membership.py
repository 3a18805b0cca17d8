"""The mother's roll: who has joined, and who has fallen silent."""

import itertools
from dataclasses import dataclass

from broker.envelope import Peer
from nodes.mother.settings import Settings
from nodes.protocol.messages import Beat, Invite, JoinNfp, JoinSc

_ECHOES_PER_BEAT = 4


@dataclass(slots=True, eq=False)
class Entry:
    """One membership. A node that joins again gets a new one."""

    peer: Peer
    join: JoinSc | JoinNfp
    heard_s: float  # on the listening clock
    sky_version: int = 0  # the last that this SC is known to have


@dataclass(slots=True)
class _Invitation:
    peer: Peer
    ticket: int
    heard_s: float


class Membership:
    """Silence is measured on a listening clock, which runs only while the mother's echo returns.

    So time in which she was paused, busy or cut off, or the broker was away, counts against no one.
    """

    def __init__(self, term: int, settings: Settings) -> None:
        self.entries: dict[str, Entry] = {}
        self.listened_s = 0.0
        self.echo_every_s = settings.timing.beat_s / _ECHOES_PER_BEAT
        self._term, self._settings, self._timing = term, settings, settings.timing
        self._invitations: dict[str, _Invitation] = {}
        self._tickets = itertools.count()
        self._echoed_at_s: float | None = None
        self._grace_until_s = 0.0  # on the listening clock

    def find(self, peer: Peer) -> Entry | None:
        """The entry of this life of the node, which is thereby heard."""
        entry = self.entries.get(peer.name)
        if entry is None or entry.peer != peer:
            return None
        if entry.heard_s < self.listened_s:
            entry.heard_s = self.listened_s
        return entry

    def on_beat(self, peer: Peer, beat: Beat) -> Invite | None:
        entry = self.find(peer)
        if entry and (beat.term, beat.version) == (self._term, entry.join.version):
            return None
        invitation = self._invitations.get(peer.name)
        if invitation is None or invitation.peer != peer:
            invitation = _Invitation(peer, next(self._tickets), self.listened_s)
            self._invitations[peer.name] = invitation
        invitation.heard_s = self.listened_s
        beat_s, measured = self._timing.beat_s, self._settings.measured
        return Invite(peer.incarnation, beat.nonce, invitation.ticket, beat_s, measured)

    def redeem(self, peer: Peer, join: JoinSc | JoinNfp) -> bool:
        """Use up the invitation that this join answers. False if there is none."""
        invitation = self._invitations.get(peer.name)
        if invitation is None or join.term != self._term:
            return False
        if (invitation.peer, invitation.ticket) != (peer, join.ticket):
            return False
        del self._invitations[peer.name]
        return True

    def is_sound(self, peer: Peer, join: JoinSc | JoinNfp) -> bool:
        """Whether the record is the sender's own, and one that this fleet can work with."""
        record = join.record
        placed = record.x_m is not None and record.y_m is not None
        if record.id != peer.name or not (placed or self._settings.measured):
            return False
        if isinstance(join, JoinNfp):
            return True
        if join.links is None:
            return not self._settings.measured
        return self._settings.measured and all(link.sc == peer.name for link in join.links)

    def add(self, peer: Peer, join: JoinSc | JoinNfp) -> None:
        self.entries[peer.name] = Entry(peer, join, self.listened_s)

    def on_echo(self, now_s: float) -> list[str]:
        """Run the listening clock, and name the members that have been silent too long."""
        if self.is_deaf(now_s):  # the others need a moment to find their way back too
            self._grace_until_s = self.listened_s + self._timing.silence_s
            for entry in self.entries.values():
                entry.heard_s = self._grace_until_s
        elif self._echoed_at_s is not None:
            self.listened_s += min(now_s - self._echoed_at_s, 2 * self.echo_every_s)
        self._echoed_at_s = now_s
        oldest_s = self.listened_s - self._timing.silence_s
        self._invitations = {
            name: invitation
            for name, invitation in self._invitations.items()
            if invitation.heard_s >= oldest_s
        }
        return [name for name, entry in self.entries.items() if entry.heard_s < oldest_s]

    def is_deaf(self, now_s: float) -> bool:
        """Whether her own echo is overdue."""
        return self._echoed_at_s is not None and now_s - self._echoed_at_s > self._timing.silence_s

    def trusts_closes(self, now_s: float) -> bool:
        """Around an outage, live nodes close their connections too, to dial afresh."""
        return not self.is_deaf(now_s) and self.listened_s >= self._grace_until_s
