"""Who is connected, and which connection holds each address."""

from collections import defaultdict, deque
from dataclasses import dataclass, field

from msgspec import Raw

from broker.envelope import CONTROL, Peer
from broker.window import Window

_REMEMBERED_INCARNATIONS = 64  # of each name


@dataclass(slots=True, eq=False)
class PeerSession:
    """The broker's end of one connection."""

    identity: bytes
    peer: Peer
    address: str
    watches: bool
    descriptor: int
    heard_s: float
    has_standby: bool = False
    window: Window = field(default_factory=Window)
    outbox: list[Raw] = field(default_factory=list)  # deliveries for its next frame


class Directory:
    """Of two processes with one name, the later holds it, and the earlier never does again.

    A name that nobody holds goes to any process not known to be replaced, even if its incarnation
    is lower than the last, so that a clock which was set back does not lock a node out.
    """

    def __init__(self) -> None:
        self.sessions: dict[bytes, PeerSession] = {}
        self.holders: dict[str, PeerSession] = {}
        self._last: dict[str, int] = {}  # the incarnation that last held each name
        self._replaced: dict[str, deque[int]] = defaultdict(
            lambda: deque(maxlen=_REMEMBERED_INCARNATIONS)
        )

    def add(self, session: PeerSession) -> None:
        """A peer's newest connection is the one that it listens to."""
        self.sessions[session.identity] = session
        if self.claim(session):
            self.holders[session.address] = session

    def claim(self, session: PeerSession) -> bool:
        """Whether its peer may use its address. If nobody holds that, it now does."""
        address, incarnation = session.address, session.peer.incarnation
        holder = self.holders.get(address)
        if session.peer.role != CONTROL:
            replaced = self._replaced[address]
            if incarnation in replaced:
                return False
            if holder and holder.peer.incarnation > incarnation:
                replaced.append(incarnation)
                return False
            if (last := self._last.get(address, incarnation)) < incarnation:
                replaced.append(last)
            self._last[address] = incarnation
        if holder is None or holder.peer != session.peer:
            self.holders[address] = session
        return True

    def remove(self, session: PeerSession) -> bool:
        """Forget a session. True if that was its peer's last."""
        if self.sessions.get(session.identity) is not session:
            return False
        del self.sessions[session.identity]
        if self.holders.get(session.address) is session:
            del self.holders[session.address]
        return all(other.peer != session.peer for other in self.sessions.values())

    def watchers(self) -> list[PeerSession]:
        return [holder for holder in self.holders.values() if holder.watches]
